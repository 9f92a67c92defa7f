import { ERC8128_DISCOVERY_PATH, MAX_DISCOVERY_BYTES } from '../../core/http/call.js';
import { parseJson } from '../../core/text/json.js';

const WAIT_MS = 5000;
const KEEP_MS = 5 * 60_000;
const MAX_SITES = 256;

/** Many sites answer every path with a page, which the bunker has no use for. */
async function documentIn(response: Response): Promise<string | undefined> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of response.body ?? []) {
    size += chunk.length;
    if (!response.ok || size > MAX_DISCOVERY_BYTES) return undefined;
    chunks.push(chunk);
  }
  const text = new TextDecoder().decode(Buffer.concat(chunks));
  return parseJson(text) === undefined ? undefined : text;
}

/** Gives a site's ERC-8128 document, if it has one. It is asked for unsigned, with none of the caller's headers. */
export function discoverer(fetch: typeof globalThis.fetch) {
  const known = new Map<string, { text: string | undefined; at: number }>();
  return async (origin: string, signal: AbortSignal | undefined): Promise<string | undefined> => {
    const kept = known.get(origin);
    if (kept && Date.now() - kept.at < KEEP_MS) return kept.text;
    const late = new AbortController();
    const timer = setTimeout(() => late.abort(), WAIT_MS);
    const text = await fetch(origin + ERC8128_DISCOVERY_PATH, {
      headers: { accept: 'application/json' },
      redirect: 'manual',
      signal: signal ? AbortSignal.any([signal, late.signal]) : late.signal,
    })
      .then(documentIn)
      .catch(() => null)
      .finally(() => clearTimeout(timer));
    // The request itself will show whether the site is down.
    if (text === null) return undefined;
    if (known.size >= MAX_SITES) known.clear();
    known.set(origin, { text, at: Date.now() });
    return text;
  };
}
