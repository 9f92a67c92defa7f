import { BURST } from '../../core/review/entries.js';
import { count } from '../../core/text/words.js';
import { elapsed } from '../../net/timings.js';
import type { RunningParts } from '../bunker.js';
import { whatBecameOf } from '../requests/decision.js';
import { handleOf, hasHadDigest, type Ruling, rulingOn } from '../requests/machine.js';
import type { Waiting } from '../requests/runner.js';
import type { MessageCode } from '../store/codes.js';
import { recordOfRequest } from '../transcript/query.js';
import type { Codes } from './codes.js';
import { type Group, groupWaiting, inert, type Letter, overviewLetter, reviewLetter } from './letters.js';

/** More reviews than this at once are a flood. */
const MAX_REVIEWS = 3;
/** An app that nobody answers gets this many requests told, and then one message a minute. */
const CREDIT = 4;
const REFILL_MS = 60_000;
const MAX_OUTCOMES = 10;

/** The way to one approver. */
export interface Voice {
  readonly pubkey: string;
  say(text: string): void;
  post(letter: Letter): void;
}

/** Decides what one approver is told of the requests that wait, and when. */
export class Announcer {
  readonly #credits = new Map<number, { left: number; at: number }>();
  /** In which round each request was last shown whole. */
  readonly #shown = new WeakMap<object, number>();
  #round = 0;

  constructor(
    private readonly parts: RunningParts<'store' | 'vault' | 'now' | 'requests'>,
    private readonly codes: Codes,
    private readonly voice: Voice,
  ) {}

  /** Tells what is new and due. Returns whether more is yet to be told. */
  announce(): boolean {
    this.#tellOutcomes();
    const fresh = this.#asking().filter((ticket) => !this.codes.isTold(ticket));
    const apps = [...Map.groupBy(fresh, ({ client }) => client.id)];
    const due = apps.filter(([app, tickets]) => this.#creditOf(app) >= 1 && this.#hasPaused(tickets));
    const flood: Group[] = [];
    const reviews: Group[] = [];
    for (const [app, tickets] of due) {
      this.#credits.set(app, { left: Math.max(0, this.#creditOf(app) - tickets.length), at: elapsed() });
      const entries = groupWaiting(tickets);
      (entries.length > 1 && tickets.length > MAX_REVIEWS ? flood : reviews).push(...entries);
    }
    if (reviews.length > MAX_REVIEWS) flood.push(...reviews.splice(0));
    if (flood.length > 0) this.voice.post(overviewLetter(this.parts, flood));
    for (const entry of reviews) this.#review(entry);
    return due.length < apps.length;
  }

  /** The owner is there, so what their apps ask next is told at once. */
  refill(): void {
    this.#credits.clear();
  }

  /** The next few reviews: those not yet shown first, and apps in turn. False if nothing waits for an answer. */
  showPending(): boolean {
    const entries = groupWaiting(this.#asking());
    if (entries.length > MAX_REVIEWS) this.voice.post(overviewLetter(this.parts, entries));
    const roundOf = ({ first }: Group) => this.#shown.get(handleOf(first.ticket)) ?? 0;
    const byAge = entries.toSorted((a, b) => roundOf(a) - roundOf(b));
    const turns = [...Map.groupBy(byAge, ({ first }) => first.clientRef).values()]
      .flatMap((own) => own.map((entry, turn) => ({ entry, turn })))
      .sort((a, b) => roundOf(a.entry) - roundOf(b.entry) || a.turn - b.turn);
    for (const { entry } of turns.slice(0, MAX_REVIEWS)) this.#review(entry);
    return entries.length > 0;
  }

  /** Who answered, and how. */
  outcomeOf(ids: string[]): string | undefined {
    const last = ids.findLast((id) => this.#rulingOf(id));
    const words = last && whatBecameOf(this.parts, last);
    if (!words || ids.length === 1) return words && inert(words);
    const decisions = ids.map((id) => this.#rulingOf(id)?.decision);
    const [allowed, denied] = ['allow', 'deny'].map((one) => decisions.filter((it) => it === one).length);
    return `${allowed} approved, ${denied} denied. The last: ${inert(words)}`;
  }

  #asking(): Waiting[] {
    return this.parts.requests.list().filter(({ state }) => state.name === 'asking');
  }

  #review(entry: Group): void {
    this.#round++;
    for (const { ticket } of entry.rows) this.#shown.set(handleOf(ticket), this.#round);
    this.voice.post(reviewLetter(this.parts, entry));
  }

  #creditOf(app: number): number {
    const credit = this.#credits.get(app);
    return credit ? Math.min(CREDIT, credit.left + (elapsed() - credit.at) / REFILL_MS) : CREDIT;
  }

  /** `tickets` are oldest first. */
  #hasPaused(tickets: Waiting[]): boolean {
    const ageOf = (at: number) => Math.abs(this.parts.now() - (tickets.at(at)?.createdAt ?? 0));
    return ageOf(-1) >= BURST.pauseMs || ageOf(0) >= BURST.mostMs;
  }

  #rulingOf(id: string): Ruling | undefined {
    const ticket = this.parts.requests.get(id);
    return ticket ? rulingOn(ticket) : recordOfRequest(this.parts.store, id);
  }

  /** After a restart, a request may be neither back yet nor answered. */
  #isOver({ covers, expiresAt }: MessageCode): boolean {
    const { requests, now } = this.parts;
    const waits = ({ id, digest }: (typeof covers.items)[number]) => {
      const ticket = requests.get(id);
      return (!ticket || hasHadDigest(ticket, digest)) && !this.#rulingOf(id);
    };
    return now() > expiresAt || !covers.items.findLast(waits);
  }

  /** Spends the codes whose requests are all over, and tells of those that someone else answered. */
  #tellOutcomes(): void {
    const isOthers = (id: string) => {
      const ruling = this.#rulingOf(id);
      return (ruling?.by === 'owner' || ruling?.by === 'rule') && ruling.approver?.subject !== this.voice.pubkey;
    };
    const lines = this.codes.unspent().flatMap((code) => {
      if (!this.#isOver(code)) return [];
      const outcome = code.state === 'sent' && this.outcomeOf(this.codes.awaited(code).filter(isOthers));
      this.codes.spend(code);
      return outcome ? `${code.code} needs no answer now. ${outcome}\n│ ${code.covers.title}` : [];
    });
    if (lines.length === 0) return;
    this.refill();
    const more = lines.splice(MAX_OUTCOMES).length;
    this.voice.say([...lines, ...(more > 0 ? [`…and ${count(more, 'other')}`] : [])].join('\n\n'));
  }
}
