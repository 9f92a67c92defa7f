import { setImmediate as nextTurn } from 'node:timers/promises';
import { dependsOnAccount } from '../../core/kinds/table.js';
import { eventOf, type KeyRequest } from '../../core/sorts/table.js';
import type { Filter } from '../../net/reader.js';
import { listAccounts } from '../store/accounts.js';
import { filtersAbout } from './filters.js';
import { Source, type SourceParts } from './source.js';

/** Resolves to `true` when `work` settles, or to `false` after `ms`. */
export function within(ms: number, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms, false);
    const done = () => {
      clearTimeout(timer);
      resolve(true);
    };
    work.then(done, done);
  });
}

/** How long a request waits for a relay, and for one that was late the last time. */
const WAIT_MS = { usual: 1000, lagging: 300 };

/** The connections to the relays of every synced account. No two identities share one. */
export class Keeper {
  /** By identity. Empty until `keepUp`. */
  #sources = new Map<string, Source[]>();
  /** Those that one command has opened for itself. */
  readonly #borrowed = new Set<Source>();
  /** By identity: the wait of its latest request. */
  readonly #waits = new Map<string, Promise<void>>();
  readonly #unlisten: () => void;
  #proxy: string | undefined;
  #state: 'idle' | 'keeping-up' | 'closed' = 'idle';

  constructor(private readonly parts: SourceParts) {
    this.#proxy = parts.config.proxy;
    this.#unlisten = parts.changes.listen((topic) => {
      if (topic === 'keys') this.follow();
      if (topic === 'config') this.#followProxy();
    });
  }

  /** From now on the accounts' relays stay connected. */
  keepUp(): void {
    if (this.#state !== 'idle') return;
    this.#state = 'keeping-up';
    this.follow();
  }

  /** Brings the connections in line with the stored accounts. */
  follow(): void {
    if (this.#state !== 'keeping-up') return;
    const before = [...this.#sources.values()].flat();
    const planned = listAccounts(this.parts.store).map(({ identity, relays }): [string, Source[]] => [
      identity,
      relays.map((url) => this.#standing(identity, url) ?? new Source(this.parts, identity, url).keepUp()),
    ]);
    this.#sources = new Map(planned);
    for (const source of before) if (source !== this.#standing(source.identity, source.url)) source.close();
  }

  /** Lends `use` a source for each of these relays: the standing one, or else one that is closed afterwards. */
  async borrow<T>(identity: string, urls: string[], use: (sources: Source[]) => Promise<T>): Promise<T> {
    const sources = urls.map((url) => this.#standing(identity, url) ?? new Source(this.parts, identity, url));
    const opened = sources.filter((source) => source !== this.#standing(identity, source.url));
    for (const source of opened) {
      if (this.#state === 'closed') source.close();
      else this.#borrowed.add(source);
    }
    try {
      return await use(sources);
    } finally {
      for (const source of opened) {
        source.close();
        this.#borrowed.delete(source);
      }
    }
  }

  catchUp(request: KeyRequest): Promise<void> | undefined {
    const identity = request.signer.pubkey;
    const sources = this.#sources.get(identity) ?? [];
    const earlier = this.#waits.get(identity);
    const event = sources.length > 0 || earlier ? eventOf(request) : undefined;
    if (!event || !dependsOnAccount(event.kind)) return undefined;
    const filters = filtersAbout(identity, event);
    // Every relay gets its time: the first to answer may be the one that is out of date.
    const wait = Promise.all([earlier, ...sources.map((source) => this.#check(source, filters))]).then(() => {
      if (this.#waits.get(identity) === wait) this.#waits.delete(identity);
    });
    this.#waits.set(identity, wait);
    return wait;
  }

  async caughtUp(): Promise<void> {
    if (this.#waits.size === 0) return;
    await Promise.all(this.#waits.values());
    await nextTurn();
  }

  close(): void {
    this.#state = 'closed';
    this.#unlisten();
    for (const source of this.#all()) source.close();
    this.#sources.clear();
  }

  #all(): Source[] {
    return [...this.#sources.values(), [...this.#borrowed]].flat();
  }

  #standing(identity: string, url: string): Source | undefined {
    return this.#sources.get(identity)?.find((source) => source.url === url);
  }

  /** An answer that comes after the wait is still stored, and has the request judged again if it is still pending. */
  async #check(source: Source, filters: Filter[]): Promise<void> {
    if (source.reader.down) return source.reader.hurry();
    if (await within(source.lagging ? WAIT_MS.lagging : WAIT_MS.usual, source.check(filters))) return;
    source.lagging = true;
    source.save();
  }

  #followProxy(): void {
    if (this.#proxy === this.parts.config.proxy) return;
    this.#proxy = this.parts.config.proxy;
    for (const source of this.#all()) source.reader.redial();
  }
}
