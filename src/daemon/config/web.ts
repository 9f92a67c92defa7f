import { isIP } from 'node:net';
import { Failure } from '../../core/failure.js';
import { type Address, isLoopbackHost } from '../../net/url.js';

export interface OidcSettings {
  issuer: string;
  clientId: string;
  clientSecret?: string;
}

/** Where the page listens when the config gives only its public address. */
export const DEFAULT_WEB_LISTEN = '127.0.0.1:4647';

const hostOf = (url: URL) => url.hostname.replace(/^\[|\]$/g, '');

function readUrl(text: string, example: string): URL {
  const given = text.trim();
  const url = URL.parse(given.includes('://') ? given : `https://${given}`);
  if (!url || !['http:', 'https:'].includes(url.protocol) || url.username || url.password || url.search || url.hash) {
    throw new Failure(`It must be a URL such as "${example}".`);
  }
  return url;
}

/** Browsers offer passkeys only to a name, and only over TLS or on localhost. */
export function readPublicUrl(text: string): string {
  const example = 'https://bunker.example.com';
  const url = readUrl(text, example);
  if (isIP(hostOf(url))) throw new Failure(`Passkeys do not work at an IP address. Use a name, such as "${example}".`);
  if (url.protocol === 'http:' && !/(^|\.)(localhost|onion)$/.test(url.hostname)) {
    throw new Failure(`Passkeys need https. Put the page behind a TLS proxy, and write "https://${url.host}".`);
  }
  if (url.pathname !== '/') throw new Failure(`The page needs a host to itself, with no path, such as "${example}".`);
  return url.origin;
}

export function readIssuer(text: string): string {
  const url = readUrl(text, 'https://issuer.hello.coop');
  if (url.protocol === 'http:' && !isLoopbackHost(hostOf(url))) {
    throw new Failure(`A login provider needs https. Write "https://${url.host}".`);
  }
  url.pathname = url.pathname.replace(/\/\.well-known\/openid-configuration$/, '');
  return url.href;
}

/** The address that the owner's browser uses. */
export function pageOrigin(listen: Address, publicUrl: string | undefined): string {
  if (publicUrl) return publicUrl;
  if (isLoopbackHost(listen.host)) return new URL(`http://localhost:${listen.port}`).origin;
  throw new Failure(
    'Passkeys work only over https or on localhost. Let the page listen on 127.0.0.1, or put it behind a TLS proxy and set public_url under [web] in the config.',
    'usage',
  );
}
