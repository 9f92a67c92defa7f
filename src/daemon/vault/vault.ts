import { hkdfSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { xchacha20poly1305 } from '@noble/ciphers/chacha.js';
import { managedNonce } from '@noble/ciphers/utils.js';
import * as z from 'zod';
import { Failure } from '../../core/failure.js';
import { ed25519PublicKey, ed25519Signer } from '../../core/http/ed25519.js';
import { hex32 } from '../../core/nostr/schema.js';
import { generateKeyPair, type KeyPair, keyPair, signHash } from '../../core/nostr/schnorr.js';
import { decodeDocument } from '../../core/text/decode.js';
import { readJson } from '../../core/text/json.js';
import { writePrivateFile } from '../home/files.js';
import { Guesses, type Witness } from './guesses.js';
import { decryptKey, encryptKey } from './ncryptsec.js';
import { type SecretMark, SecretMarks } from './secret-marks.js';

/** `sealed`: not opened since this process started. `locked`: only the keys for identities and receipts are forgotten. */
export type VaultState = 'sealed' | 'locked' | 'open';

/** Each purpose has its own key, derived from the master key, so that `lock` can forget just one. */
export type Purpose = 'identity' | 'transport' | 'pending' | 'backup';

/** These are used as they are derived: one signs the transcript, one writes to approvers, and one signs receipts. */
type Role = 'audit' | 'messenger' | 'receipt';

/** That of a passphrase file. It bounds what the guesses that wait can hold. */
const LONGEST_PASSPHRASE = 65_536;

const VERSION = 1;
const fileSchema = z.object({ version: z.literal(VERSION), master: z.string(), auditPubkey: hex32 });
type VaultFile = z.infer<typeof fileSchema>;

const damaged = (path: string, why = '') =>
  new Failure(`${path} is damaged. ${why}Bring it back with \`bunkerd restore FILE\`.`);

function readVaultJson(path: string): unknown {
  try {
    return readJson(decodeDocument(readFileSync(path), 'It'), 'It');
  } catch (error) {
    throw error instanceof Failure ? damaged(path, `${error.message} `) : error;
  }
}

function readVaultFile(path: string): VaultFile {
  const json = readVaultJson(path);
  const parsed = fileSchema.safeParse(json);
  if (parsed.success) return parsed.data;
  if (z.object({ version: z.number().gt(VERSION) }).safeParse(json).success) {
    throw new Failure(`${path} was written by a newer bunkerd. Upgrade bunkerd to open it.`, 'newer');
  }
  throw damaged(path);
}

function derive(master: Uint8Array, purpose: Purpose | Role): Uint8Array {
  return new Uint8Array(hkdfSync('sha256', master, '', `bunkerd/vault/v1/${purpose}`, 32));
}

async function writeVaultFile(path: string, master: Uint8Array, passphrase: string): Promise<string> {
  if (passphrase === '') throw new Failure('The passphrase is empty. Choose one of several words.', 'usage');
  const auditPubkey = keyPair(derive(master, 'audit')).pubkey;
  const file: VaultFile = { version: VERSION, master: await encryptKey(master, passphrase), auditPubkey };
  writePrivateFile(path, `${JSON.stringify(file, null, 2)}\n`);
  return file.master;
}

/** One passphrase opens the master key. Keys derived from it encrypt every other secret, and sign the transcript. */
export class Vault {
  readonly auditPubkey: string;
  /** The encrypted master key that was last opened or written. */
  #known: string;
  readonly #keys = new Map<Purpose | Role, Uint8Array>();
  readonly #marks = new SecretMarks();
  readonly #guesses: Guesses;

  /** Writes a new vault, and returns it open. */
  static async create(path: string, passphrase: string): Promise<Vault> {
    const { secret } = generateKeyPair();
    await writeVaultFile(path, secret, passphrase);
    const vault = new Vault(path);
    vault.#adopt(secret);
    return vault;
  }

  /** Without a witness, wrong passphrases are still counted and slowed, and are recorded by the next process that has one. */
  constructor(
    readonly path: string,
    witness?: Witness,
  ) {
    const { auditPubkey, master } = readVaultFile(path);
    this.auditPubkey = auditPubkey;
    this.#known = master;
    this.#guesses = new Guesses(join(dirname(path), 'guesses.json'), witness);
  }

  /** Whether the file still holds what this vault was opened from. Throws if it cannot be read. */
  matchesFile(): boolean {
    const { auditPubkey, master } = readVaultFile(this.path);
    return auditPubkey === this.auditPubkey && master === this.#known;
  }

  get state(): VaultState {
    if (this.#keys.has('identity')) return 'open';
    return this.#keys.size > 0 ? 'locked' : 'sealed';
  }

  /** Returns the state that it found, which tells the first of two callers from the second. */
  async unlock(passphrase: string, caller?: AbortSignal): Promise<VaultState> {
    const master = await this.#master(passphrase, 'to open the vault', caller);
    const before = this.state;
    this.#adopt(master);
    return before;
  }

  /** Forgets every key. */
  reseal(): void {
    for (const key of this.#keys.values()) key.fill(0);
    this.#keys.clear();
  }

  lock(): void {
    for (const purpose of ['identity', 'receipt'] as const) {
      this.#keys.get(purpose)?.fill(0);
      this.#keys.delete(purpose);
    }
  }

  /** Opens an identity's key on the strength of the passphrase alone, and leaves the vault's state as it is. */
  async reveal(passphrase: string, label: string, sealed: Uint8Array, caller: AbortSignal): Promise<Uint8Array> {
    const master = await this.#master(passphrase, 'to export a key', caller);
    const key = derive(master, 'identity');
    try {
      return decryptWith(key, label, sealed);
    } finally {
      master.fill(0);
      key.fill(0);
    }
  }

  async changePassphrase(current: string, next: string, caller: AbortSignal): Promise<void> {
    const master = await this.#master(current, 'to change the passphrase', caller);
    this.#known = await writeVaultFile(this.path, master, next).finally(() => master.fill(0));
  }

  /** `label` says whose secret this is. It must match on opening, so that rows of the database cannot be swapped. */
  seal(purpose: Purpose, label: string, bytes: Uint8Array): Uint8Array {
    const sealed = aead(this.#key(purpose), label).encrypt(bytes);
    this.#mark(purpose, label, bytes);
    return sealed;
  }

  open(purpose: Purpose, label: string, sealed: Uint8Array): Uint8Array {
    const bytes = decryptWith(this.#key(purpose), label, sealed);
    this.#mark(purpose, label, bytes);
    return bytes;
  }

  /** `undefined` while the vault is sealed. */
  signAudit(hash: string): string | undefined {
    const key = this.#keys.get('audit');
    return key && signHash(hash, key);
  }

  /** The key of private messages to and from approvers. It outlasts `lock`, and is the same in every backup. */
  messengerKey(): KeyPair {
    // A copy, since each unlock overwrites the keys that it replaces.
    return keyPair(this.#key('messenger').slice());
  }

  /** The public half of the Ed25519 key that signs receipts, and nothing else. */
  receiptKey(): Buffer {
    return ed25519PublicKey(this.#key('receipt'));
  }

  signReceipt(data: Uint8Array): Uint8Array {
    return ed25519Signer(this.#key('receipt'))(Buffer.from(data));
  }

  /** Whether the text holds, as hex, nsec, a JWK or a PEM, any key that has passed through this vault. */
  containsSecret(text: string): boolean {
    return this.#marks.foundIn(text);
  }

  /** Has `containsSecret` also find a secret of 64 hex digits that the vault does not hold, such as a token's. */
  watchFor(mark: SecretMark): void {
    this.#marks.addMark(mark);
  }

  /** Stops recognising the secret with this label, once it has been destroyed. */
  forgetSecret(label: string): void {
    this.#marks.forget(label);
  }

  /** For choosing among the readings of one file. It opens nothing, and the reading that is then used is what counts. */
  async opensWith(passphrase: string): Promise<boolean> {
    const master = await decryptKey(readVaultFile(this.path).master, passphrase);
    master?.fill(0);
    return master !== null;
  }

  async #master(passphrase: string, purpose: string, caller: AbortSignal | undefined): Promise<Uint8Array> {
    if (passphrase.length > LONGEST_PASSPHRASE) throw new Failure('That is too long to be the passphrase.', 'usage');
    let encrypted = '';
    const master = await this.#guesses.check(purpose, caller, () => {
      // Only now, since the passphrase may have been changed while this one waited.
      encrypted = readVaultFile(this.path).master;
      return decryptKey(encrypted, passphrase);
    });
    if (keyPair(derive(master, 'audit')).pubkey !== this.auditPubkey) {
      throw new Failure(
        `The audit key in ${this.path} has been replaced. Do not trust this transcript; restore a backup.`,
      );
    }
    this.#known = encrypted;
    return master;
  }

  #adopt(master: Uint8Array): void {
    this.#marks.add(master);
    for (const purpose of ['identity', 'transport', 'pending', 'backup', 'audit', 'messenger', 'receipt'] as const) {
      const key = derive(master, purpose);
      this.#keys.get(purpose)?.fill(0);
      this.#keys.set(purpose, key);
      this.#marks.add(key);
    }
    master.fill(0);
  }

  #key(purpose: Purpose | Role): Uint8Array {
    const key = this.#keys.get(purpose);
    if (!key) throw new Failure('The vault is locked. Run `bunkerd unlock`.', 'locked');
    return key;
  }

  #mark(purpose: Purpose, label: string, bytes: Uint8Array): void {
    if ((purpose === 'identity' || purpose === 'transport') && bytes.length === 32) this.#marks.add(bytes, label);
  }
}

const aead = (key: Uint8Array, label: string) => managedNonce(xchacha20poly1305)(key, Buffer.from(label));

function decryptWith(key: Uint8Array, label: string, sealed: Uint8Array): Uint8Array {
  try {
    return aead(key, label).decrypt(sealed);
  } catch {
    throw new Failure('A stored secret does not open: the database is damaged, or belongs to another vault.');
  }
}
