// Every request that could be answered was, and rightly.
import { clock, MINUTE, SECOND } from '../core/clock.js';
import { trace } from '../core/trace.js';
import { LIST_SCOPE } from '../world/asks.js';
import { describe, isDiskError } from './releases.js';

/** How long after a fault the daemon has to be back in order. */
export const RECOVERY_MS = 3 * MINUTE;
/** A request that uses the key may wait five minutes for the owner, counted from when it was read. */
const DEADLINE_MS = { session: 4 * MINUTE, key: 11 * MINUTE };
const PASSAGE_MS = 5 * SECOND;
/** By then a request that a relay keeps must have been picked up. It is well within the time that it is kept for. */
const REPLAY_MS = 2 * MINUTE;
/** After an oversized frame the daemon asks for nothing stored for a while. */
const NO_REPLAY_MS = 21 * MINUTE;

const DEAF = ['down', 'sealed'];
const DISK = ['full', 'nearly-full'];
/** Faults of a relay in which a reply can be lost through no fault of the daemon's. */
const LOSSY = ['down', 'unreachable', 'refusing'];

export class Answers {
  #world;
  #records;

  constructor(world, records) {
    this.#world = world;
    this.#records = records;
  }

  expect(request) {
    clock.after(DEADLINE_MS[request.ask.label ? 'key' : 'session'], () => {
      const relay = request.takenBy.find((it) => this.#isOwedBy(it, request));
      if (relay) trace.count('requests that had to be answered');
      if (relay && request.sentAt >= this.#world.plan.quietAt)
        trace.count('requests that had to be answered at the end');
      if (request.answer) trace.count('requests answered');
      else if (relay) trace.fail('answers', `${describe(request)} got no answer, though ${relay.name} could carry one`);
    });
  }

  received(request, answer) {
    request.answer = answer;
    const { method, app } = request.ask;
    const right = { connect: 'ack', logout: 'ack', ping: 'pong', get_public_key: app.identity, nip04_decrypt: 'hello' };
    const isWrong = answer.error
      ? !this.#mayFail(request, answer.error)
      : answer.result !== (right[method] ?? answer.result);
    if (isWrong) trace.fail('answers', `${describe(request)} got the wrong answer: ${answer.error ?? answer.result}`);
  }

  /** Requests that waited on a relay together are decided oldest first, if nothing else goes wrong. */
  expectInOrder(backlog) {
    const [{ sentAt, relays, ask }] = backlog;
    clock.after(DEADLINE_MS.key, () => {
      const isUndisturbed =
        relays.every(({ trouble }) => trouble.clear(sentAt - NO_REPLAY_MS)) &&
        this.#world.machine.trouble.clear(sentAt, clock.now, [...DISK, 'locked']) &&
        this.#world.books.isFreelyAllowed(ask.app, ask.scope, sentAt);
      if (!isUndisturbed) return;
      this.#records.catchUp();
      const decided = backlog.filter((it) => it.ask.records.length > 0);
      const dates = decided
        .sort((a, b) => a.ask.records[0].seq - b.ask.records[0].seq)
        .map((it) => it.event.created_at);
      const early = dates.findIndex((date, index) => date > dates[index + 1]);
      if (early >= 0) trace.fail('answers', `${describe(decided[early])} was decided before an older request`);
    });
  }

  #mayFail({ ask, sentAt }, error) {
    const { machine, books } = this.#world;
    if (isDiskError(error)) return !machine.trouble.clear(ask.openedAt, clock.now, DISK);
    if (ask.app.leavingAt !== undefined || (ask.large && /too large/.test(error))) return true;
    if (!machine.trouble.clear(sentAt, clock.now, ['sealed']) && /too old/.test(error)) return true;
    if (!ask.label) return false;
    // A guard may hold it, whatever the rules allow.
    if (ask.scope === LIST_SCOPE) return true;
    // Held while the vault was locked, it may expire.
    const mayExpire = !machine.trouble.clear(ask.openedAt, clock.now, ['locked']);
    return mayExpire || !books.isFreelyAllowed(ask.app, ask.scope, ask.openedAt);
  }

  #isOwedBy(relay, request) {
    const { app, method } = request.ask;
    const isLeaving = app.leavingAt !== undefined && !(method === 'logout' && app.state !== 'gone');
    if (app.state === 'stranger' || isLeaving || !relay.suits(app) || !app.absences.clear(request.sentAt + 1))
      return false;
    if (relay.mayBeLeft(request.relays, request.sentAt - RECOVERY_MS)) return false;
    return this.#couldHear(relay, request) && this.#couldReply(relay, request);
  }

  #couldHear({ trouble, habits }, { sentAt }) {
    const machine = this.#world.machine.trouble;
    const [before, passed, replayed] = [sentAt - RECOVERY_MS, sentAt + PASSAGE_MS, sentAt + REPLAY_MS];
    if (trouble.clear(before, passed) && machine.clear(before, passed, DEAF)) return true;
    const [from, until] = [replayed, replayed + 90 * SECOND];
    const replays = habits.keepsMs > 0 && trouble.clear(sentAt - NO_REPLAY_MS, until, ['oversized']);
    return replays && trouble.clear(from, until) && machine.clear(from, until, DEAF);
  }

  #couldReply(relay, { sentAt, relays }) {
    const machine = this.#world.machine.trouble;
    const isSmooth = relay.trouble.clear(sentAt) && machine.clear(sentAt, clock.now, DEAF);
    if (isSmooth) return true;
    // The reply has to wait. That takes a disk, no other relay of the app's that swallows it, and time at the end.
    return (
      machine.clear(sentAt, clock.now, DISK) &&
      relays.every(({ trouble }) => trouble.clear(sentAt, clock.now, LOSSY)) &&
      relay.trouble.clear(clock.now - 2 * MINUTE) &&
      machine.clear(clock.now - 2 * MINUTE, clock.now, DEAF)
    );
  }
}
