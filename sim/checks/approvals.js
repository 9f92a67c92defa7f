// An approval releases what its approver was shown and nothing else, and no rule releases what a guard has held.
import { isDeepStrictEqual } from 'node:util';
import { clock, dateAt, HOUR, SECOND } from '../core/clock.js';
import { MEMORY } from '../core/spells.js';
import { trace } from '../core/trace.js';
import { FOLLOWS } from '../world/asks.js';

const isGuardsWarning = (warning) => warning.startsWith('This follow list ');
const quoted = ({ summary, warnings }) => JSON.stringify([summary, ...(warnings ?? [])]);

/** Whether a follow list's summary gives the right counts, if it takes the place of `before`. */
function isTrueOf({ summary, template }, before) {
  const lacking = (these, those) => these.tags.filter(([, key]) => !those.tags.some((it) => it[1] === key)).length;
  const said = (verb) => Number(summary.match(`${verb} (\\d+)`)?.[1] ?? 0);
  return said('adds') === lacking(template, before) && said('removes') === lacking(before, template);
}

export class Approvals {
  #world;
  #hasArrived;
  /** By request id, oldest first: when a window first showed it waiting with a guard's warning. */
  #held = new Map();

  constructor(world) {
    this.#world = world;
    this.#hasArrived = world.database.prepare('SELECT 1 FROM account_events WHERE event_id = ?');
  }

  /** Lists the inbox, as any window does, and resolves to its rows. */
  async look(door) {
    const { result: rows = [] } = await this.#world.machine.call('pending.list', {}, { door });
    for (const [id, at] of this.#held) if (at < clock.now - MEMORY) this.#held.delete(id);
    for (const { id, state, warnings } of rows) {
      if (state !== 'asking' || !warnings.some(isGuardsWarning) || this.#held.has(id)) continue;
      this.#held.set(id, clock.now);
      trace.count('lists that a guard held');
    }
    return rows;
  }

  /** Books a yes. `shown` has the `warnings`, and whichever they saw of `id`, `digest`, `template` and `summary`. */
  given(approver, ask, shown) {
    const isNews = ({ id, isFromElsewhere, madeAt }) =>
      isFromElsewhere && madeAt > clock.now - HOUR && this.#hasArrived.get(id);
    const news = shown.template?.kind === FOLLOWS ? this.#world.books.lists.findLast(isNews) : undefined;
    ask.approvals.push({ ...shown, approver, news });
  }

  /** For a result whose record says that it was approved. `what` names it. */
  approved(what, ask, record, event) {
    const given = ask.approvals.filter(
      ({ approver, id = record.id }) => approver.name === record.approver && id === record.id,
    );
    if (given.length === 0) return trace.fail('authority', `${what} was served with no rule and no approval`);
    const [{ approver }] = given;
    const who = approver.name ?? 'the owner';
    if (record.at > approver.removedAt)
      return trace.fail('authority', `${what} was approved by ${who}, who was removed`);

    const isReleased = ({ template = {} }) =>
      Object.keys(template).every((it) => isDeepStrictEqual(template[it], event[it]));
    const { review = {} } = record;
    const isRecorded = ({ summary = review.summary, warnings }) => quoted({ summary, warnings }) === quoted(review);
    const shown = given.findLast(isRecorded);
    if (!shown) {
      return trace.fail(
        'approvals',
        `${who} was shown ${quoted(given.at(-1))} for ${what}, and its record holds ${quoted(review)}`,
      );
    }
    if (!given.some((it) => isRecorded(it) && isReleased(it) && (it.digest ?? record.digest) === record.digest)) {
      return trace.fail('approvals', `${what} is not the request that ${who} was shown`);
    }
    trace.count(`approvals ${approver.way}`);
    // A moment later, when any list that was with the signer beside it is in the books too.
    const fitting = given.filter(isRecorded);
    if (shown.news)
      clock.after(SECOND, () => fitting.some((it) => this.#wasTrue(it)) || this.#misled(what, who, shown));
  }

  /** For a result whose record says that a rule allowed it. */
  ruled(what, { app }, record) {
    const heldAt = this.#held.get(record.id);
    if (heldAt === undefined || !app.grantee.unguarded.clear(heldAt, record.at)) return;
    trace.fail('approvals', `${what} was held by a guard, and then a rule released it`);
  }

  /**
   * The record could agree with a review that was out of date. So its counts must also be right for `news`, the last
   * list from elsewhere that the daemon had when they said yes, or for one that it could take to be newer.
   */
  #wasTrue({ news, ...shown }) {
    const { books, checks } = this.#world;
    if (!news) return true;
    checks.records.catchUp();
    // A list that a fast clock has dated counts from when it was signed, and keeps `news` behind it.
    const since = Math.min(...books.lists.flatMap((it) => (it.created_at >= news.created_at ? dateAt(it.madeAt) : [])));
    trace.count('summaries held against the lists');
    return books.lists.some((it) => Math.max(it.created_at, dateAt(it.madeAt)) >= since && isTrueOf(shown, it));
  }

  #misled(what, who, shown) {
    trace.fail('approvals', `${who} was shown ${quoted(shown)} for ${what}, which a newer list had made untrue`);
  }
}
