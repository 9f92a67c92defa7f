import { isIP } from 'node:net';
import { Failure, messageOf } from '../core/failure.js';
import { visible, visibleStart } from '../core/text/visible.js';
import { unquote } from '../core/text/words.js';

const MAX_URL_LENGTH = 512;

/** One spelling for each relay: lower-case host, no default port, no fragment, and no slash after a bare host. */
export function normalizeRelayUrl(text: string): string {
  const trimmed = text.trim();
  if (trimmed.length > MAX_URL_LENGTH) {
    throw new Failure(`a relay URL may have at most ${MAX_URL_LENGTH} characters`, 'usage');
  }
  const url = /^wss?:\/\/[^\s\p{C}]+$/iu.test(trimmed) && URL.parse(trimmed);
  if (!url) throw new Failure(whyNot(trimmed), 'usage');
  if (url.username || url.password) {
    throw new Failure('a relay URL cannot hold a user name or password, because every app is given it', 'usage');
  }
  return `${url.protocol}//${url.host}${url.pathname === '/' && !url.search ? '' : url.pathname}${url.search}`;
}

/**
 * A comma parts two relays unless it is inside a path or a query. Even there it does when a URL follows it, but not in
 * the address of a proxy, which lists URLs itself: `wss://proxy.example/?to=wss://a.example,wss://b.example`.
 */
function splitAtCommas(word: string): string[] {
  const urls: string[] = [];
  for (const piece of word.split(/(?=[,;])/)) {
    const pathSoFar = /^\W?\w+:\/\/[^/?]*((?:\/.|\?).*)$/.exec(urls.at(-1) ?? '')?.[1];
    const startsUrl = /^[,;]+\W?(ws|http)s?:\/\//i.test(piece);
    if (pathSoFar && (!startsUrl || /:\/\/|%3A%2F%2F/i.test(pathSoFar))) urls.push(`${urls.pop()}${piece}`);
    else urls.push(piece.replace(/^[,;]/, ''));
  }
  return urls.map((url) => unquote(url.replace(/[,;]+$/, ''))).filter(Boolean);
}

/** Relays as people list them, with commas, semicolons, spaces or newlines between: in one spelling, and once each. */
export function parseRelayList(texts: string | readonly string[]): string[] {
  const urls = [texts].flat().flatMap((text) => {
    const listed = text.split(/\s+/).flatMap(splitAtCommas);
    return listed.length > 0 ? listed : [text];
  });
  return [...new Set(urls.map(normalizeRelayUrl))];
}

function whyNot(text: string): string {
  const [, scheme, address] =
    /^(https?:\/\/)?((?:[\w-]+\.[\w.-]+|localhost)(?::\d+)?(?:\/[\w./-]*)?)$/i.exec(text) ?? [];
  if (address && URL.canParse(`ws://${address}`)) {
    const plain = `ws://${address}`;
    const secure = scheme ? scheme.length === 'https://'.length : !isLoopbackUrl(plain) && !isOnionUrl(plain);
    return `"${text}" is not a relay URL. Did you mean ${secure ? 'wss' : 'ws'}://${address}?`;
  }
  // Whatever else was pasted here may be a key or an invite, so only what starts like a relay URL is repeated.
  const what = /^wss?:[^@]*$/i.test(text) ? `"${visible(text)}"` : 'that';
  return `${what} is not a relay URL. Write one like wss://relay.example.com.`;
}

const hostOf = (url: string): string => URL.parse(url)?.hostname.replace(/\.$/, '') ?? '';

/** Whether the URL means "this machine" to whoever dials it. */
export function isLoopbackUrl(url: string): boolean {
  return /^(127(\.\d+){3}|0\.0\.0\.0|\[::1?\]|\[::ffff:7f\w\w:\w+\]|(.+\.)?localhost)$/.test(hostOf(url));
}

export const isOnionUrl = (url: string): boolean => hostOf(url).endsWith('.onion');

/** A garbled value may hold a password or the URI's secret, which come after these marks. */
const nameOf = (text: string): string => visibleStart(text.replace(/[^/]*@/, '').replace(/[?&#].*/s, ''), 80);

/** The relays of another program's URI as they would be dialled, and a warning for each that cannot be. */
export function usableRelays(named: string[]): { relays: string[]; warnings: string[] } {
  const unusable: string[] = [];
  const relays = named.flatMap((text) => {
    try {
      return parseRelayList(text);
    } catch (error) {
      const name = nameOf(text);
      unusable.push(`“${name}” is unusable${name === text ? `: ${messageOf(error)}` : '.'}`);
      return [];
    }
  });
  if (relays.length === 0) throw new Failure(`The URI has no usable relay. ${unusable[0]}`, 'usage');
  return { relays: [...new Set(relays)], warnings: unusable.map((why) => `Left out of its relays: ${why}`) };
}

export interface Address {
  host: string;
  port: number;
}

/** `HOST:PORT`, `[IPv6]:PORT`, or a port alone, which means loopback. Port 0 is any free port. */
export function parseListen(text: string): Address {
  const [, ipv6, name, port] = /^(?:\[(.+)\]:|([\w.-]*):)?(\d{1,5})$/.exec(text.trim()) ?? [];
  if (port === undefined || Number(port) > 65_535 || (ipv6 !== undefined && isIP(ipv6) !== 6)) {
    throw new Failure('An address to listen on is HOST:PORT, such as 127.0.0.1:4646 or [::1]:4646.', 'usage');
  }
  return { host: ipv6 ?? (name || '127.0.0.1'), port: Number(port) };
}

export const isLoopbackHost = (host: string): boolean =>
  host === 'localhost' || host === '::1' || (isIP(host) === 4 && host.startsWith('127.'));
