import { sha256Hex } from '../nostr/event.js';
import type { RequestHead } from './request.js';

/** Compact JSON with the keys of every object sorted. Like `JSON.stringify`, it leaves out `undefined` members. */
export function canonicalJson(value: unknown): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value) ?? 'null';
  if (Array.isArray(value)) return `[${value.map(canonicalJson).join(',')}]`;
  let members = '';
  for (const key of Object.keys(value).sort()) {
    const member = (value as Record<string, unknown>)[key];
    if (member !== undefined) members += `${members && ','}${JSON.stringify(key)}:${canonicalJson(member)}`;
  }
  return `{${members}}`;
}

/** What an approval names: the SHA-256 of the whole request, review context included. */
export function approvalDigest(request: RequestHead): string {
  return sha256Hex(canonicalJson(request));
}
