import type { Logger } from 'pino';
import type { Config } from '../store/config.js';
import type { Paths } from '../store/paths.js';
import type { Store } from '../store/store.js';
import type { Transcript } from '../store/transcript.js';
import type { Vault } from '../vault/vault.js';
import type { Changes } from './changes.js';
import type { Judge } from './judge.js';
import type { Signers } from './signers.js';

/** An open home: what the parts of the daemon are built on. */
export interface Core {
  readonly paths: Paths;
  /** Replaced on a reload, so read it when it is needed. */
  config: Config;
  readonly store: Store;
  readonly vault: Vault;
  readonly transcript: Transcript;
  readonly judge: Judge;
  readonly signers: Signers;
  readonly changes: Changes;
  readonly log: Logger;
  readonly now: () => number;
}
