import type { EventTemplate } from '../nostr/event.js';
import { tagValues } from '../nostr/event.js';
import { visibleStart } from '../text/visible.js';
import { readHost } from './host.js';
import type { Kind, Occasion } from './kind.js';
import type { Meaning } from './words.js';
import { count, oneOf, places } from './words.js';

/** Where a login event can be used. */
export interface Login {
  hosts: string[];
  httpMethods: string[];
  /** What is wrong with its tags. No allow rule covers a login with a doubt. */
  doubt?: string;
}

const MAX_TAGS_READ = 16;

export const isHttpMethod = (text: string): boolean => /^[a-z-]{1,20}$/i.test(text);

function doubtAbout(tag: string, values: string[], readable: boolean): string | undefined {
  if (values.length === 0) return `it has no "${tag}" tag`;
  if (values.length > 1) return `it has ${values.length} "${tag}" tags`;
  return readable ? undefined : `its "${tag}" tag is malformed`;
}

export function readLogin(event: EventTemplate, { hostTag: tag, httpMethod }: NonNullable<Kind['login']>): Login {
  const values = tagValues(event, tag);
  const found = values.slice(0, MAX_TAGS_READ).flatMap((value) => readHost(value) ?? []);
  const methods = httpMethod ? tagValues(event, 'method') : undefined;
  const httpMethods = (methods ?? []).filter(isHttpMethod).slice(0, MAX_TAGS_READ);
  return {
    hosts: found.map(({ host }) => host),
    httpMethods: httpMethods.map((method) => method.toUpperCase()),
    doubt:
      doubtAbout(tag, values, found[0]?.plain ?? false) ??
      (methods && doubtAbout('method', methods, httpMethods.length === 1)),
  };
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
