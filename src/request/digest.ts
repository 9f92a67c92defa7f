import { sha256Hex } from '../nostr/event.js';
import type { RequestHead } from './request.js';

/** Compact JSON with the keys of every object sorted. Like `JSON.stringify`, it leaves out `undefined` members. */
export function canonicalJson(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(canonicalJson).join(',')}]`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value) ?? 'null';
  const members = Object.entries(value)
    .filter(([, member]) => member !== undefined)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([key, member]) => `${JSON.stringify(key)}:${canonicalJson(member)}`);
  return `{${members.join(',')}}`;
}

/** What an approval names: the SHA-256 of the whole request, review context included. */
export function approvalDigest(request: RequestHead): string {
  return sha256Hex(canonicalJson(request));
}
