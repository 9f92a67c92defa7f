import { readHost } from '../kinds/host.js';
import { BLOSSOM_LOGIN, HTTP_LOGIN, RELAY_LOGIN } from '../kinds/table.js';
import { type EventTemplate, tagValues } from '../nostr/event.js';
import { isSigning, type KeyMethod, type KeyRequest } from '../request/request.js';

/** Where a login event can be used. */
export interface Login {
  hosts: string[];
  httpMethods: string[];
  /** What is wrong with its tags. No allow rule covers a login with a doubt. */
  doubt?: string;
}

/** All that a rule can see of a request. The transcript keeps it, so that a dry run can replay the request. */
export interface Subject {
  method: KeyMethod;
  identity: string;
  kind?: number;
  peer?: string;
  login?: Login;
}

/** The tag that names the host, for each kind of login. */
export const HOST_TAGS: ReadonlyMap<number, string> = new Map([
  [HTTP_LOGIN, 'u'],
  [RELAY_LOGIN, 'relay'],
  [BLOSSOM_LOGIN, 'server'],
]);

const MAX_TAGS_READ = 16;

export const isHttpMethod = (text: string): boolean => /^[a-z-]{1,20}$/i.test(text);

function doubtAbout(tag: string, values: string[], readable: boolean): string | undefined {
  if (values.length === 0) return `it has no "${tag}" tag`;
  if (values.length > 1) return `it has ${values.length} "${tag}" tags`;
  return readable ? undefined : `its "${tag}" tag is malformed`;
}

function loginOf(event: EventTemplate): Login | undefined {
  const tag = HOST_TAGS.get(event.kind);
  if (!tag) return undefined;
  const values = tagValues(event, tag);
  const found = values.slice(0, MAX_TAGS_READ).flatMap((value) => readHost(value) ?? []);
  const methods = event.kind === HTTP_LOGIN ? tagValues(event, 'method') : undefined;
  const httpMethods = (methods ?? []).filter(isHttpMethod).slice(0, MAX_TAGS_READ);
  return {
    hosts: found.map(({ host }) => host),
    httpMethods: httpMethods.map((method) => method.toUpperCase()),
    doubt:
      doubtAbout(tag, values, found[0]?.plain ?? false) ??
      (methods && doubtAbout('method', methods, httpMethods.length === 1)),
  };
}

export function subjectOf(request: KeyRequest): Subject {
  const identity = request.signer.pubkey;
  if (!isSigning(request)) return { method: request.method, identity, peer: request.peer };
  const event = request.event_template;
  return { method: 'sign_event', identity, kind: event.kind, login: loginOf(event) };
}

export function loginWarnings({ login }: Subject): string[] {
  return login?.doubt ? [`This login may not be used where or how it seems: ${login.doubt}.`] : [];
}
