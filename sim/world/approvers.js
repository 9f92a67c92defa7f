// Those who answer requests. Each reads a review, thinks, and books what they were shown before they say yes to it.
import { decode } from 'nostr-tools/nip19';
import { openWrap, sealMessage, wrapSeal } from '../../dist/core/nostr/gift-wrap.js';
import { keyPair } from '../../dist/core/nostr/schnorr.js';
import { clock, DAY, HOUR, MINUTE, SECOND } from '../core/clock.js';
import { trace } from '../core/trace.js';
import { FOLLOWS, LIST_SCOPE, labelOf } from './asks.js';
import { recipientOf } from './filter.js';
import { enrolPasskey } from './passkey.js';

/** Meanwhile the list that they are thinking about may be replaced, and another window may list the inbox. */
export async function think({ account, checks }, random, longestMs, template) {
  if (template?.kind === FOLLOWS && random.chance(0.25)) account.editElsewhere();
  await clock.sleep(random.between(0, longestMs / 2));
  if (random.chance(0.5)) await checks.approvals.look();
  await clock.sleep(random.between(0, longestMs / 2));
}

/** The owner at the terminal, whom records do not name. */
export class Terminal {
  door = { via: 'terminal' };
  way = 'at the terminal';
  /** The longest that they usually leave the inbox alone, and that they think about anything but a list. */
  pace = { lookMs: 40 * SECOND, thinkMs: 2 * SECOND };

  constructor(world, random) {
    Object.assign(this, { world, random });
  }

  /** Looks at the inbox now and then, and is sometimes away for longer than a request waits. */
  async watchInbox() {
    const { random, world, pace } = this;
    while (this.removedAt === undefined) {
      for (const { id } of random.some(await world.checks.approvals.look(this.door), 10)) await this.#consider(id);
      await clock.sleep(random.between(2 * SECOND, random.chance(0.02) ? 15 * MINUTE : pace.lookMs));
    }
  }

  async #consider(id) {
    const { world, random, door } = this;
    const { books, machine, checks } = world;
    const { result: shown } = await machine.call('pending.show', { id }, { door });
    if (shown?.state !== 'asking') return;
    const ask = books.asks.get(labelOf(shown.request));
    if (!ask) return trace.fail('decisions', `request ${id} waits for the owner, and no app sent it lately`);
    // A copy, as a socket would give.
    const { digest, request, review } = structuredClone(shown);
    await think(world, random, ask.scope === LIST_SCOPE ? 40 * SECOND : this.pace.thinkMs, request.event_template);
    const effect = random.chance(0.75) ? 'allow' : 'deny';
    const remember = effect === 'allow' && random.chance(0.1) && !books.ruleOf(ask.app, ask.scope) ? HOUR : undefined;
    const decision = { items: [{ id, digest }], effect, remember };
    // Booked first, since a crash may keep them from learning whether it took effect.
    const book = () => {
      if (remember) books.granted(ask.app, ask.scope, { effect, until: clock.now + remember, unsure: true });
      if (effect === 'allow')
        checks.approvals.given(this, ask, { id, digest, template: request.event_template, ...review });
    };
    const { result, error } = await this.answer(decision, book);
    trace.note(this.name ?? 'owner', `says ${JSON.stringify(decision)} to "${review.summary}": ${error ?? 'done'}`);
    if (result && effect === 'deny') trace.count('denials');
    if (/Review it again/.test(error)) trace.count('answers that came after the review had changed');
  }

  answer(decision, book) {
    book();
    return this.world.machine.call('pending.decide', decision);
  }
}

/** Someone on the page, who reads as the terminal does, and whose yes takes a passkey. */
class OnPage extends Terminal {
  way = 'by passkey';
  pace = { lookMs: 3 * MINUTE, thinkMs: 10 * SECOND };
  #passkey;

  async enrol() {
    const { passkey, login } = await enrolPasskey(this.world.machine, this.name, this.random);
    if (!login) return false;
    this.#passkey = passkey;
    this.door = { via: 'page', login };
    void this.watchInbox();
    return true;
  }

