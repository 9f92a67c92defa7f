import { messageOf } from '../../core/failure.js';
import { isCompared, kindRow } from '../../core/kinds/table.js';
import type { NostrEvent } from '../../core/nostr/event.js';
import { verifyEvent } from '../../core/nostr/schnorr.js';
import { eventText } from '../../core/sorts/event.js';
import { type Filter, type RelayAnswer, RelayReader } from '../../net/reader.js';
import { elapsed } from '../../net/timings.js';
import type { Uses } from '../parts.js';
import { markChecked } from '../store/accounts.js';
import { noteAccountEvent } from '../store/versions.js';
import { KIND_GROUPS, liveFilters, recentFilter, storedFilter } from './filters.js';
import { listsPeople, Names } from './names.js';

export type SourceParts = Uses<'config' | 'store' | 'vault' | 'changes' | 'log' | 'now'>;

/** Events that arrive together share a disk sync. */
const GATHER_MS = 20;

/** The way from one relay's events into the store. Only the identity's own, with a true id and signature, get there. */
class Collector {
  #gathered: NostrEvent[] = [];
  #timer: NodeJS.Timeout | undefined;
  #closed = false;
  /** When a write last failed. An answer from before then is not all in the store. */
  #failedAt = 0;

  constructor(
    private readonly parts: SourceParts,
    private readonly identity: string,
    private readonly relay: string,
  ) {}

  /** Returns whether it is truly a part of the account. */
  take(event: NostrEvent): boolean {
    if (this.#closed || event.pubkey !== this.identity || !kindRow(event.kind).part || !verifyEvent(event))
      return false;
    this.#gathered.push(event);
    this.#timer ??= setTimeout(() => this.save(), GATHER_MS);
    return true;
  }

  /** Stores what it has taken, and with that `checkedAt`: when the relay was asked what it has now answered in full. */
  save(checkedAt?: number): void {
    const { store, vault, changes, log, now } = this.parts;
    const events = this.#gathered.sort((a, b) => a.created_at - b.created_at);
    this.#gathered = [];
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#closed || (events.length === 0 && checkedAt === undefined)) return;
    const note = (event: NostrEvent) =>
      noteAccountEvent(store, event, {
        source: 'relay',
        now: now(),
        holdsSecret: vault.containsSecret(eventText(event)),
      });
    try {
      const news = store.commit(() => {
        if (checkedAt !== undefined && checkedAt > this.#failedAt)
          markChecked(store, this.identity, this.relay, checkedAt);
        return events.filter(note);
      });
      if (news.length > 0) changes.emit('account');
    } catch (error) {
      this.#failedAt = now();
      log.error({ relay: this.relay }, `could not keep an account's events: ${messageOf(error)}`);
    }
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
  }
}

/** What came of reading a whole account from one relay. */
export interface Reading extends RelayAnswer {
  url: string;
  /** How many true versions of the profile and lists it gave. */
  found: number;
  /** How many events claimed to be the account's, and were not. */
  forged: number;
}

const MINUTE = 60_000;
/** The whole account is read again, and its subscriptions are renewed, since they can die without a word. */
const REREAD_MS = 10 * MINUTE;
/** After a reading fails or a subscription is closed. It doubles while that goes on. */
const RETRY_MS = 2000;
const RENAME_MS = 24 * 60 * MINUTE;
/** After a change of the follows, in case more come. */
const NEW_NAMES_MS = 500;
/** A burst of checks shares one write of its time. */
const CHECKED_GRAIN_MS = 1000;
const MAX_READING_MS = MINUTE;
const CLOCK_SKEW_MS = 10 * MINUTE;

/** One relay, as a source of one identity's account. */
export class Source {
  readonly reader: RelayReader;
  readonly names: Names;
  /** It failed the last check, or has outstayed the wait for one. */
  lagging = false;
  readonly #collector: Collector;
  #keepingUp = false;
  #reading: Promise<Reading> | undefined;
  /** When the last whole reading began. Until there is one, when we first dialled. */
  #readAt: number;
  #namedAt: number;
  #rereadTimer: NodeJS.Timeout | undefined;
  #namesTimer: NodeJS.Timeout | undefined;
  #checkedAt = 0;
  #retryMs = RETRY_MS;
  #retrying = false;
  #trouble = false;

  constructor(
    private readonly parts: SourceParts,
    readonly identity: string,
    readonly url: string,
  ) {
    this.#readAt = this.#namedAt = parts.now();
    this.#collector = new Collector(parts, identity, url);
    this.reader = new RelayReader({
      url,
      proxy: () => parts.config.proxy,
      onOpen: () => void this.#refresh(),
      onLapse: () => this.#retrySoon(),
      onDown: (why) => this.#report(why),
    });
    this.names = new Names(parts, identity, this.reader);
  }

  /** From its next connection on, it listens for changes, and reads everything again now and then. */
  keepUp(): this {
    this.#keepingUp = true;
    return this;
  }

  /** Reads the profile, the lists and the ids of the wallet's events. It joins a reading that is under way. */
  read(): Promise<Reading> {
    this.#reading ??= this.#read().finally(() => {
      this.#reading = undefined;
    });
    return this.#reading;
  }

