import type { Logger } from 'pino';
import { Failure, messageOf } from '../core/failure.js';
import type { Address } from '../net/url.js';
import type { Config } from './config/schema.js';
import { pageOrigin } from './config/web.js';
import type { Paths } from './home/paths.js';
import type { Store } from './store/store.js';
import type { About, Transcript } from './transcript/transcript.js';
import type { Vault } from './vault/vault.js';

/**
 * What changed, never how: a listener reads the new state for itself.
 * `lock` is any change of the vault's state, and `relays` any change of a relay's state.
 * `account` is news of an identity's profile or lists from anywhere but an app's request.
 */
export type Topic =
  'pending' | 'clients' | 'keys' | 'rules' | 'log' | 'relays' | 'signers' | 'lock' | 'config' | 'account' | 'approvers';

/** Listeners run at once, so a change has taken effect by the time that its command returns. Emit after the commit. */
export class Changes {
  readonly #listeners = new Set<(topic: Topic) => void>();

  /** Returns the function that stops listening. */
  listen(listener: (topic: Topic) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  emit(...topics: Topic[]): void {
    for (const topic of topics) for (const listener of this.#listeners) listener(topic);
  }
}

export interface Page {
  /** The origin that the owner's browser uses. */
  url: string;
  listen: Address;
  /** Known only to the daemon and its page, so that `doctor` can tell that the address leads here. */
  probe: string;
  /** Its process runs as another user than the daemon's. */
  ownUser: boolean;
  /** Why its process ended, until the next one listens. It may hold that process's own words. */
  fault?: string;
}

/** Records a change, such as `key.add`. It joins the transaction that it is called in. */
export type Recorder = (action: string, about?: About) => void;

/** An open home: what every part of the daemon is built on. */
export interface OpenHome {
  readonly paths: Paths;
  /** Replaced on a reload, so read it when it is needed. */
  config: Config;
  readonly store: Store;
  readonly vault: Vault;
  readonly transcript: Transcript;
  /** During an act, the record names its caller. */
  readonly record: Recorder;
  readonly changes: Changes;
  readonly log: Logger;
  readonly now: () => number;
  /** False for a command that works on the home's files while the daemon is stopped. */
  running: boolean;
  /** The approval page, while this daemon has one. */
  page: Page | null;
}

/** As much of the home as one part uses. */
export type Uses<Name extends keyof OpenHome> = Pick<OpenHome, Name>;

/** For work whose failure must not stop the caller: that is logged as "could not WHAT". Returns whether it was done. */
export function attempt({ log }: Uses<'log'>, level: 'debug' | 'warn' | 'error', what: string, work: () => void) {
  try {
    work();
    return true;
  } catch (error) {
    log[level](`could not ${what}: ${messageOf(error)}`);
    return false;
  }
}

/** The page's address. With the daemon stopped, it is the one that the config will give it. */
export function requirePageUrl({ page, config: { web }, running }: Uses<'page' | 'config' | 'running'>): string {
  if (page) return page.url;
  if (!running && web.listen) {
    if (web.publicUrl || web.listen.port !== 0) return pageOrigin(web.listen, web.publicUrl);
    throw new Failure('The approval page has no address until bunkerd runs, since its port is 0. Start bunkerd first.');
  }
  throw new Failure(
    'The approval page is off. Stop bunkerd and start it with `bunkerd run --web 127.0.0.1:4647`, or set listen under [web] in the config and restart it.',
  );
}

/** It holds no secret: whoever opens it must still log in. */
export const requestUrl = ({ page }: Uses<'page'>, id: string): string | undefined =>
  page ? `${page.url}/request/${id}` : undefined;
