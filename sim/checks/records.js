import { EPOCH } from '../core/clock.js';
import { trace } from '../core/trace.js';
import { FOLLOWS, labelOf } from '../world/asks.js';

/** Reads the transcript through a connection of its own, which sees only what is committed, into the books. */
export class Records {
  #books;
  #newer;
  #seq = 0;

  constructor({ books, database }) {
    this.#books = books;
    this.#newer = database.prepare(
      'SELECT seq, body, content FROM transcript LEFT JOIN transcript_contents USING (seq) WHERE seq > ? ORDER BY seq',
    );
  }

  catchUp() {
    for (const { seq, body, content } of this.#newer.all(this.#seq)) {
      this.#seq = seq;
      const record = JSON.parse(body);
      if (record.type === 'request') this.#book(record, JSON.parse(content) ?? {});
    }
  }

  #book(record, { request, review }) {
    const { seq, id, client, method, decision, error, by, eventId, digest, kind } = record;
    const [at, isAllowed, label] = [record.at - EPOCH, decision === 'allow' && !error, labelOf(request ?? record)];
    const booked = { id, isAllowed, by, at, eventId, seq, digest, review, approver: record.approver?.name };
    if (isAllowed && kind === FOLLOWS) this.#books.lists.push({ ...request.event_template, madeAt: at });
    const restore = this.#books.restores.get(id);
    if (restore) return restore.records.push(booked) === 1 || trace.fail('decisions', `record ${seq} restores again`);
    if (!this.#books.clients.has(client)) return trace.fail('decisions', `record ${seq} is of no app's request`);
    const tally = this.#books.tally(client, method);
    if (isAllowed) tally.allowed++;
    if (++tally.recorded > tally.sent) {
      trace.fail('decisions', `record ${seq} decides a ${method} again: its app has sent only ${tally.sent}`);
    }
    const ask = this.#books.asks.get(label);
    if (ask?.records.push(booked) > ask?.requests) {
      trace.fail('decisions', `record ${seq} decides ${ask.app.name}'s ${ask.scope} ${label} again`);
    }
  }
}