  /** Asks for these, and for whatever has changed since the last reading. */
  async check(filters: Filter[]): Promise<RelayAnswer> {
    const askedAt = this.parts.now();
    const recent = recentFilter(this.identity, Math.floor((this.#readAt - CLOCK_SKEW_MS) / 1000));
    const answer = await this.reader.ask([...filters, recent], (found) => this.#take(found));
    this.lagging = answer.state !== 'ok';
    const worthWriting = !this.lagging && Math.abs(askedAt - this.#checkedAt) >= CHECKED_GRAIN_MS;
    if (worthWriting) this.#checkedAt = askedAt;
    this.#collector.save(worthWriting ? askedAt : undefined);
    return answer;
  }

  /** Whether it answers. Nothing is stored, so this needs no lock on the home. */
  probe(): Promise<RelayAnswer> {
    return this.reader.ask([{ ...storedFilter(this.identity, KIND_GROUPS.lists), limit: 1 }], () => {});
  }

  /** Stores what has arrived so far, though the answer may not be whole. */
  save(): void {
    this.#collector.save();
  }

  close(): void {
    this.#keepingUp = false;
    clearTimeout(this.#rereadTimer);
    clearTimeout(this.#namesTimer);
    this.#collector.close();
    this.reader.close();
  }

  #take(event: NostrEvent): boolean {
    const isTrue = this.#collector.take(event);
    if (isTrue && this.#keepingUp && listsPeople(event.kind)) {
      this.#namesTimer ??= setTimeout(() => this.#readNames(), NEW_NAMES_MS);
    }
    return isTrue;
  }

  async #read(): Promise<Reading> {
    const askedAt = this.parts.now();
    const end = elapsed() + MAX_READING_MS;
    const found = new Set<string>();
    let forged = 0;

    // One kind can fill a relay's whole answer, so the kinds that did not appear are asked for again.
    const readGroup = async (kinds: number[]): Promise<RelayAnswer> => {
      const missing = new Set(kinds);
      const answer = await this.reader.ask([storedFilter(this.identity, kinds)], (event) => {
        if (!this.#take(event)) return void forged++;
        missing.delete(event.kind);
        if (isCompared(event.kind)) found.add(event.id);
      });
      if (answer.state !== 'ok' || missing.size === 0 || missing.size === kinds.length) return answer;
      return elapsed() < end ? readGroup([...missing]) : { state: 'silent', detail: 'it was too slow to finish' };
    };

    let answer = await readGroup(KIND_GROUPS.lists);
    if (answer.state === 'ok') answer = await readGroup(KIND_GROUPS.sets);
    if (answer.state === 'ok') this.#readAt = askedAt;
    this.#collector.save(answer.state === 'ok' ? askedAt : undefined);
    // Some relays show a wallet only to its owner. That does not put the lists in doubt.
    if (answer.state === 'ok') await readGroup(KIND_GROUPS.wallet);
    this.#collector.save();
    return { url: this.url, ...answer, found: found.size, forged };
  }

  async #refresh(): Promise<void> {
    if (!this.#keepingUp || !this.reader.connected) return;
    this.#retrying = false;
    this.#refreshIn(REREAD_MS, () => {
      this.#retryMs = RETRY_MS;
    });
    // First, so that nothing falls between the reading and the subscription.
    this.reader.listen(liveFilters(this.identity), (event) => this.#take(event));
    const { state, detail } = await this.read();
    if (!this.#keepingUp) return;
    this.#report(state === 'ok' ? undefined : detail);
    if (state === 'silent' || state === 'refused') this.#retrySoon();
    if (state === 'ok') this.#readNames();
  }

  #retrySoon(): void {
    if (!this.#keepingUp || this.#retrying) return;
    this.#retrying = true;
    this.#refreshIn(this.#retryMs);
    this.#retryMs = Math.min(2 * this.#retryMs, REREAD_MS);
  }

  #refreshIn(ms: number, first?: () => void): void {
    clearTimeout(this.#rereadTimer);
    this.#rereadTimer = setTimeout(() => {
      first?.();
      void this.#refresh();
    }, ms);
  }

  #readNames(): void {
    const { log, now } = this.parts;
    clearTimeout(this.#namesTimer);
    this.#namesTimer = undefined;
    const due = now() - this.#namedAt >= RENAME_MS;
    if (due) this.#namedAt = now();
    this.names
      .read(due ? elapsed() : undefined)
      .catch((error) => log.error(`could not keep names: ${messageOf(error)}`));
  }

  /** Logs when trouble begins and when it ends, not each failed attempt. */
  #report(trouble: string | undefined): void {
    if (!this.#keepingUp || this.#trouble === (trouble !== undefined)) return;
    this.#trouble = trouble !== undefined;
    const about = { key: this.identity, relay: this.url };
    if (trouble === undefined) this.parts.log.info(about, "an account's relay answers again");
    else this.parts.log.warn({ ...about, reason: trouble }, "cannot read an account's relay");
  }
}
