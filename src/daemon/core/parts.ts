import type { Logger } from 'pino';
import type { Address } from '../../config/address.js';
import type { Config } from '../../config/schema.js';
import type { Paths } from '../../home/paths.js';
import type { Store } from '../../store/store.js';
import type { Transcript } from '../../transcript/transcript.js';
import type { Vault } from '../../vault/vault.js';
import type { Changes } from './changes.js';

export interface Page {
  /** The origin that the owner's browser uses. */
  url: string;
  listen: Address;
  /** Known only to this process, so that `doctor` can tell that the address leads here. */
  probe: string;
}

/** An open home: what every part of the daemon is built on. */
export interface OpenHome {
  readonly paths: Paths;
  /** Replaced on a reload, so read it when it is needed. */
  config: Config;
  readonly store: Store;
  readonly vault: Vault;
  readonly transcript: Transcript;
  readonly changes: Changes;
  readonly log: Logger;
  readonly now: () => number;
  /** False for a command that works on the home's files while the daemon is stopped. */
  running: boolean;
  /** The approval page, while this process serves it. */
  page: Page | null;
}

/** As much of the home as one part uses. */
export type Uses<Name extends keyof OpenHome> = Pick<OpenHome, Name>;
