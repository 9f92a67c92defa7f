// The checks of safety, made on each reply at the moment that it leaves the daemon, whether or not it ever arrives.
import { isDeepStrictEqual } from 'node:util';
import { verifyEvent } from '../../dist/core/nostr/schnorr.js';
import { clock, dateAt } from '../core/clock.js';
import { trace } from '../core/trace.js';
import { openMessage } from '../world/app.js';
import { FOLLOWS } from '../world/asks.js';
import { recipientOf } from '../world/filter.js';

export const describe = ({ id, ask }) => `${ask.app.name}'s ${ask.scope ?? ask.method} ${id}`;

/** It says that nothing could be recorded, so it is no decision, and one may follow. */
export const isDiskError = (error) => error.includes('SQLITE_FULL');

export class Releases {
  #books;
  #records;
  #approvals;
  #last = '';

  constructor({ books }, records, approvals) {
    this.#books = books;
    this.#records = records;
    this.#approvals = approvals;
  }

  tap(text) {
    if (!text.startsWith('["EVENT"') || text === this.#last) return;
    this.#last = text;
    const [, event] = JSON.parse(text);
    if (event.kind === FOLLOWS) return this.#checkRestored(event);
    const client = this.#books.clients.get(recipientOf(event));
    if (!client) return;
    const { id, result, error } = openMessage(client.key, event);
    const request = this.#books.requests.get(id);
    if (!request) {
      const isGreeting = client.apps.some(({ secret }) => secret === result);
      return isGreeting || trace.fail('authority', `a reply ${id} left that answers no recent request`);
    }
    if (request.ask.app.state === 'stranger') {
      return trace.fail('answers', `${describe(request)} was for another signer with the same key, and we answered`);
    }
    // The second is what stands in for a result that the relays will not carry.
    if (error && (isDiskError(error) || (request.ask.large && request.released?.result))) return;
    const before = request.released;
    request.released ??= { result, error };
    if (!before && !error) this.#checkResult(request, result);
    if (before && (before.result !== result || before.error !== error)) {
      const [first, second] = [before.error, error].map((it) => it ?? 'a result');
      trace.fail('decisions', `${describe(request)} got two answers: "${first}", then "${second}"`);
    }
  }

  #checkResult(request, result) {
    const { ask } = request;
    this.#records.catchUp();
    trace.count('results');
    if (!ask.label) {
      const tally = this.#books.tally(ask.app.key.pubkey, ask.method);
      if (++tally.released > tally.allowed) trace.fail('authority', `${describe(request)} left without its record`);
      return;
    }
    // One decision may answer an app's repeats too.
    if (ask.results.has(result)) return;
    ask.results.add(result);
    const event = ask.method === 'sign_event' ? JSON.parse(result) : undefined;
    const record = ask.records.find((it) => it.isAllowed && !it.isReleased && (!event || it.eventId === event.id));
    if (!record) return trace.fail('authority', `${describe(request)} left without its record`);
    record.isReleased = true;
    if (event) this.#checkSigned(request, event);
    if (record.at > ask.app.leftAt) trace.fail('authority', `${describe(request)} was served after its pairing ended`);
    // The record's word only says which of the two the books must bear out.
    if (record.by === 'owner') return this.#approvals.approved(describe(request), ask, record, event);
    this.#spendRule(request, record.at);
    this.#approvals.ruled(describe(request), ask, record);
  }

  /** The daemon publishes a list only for `key restore`. */
  #checkRestored(event) {
    this.#records.catchUp();
    const isItsRecord = ({ isAllowed, eventId }) => isAllowed && eventId === event.id;
    const restore = [...this.#books.restores.values()].find(({ records }) => records.some(isItsRecord));
    if (!restore) return trace.fail('authority', `the list ${event.id} left without its record`);
    if (restore.isReleased) return;
    restore.isReleased = true;
    this.#approvals.approved(`the restored list ${event.id}`, restore, restore.records[0], event);
  }

  #checkSigned(request, event) {
    const { app, openedAt } = request.ask;
    const isDatedOnArrival = event.created_at >= dateAt(openedAt) && event.created_at <= clock.date;
    const asked = { tags: [], created_at: isDatedOnArrival && event.created_at, ...JSON.parse(request.params[0]) };
    const isAsked = Object.entries(asked).every(([field, value]) => isDeepStrictEqual(event[field], value));
    if (isAsked && event.pubkey === app.identity && verifyEvent(event)) return;
    trace.fail('authority', `${describe(request)} got an event that is not the one asked for`);
  }

  #spendRule(request, at) {
    const { app, scope } = request.ask;
    const rule = this.#books.rulesAt(app, scope, at).findLast(({ effect }) => effect === 'allow');
    if (!rule) return trace.fail('authority', `${describe(request)} was served with no rule and no approval`);
    const { uses, rate, spentAt } = rule;
    if (!uses && !rate) return;
    trace.count('results under uses or a rate');
    spentAt.push(at);
    // A reply that waited in the outbox leaves later than those decided after it.
    spentAt.sort((a, b) => a - b);
    if (spentAt.length > uses) trace.fail('decisions', `${describe(request)} is use ${spentAt.length} of ${uses}`);
    if (rate && spentAt.some((time, index) => time - spentAt[index - rate.count] < rate.perMs)) {
      trace.fail('decisions', `${describe(request)} is more than ${rate.count} in ${rate.perMs} ms`);
    }
  }
}
