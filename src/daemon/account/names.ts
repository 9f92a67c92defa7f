// The names of the people in an identity's follow and mute lists. Nobody else is ever looked up: asking after a key
// that an app has named would tell the relays whom the owner writes to.

import { profileName } from '../../core/kinds/profile.js';
import { isHex32, type NostrEvent, tagValues } from '../../core/nostr/event.js';
import { verifyEvent } from '../../core/nostr/schnorr.js';
import type { RelayReader } from '../../net/reader.js';
import { elapsed } from '../../net/timings.js';
import type { Uses } from '../parts.js';
import { isKnownPerson, saveName } from '../store/accounts.js';
import type { Store } from '../store/store.js';
import { newestVersion } from '../store/versions.js';
import { inChunks } from './filters.js';

const PROFILE = 0;
/** Mutes first, since they are few, and must not be what is cut. */
const LISTS_OF_PEOPLE = [10_000, 3];
const MAX_PEOPLE = 5000;
const PEOPLE_A_QUESTION = 100;
const QUESTIONS_A_CHUNK = 4;
const MAX_PASS_MS = 30_000;
/** Longer than a review shows, and too short to hold a key. */
const NAME_LENGTH = 48;

export const listsPeople = (kind: number): boolean => LISTS_OF_PEOPLE.includes(kind);

export function peopleOf(store: Store, identity: string): string[] {
  const listed = LISTS_OF_PEOPLE.flatMap((kind) => {
    const list = newestVersion(store, identity, { kind, d: '' });
    // Apps add at the end.
    return list ? tagValues(list.template, 'p').reverse() : [];
  });
  return [...new Set(listed.filter(isHex32))].slice(0, MAX_PEOPLE);
}

type Person = Parameters<typeof saveName>[1];

const personIn = (profile: NostrEvent): Person => ({
  pubkey: profile.pubkey,
  // A copy, or the slice would keep the whole profile in memory.
  name: [...(profileName(profile) ?? '').slice(0, NAME_LENGTH).toWellFormed()].join(''),
  createdAt: profile.created_at,
});

/** Reads names from one of an identity's relays. */
export class Names {
  /** When the relay was asked about each, so that one with no profile is not asked about again and again. */
  readonly #asked = new Map<string, number>();
  #pass: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly parts: Uses<'store' | 'changes'>,
    private readonly identity: string,
    private readonly reader: RelayReader,
  ) {}

  /** Reads the names of those who are new to us, or of all who have not been asked about `since`. Passes take turns. */
  read(since?: number): Promise<void> {
    const pass = this.#pass.then(() => this.#read(since));
    this.#pass = pass.catch(() => {});
    return pass;
  }

  async #read(since: number | undefined): Promise<void> {
    const { store, changes } = this.parts;
    if (!this.reader.connected) return;
    const isWanted = (pubkey: string) =>
      since === undefined
        ? !this.#asked.has(pubkey) && !isKnownPerson(store, pubkey)
        : (this.#asked.get(pubkey) ?? 0) < since;
    const wanted = peopleOf(store, this.identity).filter(isWanted);
    const end = elapsed() + MAX_PASS_MS;
    let news = false;
    for (const chunk of inChunks(wanted, PEOPLE_A_QUESTION)) {
      const askedAt = elapsed();
      const { people, answered } = await this.#readChunk(chunk);
      if (!this.reader.connected) break;
      if (people.length > 0 && store.commit(() => people.filter((it) => saveName(store, it))).length > 0) news = true;
      if (answered) for (const pubkey of chunk) this.#asked.set(pubkey, askedAt);
      if (!answered || elapsed() > end) break;
    }
    if (news) changes.emit('account');
  }

  /** A relay may cut its answer short, so it is asked again for the rest while that brings more. */
  async #readChunk(chunk: string[]): Promise<{ people: Person[]; answered: boolean }> {
    const found = new Map<string, Person>();
    const take = (profile: NostrEvent) => {
      const isNewer = profile.created_at > (found.get(profile.pubkey)?.createdAt ?? -1);
      if (isNewer && verifyEvent(profile)) found.set(profile.pubkey, personIn(profile));
    };
    let answered = true;
    for (let round = 0, before = -1; answered && round < QUESTIONS_A_CHUNK && found.size > before; round++) {
      before = found.size;
      const authors = chunk.filter((pubkey) => !found.has(pubkey));
      if (authors.length === 0) break;
      answered = (await this.reader.ask([{ authors, kinds: [PROFILE], limit: chunk.length }], take)).state === 'ok';
    }
    return { people: [...found.values()], answered };
  }
}
