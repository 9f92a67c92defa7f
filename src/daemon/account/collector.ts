import { messageOf } from '../../core/failure.js';
import { kindRow } from '../../core/kinds/table.js';
import type { NostrEvent } from '../../core/nostr/event.js';
import { verifyEvent } from '../../core/nostr/schnorr.js';
import { eventText } from '../../core/sorts/event.js';
import type { Uses } from '../parts.js';
import { markChecked } from '../store/accounts.js';
import { noteAccountEvent } from '../store/versions.js';

export type CollectorParts = Uses<'store' | 'vault' | 'changes' | 'log' | 'now'>;

/** Events that arrive together share a disk sync. */
const GATHER_MS = 20;

/** The way from one relay's events into the store. Only the identity's own, with a true id and signature, get there. */
export class Collector {
  #gathered: NostrEvent[] = [];
  #timer: NodeJS.Timeout | undefined;
  #closed = false;
  /** When a write last failed. An answer from before then is not all in the store. */
  #failedAt = 0;

  constructor(
    private readonly parts: CollectorParts,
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
