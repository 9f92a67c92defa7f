import { randomBytes, scrypt } from 'node:crypto';
import { xchacha20poly1305 } from '@noble/ciphers/chacha.js';
import { bech32 } from '@scure/base';
import { Failure, messageOf } from '../../core/failure.js';

// NIP-49 on OpenSSL's scrypt, which runs on another thread and gives its memory back as it ends. The scrypt of
// nostr-tools would stall every client, or need a worker with a heap of its own. The tests hold this to nostr-tools.

const PREFIX = 'ncryptsec';
const VERSION = 2;
/** scrypt with N = 2^16 takes 64 MiB, which every NIP-49 app and a small board can afford. 2^20 takes 1 GiB. */
const LOG_N = { ours: 16, most: 20 };
/** NIP-49's byte for a key of which it is not known whether it has been handled insecurely. */
const HISTORY_UNKNOWN = 2;
/** Where each field starts, after the version and the cost. */
const AT = { salt: 2, nonce: 18, history: 42, sealed: 43, end: 91 };

type Cipher = ReturnType<typeof xchacha20poly1305>;

const ignore = () => {};
let last: Promise<unknown> = Promise.resolve();

function stretch(passphrase: string, salt: Uint8Array, logN: number): Promise<Buffer> {
  const options = { N: 2 ** logN, r: 8, p: 1, maxmem: 2 ** (LOG_N.most + 11) };
  return new Promise((resolve, reject) =>
    scrypt(passphrase.normalize('NFKC'), salt, 32, options, (error, key) => (error ? reject(error) : resolve(key))),
  );
}

const damaged = (error: unknown) =>
  new Failure(`The ncryptsec is damaged, or needs more than 1 GiB of memory to open (${messageOf(error)}).`);

/** One at a time, so that calls made together do not multiply that memory. */
async function withCipher<T>(head: Uint8Array, passphrase: string, use: (cipher: Cipher) => T): Promise<T> {
  const stretched = last.then(() => stretch(passphrase, head.subarray(AT.salt, AT.nonce), head[1] ?? 0));
  last = stretched.then(ignore, ignore);
  const key = await stretched.catch((error) => Promise.reject(damaged(error)));
  try {
    return use(xchacha20poly1305(key, head.subarray(AT.nonce, AT.history), head.subarray(AT.history, AT.sealed)));
  } finally {
    key.fill(0);
  }
}

export async function encryptKey(secret: Uint8Array, passphrase: string): Promise<string> {
  const head = Uint8Array.of(VERSION, LOG_N.ours, ...randomBytes(AT.history - AT.salt), HISTORY_UNKNOWN);
  // A copy, since the caller may wipe its own before scrypt is done.
  const copy = Uint8Array.from(secret);
  const sealed = await withCipher(head, passphrase, (cipher) => cipher.encrypt(copy)).finally(() => copy.fill(0));
  return bech32.encode(PREFIX, bech32.toWords(Buffer.concat([head, sealed])), false);
}

function decode(ncryptsec: string): Uint8Array {
  const decoded = bech32.decodeUnsafe(ncryptsec, false);
  const bytes = decoded?.prefix === PREFIX && bech32.fromWordsUnsafe(decoded.words);
  if (!bytes) throw damaged('its checksum or its prefix is wrong');
  const [version, logN = 0] = bytes;
  if (version !== VERSION) throw damaged(`its version is ${version}, not ${VERSION}`);
  if (bytes.length !== AT.end) throw damaged('its length is wrong');
  if (logN < 1 || logN > LOG_N.most) throw damaged(`its cost is 2^${logN}`);
  return bytes;
}

let ahead: { ncryptsec: string; passphrase: string; secret: Uint8Array | null } | undefined;

/** Does now the work of the next `decryptKey`, if that turns out to be given the same. */
export async function decryptAhead(ncryptsec: string, passphrase: string): Promise<void> {
  ahead = { ncryptsec, passphrase, secret: await decryptKey(ncryptsec, passphrase) };
}

/** `null` when the passphrase is wrong. */
export async function decryptKey(ncryptsec: string, passphrase: string): Promise<Uint8Array | null> {
  const done = ahead;
  ahead = undefined;
  if (done?.ncryptsec === ncryptsec && done.passphrase === passphrase) return done.secret;
  done?.secret?.fill(0);
  const bytes = decode(ncryptsec);
  return withCipher(bytes, passphrase, (cipher) => {
    try {
      return cipher.decrypt(bytes.subarray(AT.sealed));
    } catch {
      return null;
    }
  });
}
