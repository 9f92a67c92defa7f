import type { EventTemplate } from '../nostr/event.js';
import type { Valuable } from '../nostr/valuables.js';
import type { Limits } from '../v0/limits.js';
import { cipherSort } from './cipher.js';
import { eventSort } from './event.js';
import { httpSort } from './http.js';
import type { Sort } from './sort.js';

/** Every sort of request that uses an identity's key or an agent key, and so needs a rule or an approval. */
const LISTED = [eventSort, cipherSort, httpSort];

type Listed = (typeof LISTED)[number];
export type KeyRequest = ReturnType<Listed['parse']>['request'];
export type KeyMethod = Listed['methods'][number];
type AnySort = Sort<KeyRequest, KeyMethod>;

export const SORTS: readonly AnySort[] = LISTED;
export const KEY_METHODS: readonly KeyMethod[] = SORTS.flatMap((sort) => sort.methods);

const BY_SPEC = new Map(SORTS.map((sort) => [sort.spec, sort]));
const BY_METHOD = new Map<string, AnySort>(SORTS.flatMap((sort) => sort.methods.map((method) => [method, sort])));

export const sortOf = (request: KeyRequest): AnySort => BY_SPEC.get(request.spec) as AnySort;
export const sortFor = (method: KeyMethod): AnySort => BY_METHOD.get(method) as AnySort;

export const isKeyMethod = (method: string): method is KeyMethod => BY_METHOD.has(method);
export const methodOf = (request: KeyRequest): KeyMethod => sortOf(request).methodOf(request);
export const eventOf = (request: KeyRequest): EventTemplate | undefined => sortOf(request).event?.(request);
export const kindOf = (request: KeyRequest): number | null => eventOf(request)?.kind ?? null;
export const valuablesOf = (request: KeyRequest): Valuable[] => sortOf(request).holds?.(request) ?? [];
export const reveals = (method: string): boolean => isKeyMethod(method) && sortFor(method).reveals(method);

/** Throws a `Failure` that gives the limit and the actual size. */
export function checkLimits(request: KeyRequest, limits: Limits): void {
  sortOf(request).check(request, { name: 'local', ciphers: true, limits });
}
