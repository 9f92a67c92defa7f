// One request of those that a fetch can make, and how a redirect changes it, by the Fetch standard's rules.

export interface Hop {
  url: URL;
  method: string;
  /** The caller's own, with no signature of ours among them. */
  headers: Headers;
  body: Buffer | undefined;
}

const REDIRECTING = [301, 302, 303, 307, 308];
const OF_THE_BODY = ['digest', 'encoding', 'language', 'length', 'location', 'type'].map((it) => `content-${it}`);
const OF_THE_ORIGIN = ['authorization', 'proxy-authorization', 'cookie', 'host'];
const OF_A_SIGNATURE = ['signature', 'signature-input', 'signature-key', 'signature-agent'];

/** As it will be sent: with no fragment, and no `?` before nothing. The error quotes none of it. */
export function toSignedUrl(text: string, base?: URL): URL {
  const url = URL.canParse(text, base?.href) ? new URL(text, base) : undefined;
  const what = base ? 'the server redirected to a URL that' : 'the URL';
  if (!url || !/^https?:$/.test(url.protocol)) throw new TypeError(`${what} does not start with https:// or http://`);
  if (url.username || url.password) throw new TypeError(`${what} holds a user name or a password`);
  url.hash = '';
  if (url.search === '') url.search = '';
  return url;
}

/** For a response that redirects: how to get the next request from the one that it answers. */
export function redirectOf({ status, headers: given }: Response): ((hop: Hop) => Hop) | undefined {
  const location = given.get('location');
  if (!REDIRECTING.includes(status) || location === null) return undefined;
  return ({ url: from, method, headers: old, body }) => {
    // A header comes as bytes, and servers write this one in UTF-8.
    const url = toSignedUrl(Buffer.from(location, 'latin1').toString(), from);
    const becomesGet = status === 303 ? method !== 'HEAD' : status <= 302 && method === 'POST';
    const headers = new Headers(old);
    const dropped = [OF_A_SIGNATURE, becomesGet ? OF_THE_BODY : [], url.origin === from.origin ? [] : OF_THE_ORIGIN];
    for (const name of dropped.flat()) headers.delete(name);
    return becomesGet ? { url, method: 'GET', headers, body: undefined } : { url, method, headers, body };
  };
}
