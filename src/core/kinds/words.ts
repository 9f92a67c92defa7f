import { type EventTemplate, isHex32, tagValues, toNpub } from '../nostr/event.js';
import { isObject } from '../text/json.js';
import { visibleStart } from '../text/visible.js';
import { count } from '../text/words.js';

export { count };

/** What a request means: one line, then the facts that the line leaves out. */
export type Meaning = [summary: string, ...details: (string | undefined | false)[]];

/** A value from the event, short enough for a summary. The review shows the whole of it among the tags or content. */
export const brief = (text: string): string => visibleStart(text, 48);
export const quoted = (text: string): string => `“${brief(text)}”`;

/** Whom a review can name. */
export interface Company {
  /** The identity that would sign. */
  self?: string;
  /** What someone calls themselves, where that is known. */
  nameOf?(pubkey: string): string | undefined;
}

/** Anyone can take any name, so it never stands in place of the key, and cannot close its own quotes. */
function claim(pubkey: string, { nameOf }: Company): string {
  const name = nameOf?.(pubkey);
  return name ? `“${visibleStart(name.replace(/["“”„‟″＂]/g, "'"), 24)}” (their own claim) ` : '';
}

export function person(pubkey: string | undefined, company: Company = {}): string {
  if (pubkey === undefined) return 'someone';
  if (pubkey === company.self) return 'yourself';
  if (!isHex32(pubkey)) return `an invalid key (${visibleStart(pubkey, 16)})`;
  const npub = toNpub(pubkey);
  return `${claim(pubkey, company)}${npub.slice(0, 13)}…${npub.slice(-6)}`;
}

export const fullKey = (pubkey: string, company: Company = {}): string =>
  isHex32(pubkey) ? claim(pubkey, company) + toNpub(pubkey) : brief(pubkey);

/** The first of several values, admitting to the rest: a server may well read another one. */
export function oneOf(values: string[], show: (value: string) => string, none: string): string {
  const [first, ...rest] = new Set(values);
  if (first === undefined) return none;
  return rest.length === 0 ? show(first) : `${show(first)} and ${count(rest.length, 'other')}`;
}

/**
 * The host that a URL really names, and its path. Parsing drops a `trusted.example@` disguise and turns look-alike
 * letters into punycode. A long host loses its start, because the end says who owns it.
 */
export function place(text: string): string {
  const address = text.includes('://') ? text : `https://${text}`;
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url?.host) return `an invalid address (${brief(text)})`;
  const host = url.host.length > 40 ? `…${url.host.slice(-39)}` : url.host;
  return visibleStart(host, 41) + (url.pathname === '/' ? '' : visibleStart(url.pathname, 32));
}

/** A line for each of the first few items, and a count of the rest. */
export function listed<T>(items: T[], line: (item: T) => string): string[] {
  const shown = items.slice(0, 20).map(line);
  return items.length > shown.length ? [...shown, `…and ${count(items.length - shown.length, 'other')}`] : shown;
}

export function jsonObject(text: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return isObject(value) ? { ...value } : undefined;
  } catch {
    return undefined;
  }
}

export function utcTime(seconds: number): string {
  const date = new Date(seconds * 1000);
  if (Number.isNaN(date.getTime())) return `${seconds} (beyond any calendar)`;
  return date.toISOString().replace('T', ' ').replace('.000Z', ' UTC');
}

export const places = (event: EventTemplate, tag: string, none: string): string =>
  oneOf(tagValues(event, tag), place, none);

export const NO_EARLIER = 'No earlier one is known here, so there is nothing to compare it with.';

export const syncAdvice = (synced: boolean | undefined): string =>
  synced
    ? 'Your relays have shown no earlier one. If another relay has it, add that one with `bunkerd key sync`.'
    : 'No earlier one is known here: `bunkerd key sync` reads yours from relays.';

/** "a", "a and b", "a, b and c". */
export const inWords = (items: string[]): string => items.join(', ').replace(/, (?!.*, )/, ' and ');