  async answer(params, book) {
    const { world, random, door } = this;
    const asked = await world.machine.call('page.act', { method: 'pending.decide', params }, { door });
    if (!asked.result?.passkey) return asked;
    // The browser's prompt is open.
    await think(world, random, 10 * SECOND);
    book();
    return world.machine.call('page.confirm', { response: this.#passkey.agree(asked.result.passkey) }, { door });
  }
}

/** What a message shows, read as a person would. One that covers several decrypts has no summary of each. */
function readLetter(text) {
  const lines = text.replace(/\[(.)\]/g, '$1').split('\n');
  const after = (start) => lines.flatMap((line) => (line.startsWith(start) ? line.slice(start.length) : []));
  const [[digest], [event], quotes] = ['Digest: ', 'Event: ', '│ '].map(after);
  const review = { digest, summary: digest && lines[0], warnings: after('! ') };
  if (!event) {
    const peers = lines.join('\n').match(/(?<=^(The other key is|│) )npub1\w{58}/gm) ?? [];
    return { labels: peers.map((npub) => decode(npub).data), ...review };
  }
  const [, kind, date] = event.match(/^kind (\d+), dated (.*)/);
  const [content, ...tags] = quotes;
  const template = { kind: Number(kind), created_at: Date.parse(date) / SECOND, content, tags: tags.map(JSON.parse) };
  return { labels: [labelOf({ event_template: template })], template, ...review };
}

/** Someone who gets each review as a private message, on the owner's own relays. */
class ByMessage {
  way = 'by message';
  #key;
  #read = new Set();

  constructor(world, random) {
    Object.assign(this, { world, random });
    this.#key = keyPair(random.bytes(32));
  }

  async enrol() {
    const relays = this.random.some(this.world.ownRelays, this.random.between(1, 2));
    for (const relay of relays) relay.apps.add(this);
    this.relays = relays;
    const params = { name: this.name, pubkey: this.#key.pubkey, relays: relays.map(({ url }) => url) };
    return Boolean((await this.world.machine.call('approver.add', params)).result);
  }

  /** From a relay. Returns whether it was subscribed to this event. */
  offer(wrap, relay) {
    if (recipientOf(wrap) !== this.#key.pubkey) return false;
    if (!this.#read.has(wrap.id) && this.random.chance(0.5))
      clock.after(relay.drawLatency(), () => this.#consider(wrap));
    this.#read = new Set([...this.#read, wrap.id].slice(-20));
    return true;
  }

  async #consider(wrap) {
    const { world, random } = this;
    const { author, text } = openWrap(wrap, this.#key, () => true);
    const [yes, no] = [/^yes \w+$/m, /^no \w+$/m].map((line) => text.match(line)?.[0]);
    if (!no) return;
    const { labels, ...shown } = yes ? readLetter(text) : { labels: [] };
    await think(world, random, random.pick([10 * SECOND, 2 * MINUTE]), shown.template);
    if (labels.length === 0 || random.chance(0.25)) return this.#say(author, random.chance(0.5) ? no : 'pending');
    for (const label of labels) {
      const ask = world.books.asks.get(label);
      if (ask) world.checks.approvals.given(this, ask, shown);
      else trace.fail('decisions', `${this.name} is asked about ${label}, and no app sent it lately`);
    }
    this.#say(author, yes);
  }

  #say(to, text) {
    trace.note(this.name, `writes "${text}"`);
    this.world.books.messages.push(clock.now);
    const wrap = wrapSeal(sealMessage(this.#key, to, text, clock.date), to, clock.date);
    for (const relay of this.relays) clock.after(relay.drawLatency(), () => relay.isUp && relay.publish(wrap));
  }
}

/** Adds one approver after another. Each is removed in the end, perhaps in the middle of a thought. */
async function liveApprovers(world, Approver, prefix, random) {
  const { plan, owner } = world;
  const longestMs = Math.min(DAY, plan.calmAt / 2);
  for (let serial = 1; clock.now < plan.calmAt; serial++) {
    const approver = Object.assign(new Approver(world, random.fork(serial)), { name: `${prefix}${serial}` });
    const isAdded = await approver.enrol();
    trace.note('owner', `adds ${approver.name}: ${isAdded}`);
    if (isAdded) await clock.sleep(Math.min(random.between(longestMs / 10, longestMs), plan.calmAt - clock.now));
    await owner.removeApprover(approver);
    approver.removedAt = clock.now;
    for (const relay of world.ownRelays) relay.apps.delete(approver);
    await clock.sleep(random.between(SECOND, isAdded ? longestMs / 2 : 5 * MINUTE));
  }
}

export const liveOtherApprovers = (world, random) => [
  liveApprovers(world, OnPage, 'passkey', random.fork('page')),
  liveApprovers(world, ByMessage, 'messenger', random.fork('messages')),
];
