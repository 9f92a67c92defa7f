import type { Logger } from 'pino';
import type { Config } from '../../config/config.js';
import type { Paths } from '../../home/paths.js';
import type { Store } from '../../store/store.js';
import type { Transcript } from '../../transcript/transcript.js';
import type { Vault } from '../../vault/vault.js';
import type { Signers } from '../keys/signers.js';
import type { Judge } from '../path/judge.js';
import type { Changes } from './changes.js';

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
