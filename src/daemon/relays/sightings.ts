import { attempt, type Uses } from '../parts.js';
import type { Client } from '../store/clients.js';
import { listRetiredRelays, readWhereabouts, saveWhereabouts, type Whereabouts } from '../store/relays.js';
import type { ReturnAddress } from './envelope.js';

/** Long enough for a request's copies to have come by the other relays. */
const SAVE_MS = 1000;
/** A request that comes this soon after a `switch_relays` may have been sent before its answer arrived. */
const SWITCH_MS = 30_000;

/** A client's newest request. */
interface Sighting {
  eventId: string;
  heard: Set<string>;
  /** What it had been told to switch to before this request. */
  offeredBefore: string[];
  /** What the answer to this request told it to switch to. */
  offered?: string[];
  /** When it was last told to switch. */
  offeredAt: number;
}

function whereaboutsOf({ heard, offeredBefore, offered }: Sighting): Whereabouts {
  const hasMoved = [...heard].every((relay) => offeredBefore.includes(relay));
  return { heard: [...heard].sort(), offered: offered ?? (hasMoved ? [] : offeredBefore) };
}

/**
 * Follows which relays each client uses now. That can be far fewer than it was ever given: some apps take only an
 * invite's first relay, and one that has switched forgets its old ones.
 */
export class Sightings {
  readonly #byClient = new Map<number, Sighting>();
  readonly #byEvent = new Map<string, number>();
  readonly #unsaved = new Set<number>();
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly parts: Uses<'store' | 'changes' | 'log' | 'now'>) {}

  heard({ id }: Client, { eventId, relay }: ReturnAddress): void {
    const last = this.#last(id);
    const { offeredAt } = last;
    const offeredBefore = this.parts.now() - offeredAt < SWITCH_MS ? whereaboutsOf(last).offered : [];
    this.#byEvent.delete(last.eventId);
    this.#byClient.set(id, { eventId, heard: new Set([relay]), offeredBefore, offeredAt });
    this.#byEvent.set(eventId, id);
    this.#saveSoon(id);
  }

  /** For a copy of an event that has been opened already. */
  heardAgain(eventId: string, relay: string): void {
    const id = this.#byEvent.get(eventId);
    if (id === undefined) return;
    this.#byClient.get(id)?.heard.add(relay);
    this.#saveSoon(id);
  }

  /** Saved at once, since the client will have moved even if the daemon dies. */
  offered({ id }: Client, relays: string[]): void {
    Object.assign(this.#last(id), { offered: relays, offeredAt: this.parts.now() });
    this.#unsaved.add(id);
    this.save();
  }

  /** A stranger has no id, and is nowhere. */
  of(clientId: number | undefined): Whereabouts {
    return clientId === undefined ? { heard: [], offered: [] } : whereaboutsOf(this.#last(clientId));
  }

  /** Never throws: what cannot be written now goes with the next. */
  save(): void {
    const { store, changes } = this.parts;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    attempt(this.parts, 'debug', 'note where clients are', () => {
      const moved = [...this.#unsaved].flatMap((id) => {
        const saved = readWhereabouts(store, id);
        const { heard, offered } = this.of(id);
        const now = { heard, offered, past: [...new Set([...(saved.past ?? []), ...heard, ...offered])].sort() };
        return JSON.stringify(now) === JSON.stringify(saved) ? [] : { id, now };
      });
      if (moved.length > 0) {
        store.commit(() => {
          for (const { id, now } of moved) saveWhereabouts(store, id, now);
        });
        // Only a removed relay is ever dropped because its clients have left it.
        if (listRetiredRelays(store).size > 0) changes.emit('clients');
      }
      this.#unsaved.clear();
    });
  }

  /** After a restart it is what was saved, and a request from before a switch may still be replayed. */
  #last(id: number): Sighting {
    return this.#byClient.getOrInsertComputed(id, () => {
      const { heard, offered } = readWhereabouts(this.parts.store, id);
      return { eventId: '', heard: new Set(heard), offeredBefore: [], offered, offeredAt: this.parts.now() };
    });
  }

  #saveSoon(id: number): void {
    this.#unsaved.add(id);
    this.#timer ??= setTimeout(() => this.save(), SAVE_MS).unref();
  }
}
