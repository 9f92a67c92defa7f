import { readFile } from 'node:fs/promises';
import { codeOf, Failure } from '../core/failure.js';
import { type BunkerUri, parseBunkerUri } from '../core/nip46/uri.js';
import { decodeLoosely } from '../core/text/decode.js';
import { usableRelays } from '../net/url.js';

/** A request that the bunker holds for its owner. */
export interface Wait {
  method: string;
  /** A sentence to show. */
  message: string;
  /** Where the owner can decide, if the bunker sent NIP-46's `auth_url`. */
  url: string | undefined;
}

export interface Settings {
  /** How long one request may wait for its answer. By default a little over the 5 minutes that a bunker waits. */
  timeoutMs: number;
  /** How long the bunker may stay silent before it counts as unreachable. By default 15 seconds. */
  connectTimeoutMs: number;
  /** Called when a request turns out to wait, and again if a link comes later. By default it writes to stderr. */
  onWait(wait: Wait): void;
  /** `socks5://HOST:PORT`, for the relays only. By default `BUNKERD_PROXY`. */
  proxy: string | undefined;
}

/** A timer that is set for longer fires at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

function lengthOfTime(name: string, ms: number): number {
  if (typeof ms === 'number' && ms > 0) return Math.min(ms, LONGEST_TIMER_MS);
  throw new Failure(`${name} must be a number of milliseconds, above 0.`, 'usage');
}

export function withDefaults(given: Partial<Settings>): Settings {
  return {
    timeoutMs: lengthOfTime('timeoutMs', given.timeoutMs ?? 310_000),
    connectTimeoutMs: lengthOfTime('connectTimeoutMs', given.connectTimeoutMs ?? 15_000),
    onWait: given.onWait ?? (({ message }) => console.error(message)),
    proxy: given.proxy ?? (process.env.BUNKERD_PROXY || undefined),
  };
}

// Where a job finds its `bunker://` URI. No message here repeats it, or a value that could be it.

export interface TokenSource {
  /** The `bunker://` URI. Without it and `uriFile`: `BUNKERD_URI`, or else the file that `BUNKERD_URI_FILE` names. */
  uri?: string;
  /** A file that holds the URI. */
  uriFile?: string;
}

const URI = /bunker:\/\/[^\s"'`<>”’\cZ]+/gi;

/** The text may be the URI alone, even wrapped over lines, or a `.env` file, or what `token new` printed. */
function tokenIn(text: string, where: string): BunkerUri {
  const uncommented = text.replace(/^\s*#.*/gm, '').trim();
  const found = [...new Set(uncommented.match(URI))];
  const [first] = found;
  if (first === undefined) {
    const advice = '`bunkerd token new NAME` makes one. The path of a file that holds it goes in BUNKERD_URI_FILE.';
    throw new Failure(`${where} holds no bunker:// URI. ${advice}`, 'usage');
  }
  if (found.length > 1) throw new Failure(`${where} holds ${found.length} bunker:// URIs. Keep one.`, 'usage');
  const isWrapped =
    uncommented.startsWith(first) && /^(?:\r?\n[a-z\d%&=?.:/-][\w%&=?.:/-]*)+$/.test(uncommented.slice(first.length));
  const uri = parseBunkerUri(isWrapped && !/secret=\w{32}/.test(first) ? uncommented : first);
  return { ...uri, relays: usableRelays(uri.relays).relays };
}

async function readTokenFile(path: string): Promise<BunkerUri> {
  if (/bunker:|secret=/i.test(path)) {
    throw new Failure("A URI was given in place of a file's path. The URI itself goes in BUNKERD_URI.", 'usage');
  }
  const bytes = await readFile(path).catch((error) => {
    const why = codeOf(error) === 'ENOENT' ? 'there is no such file' : codeOf(error);
    throw new Failure(`Cannot read the URI from ${path}: ${why}.`, 'usage');
  });
  return tokenIn(decodeLoosely(bytes), `The file ${path}`);
}

export async function readToken({ uri, uriFile }: TokenSource): Promise<BunkerUri> {
  if (uri !== undefined) return tokenIn(uri, 'The uri option');
  if (uriFile !== undefined) return readTokenFile(uriFile);
  const { BUNKERD_URI, BUNKERD_URI_FILE } = process.env;
  // A CI system gives an empty value for a secret that is missing.
  if (BUNKERD_URI?.trim()) return tokenIn(BUNKERD_URI, 'BUNKERD_URI');
  if (BUNKERD_URI_FILE) return readTokenFile(BUNKERD_URI_FILE);
  throw new Failure(
    `BUNKERD_URI is ${BUNKERD_URI === undefined ? 'not set' : 'empty'}. Set it to the URI from \`bunkerd token new NAME\`, ` +
      'or set BUNKERD_URI_FILE to a file that holds it.',
    'usage',
  );
}
