import { type EventTemplate, tagValues } from '../nostr/event.js';
import { formatDuration } from '../text/duration.js';
import { visibleStart } from '../text/visible.js';
import { readHost } from './host.js';
import type { LoginKind, Occasion } from './kind.js';
import { count, inWords, type Meaning, oneOf, places } from './words.js';

/** Where a login event can be used. */
export interface Login {
  /** With no doubt and no host, it works at every host. */
  hosts: string[];
  httpMethods: string[];
  /** What is wrong with its tags. No allow rule covers a login with a doubt. */
  doubt?: string;
}

const MAX_TAGS_READ = 16;

export const isHttpMethod = (text: string): boolean => /^[a-z-]{1,20}$/i.test(text);

function doubtAbout(tag: string, values: string[], readable: boolean, most = 1): string | undefined {
  if (values.length === 0) return `it has no "${tag}" tag`;
  if (values.length > most) return `it has ${values.length} "${tag}" tags`;
  return readable ? undefined : `its "${tag}" tag is malformed`;
}

export function readLogin(event: EventTemplate, kind: LoginKind): Login {
  const { hostTag: tag, httpMethod } = kind;
  const values = tagValues(event, tag);
  const found = values.slice(0, MAX_TAGS_READ).flatMap((value) => readHost(value) ?? []);
  const methods = httpMethod ? tagValues(event, 'method') : undefined;
  const httpMethods = (methods ?? []).filter(isHttpMethod).slice(0, MAX_TAGS_READ);
  const plain = found.length === values.length && found.every((it) => it.plain);
  const anywhere = values.length === 0 && kind.mayNameNoHost?.(event);
  return {
    hosts: found.map(({ host }) => host),
    httpMethods: httpMethods.map((method) => method.toUpperCase()),
    doubt:
      (anywhere ? undefined : doubtAbout(tag, values, plain, kind.severalHosts ? MAX_TAGS_READ : 1)) ??
      (methods && doubtAbout('method', methods, httpMethods.length === 1)),
  };
}

/** Each `expiration` tag, in seconds. One that is not a number never comes. */
const expirations = (event: EventTemplate): number[] =>
  tagValues(event, 'expiration').map((text) => (/^\d+$/.test(text) ? Number(text) : Number.POSITIVE_INFINITY));

/** The moment, in milliseconds, from which a server refuses this login. */
export function loginLapsesAt(event: EventTemplate, { lifetime = Number.POSITIVE_INFINITY }: LoginKind): number {
  return 1000 * expirations(event).reduce((a, b) => Math.min(a, b), event.created_at + lifetime);
}

const DAY = 86_400;
/** How far ahead of ours an app's clock may be, in seconds, before its login counts as lasting longer. */
const CLOCK_LEEWAY = 3600;

const blossomVerbs = (event: EventTemplate): string[] => tagValues(event, 't').map((verb) => verb.trim().toLowerCase());

/** In seconds. A server may read any of several expirations, so this is by the latest. */
function blossomLifetime(event: EventTemplate, from: number): number {
  const times = expirations(event);
  return times.length === 0 ? Number.POSITIVE_INFINITY : times.reduce((a, b) => Math.max(a, b)) - from;
}

export function isBriefUpload(event: EventTemplate): boolean {
  const verbs = blossomVerbs(event);
  const uploads = verbs.length > 0 && verbs.every((verb) => verb === 'upload' || verb === 'media');
  return uploads && blossomLifetime(event, event.created_at) <= DAY;
}

export function blossomWarning(event: EventTemplate, { now }: { now: number }): string | undefined {
  const lifetime = blossomLifetime(event, Math.min(event.created_at, now / 1000 + CLOCK_LEEWAY));
  const faults = [
    ...(blossomVerbs(event).includes('delete') ? ['lets the app delete your files'] : []),
    ...(lifetime > 1000 * 365 * DAY
      ? ['never expires']
      : lifetime > DAY
        ? [`lasts for ${formatDuration(lifetime * 1000)}`]
        : []),
  ];
  return faults.length > 0 ? `This media server login ${inWords(faults)}.` : undefined;
}

export function httpAuth({ event }: Occasion): Meaning {
  const method = oneOf(tagValues(event, 'method'), (name) => visibleStart(name, 10), 'request');
  return [`HTTP ${method} to ${places(event, 'u', 'no stated address')}`, 'The app can make this web request as you.'];
}

export function blossomAuth({ event }: Occasion): Meaning {
  const action = oneOf(tagValues(event, 't'), (verb) => visibleStart(verb, 10), 'use');
  const files = tagValues(event, 'x').length;
  const what = files > 0 ? count(files, 'file') : 'files';
  return [`Media server: ${action} ${what} on ${places(event, 'server', 'any server')}`];
}

export const relayAuth = ({ event }: Occasion): Meaning => [`Log in to ${places(event, 'relay', 'no stated relay')}`];
