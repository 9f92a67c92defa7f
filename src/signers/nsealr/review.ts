// What an nSealr device shows its owner, and the digest that it computes over that. Every word here is hashed.
import { type EventTemplate, sha256Hex } from '../../nostr/event.js';
import { canonicalJson } from '../../request/digest.js';
import type { NsealrSigningRequest } from './wire.js';

export function deviceReview({ kind, created_at, content, tags }: EventTemplate, pubkey: string) {
  const content_utf8_bytes = Buffer.byteLength(content);
  return { kind, created_at, author_pubkey: pubkey, content, content_utf8_bytes, tag_count: tags.length, tags };
}

export function devicePages({ kind, created_at, content, tags }: EventTemplate, pubkey: string) {
  const tagLines = tags.flatMap((tag, i) => [`Tag ${i + 1}/${tags.length}`, ...(tag.length ? tag : ['empty tag'])]);
  return [
    { title: 'Event', lines: [`Kind ${kind}`, `Created ${created_at}`, 'Author', pubkey], action: 'next' },
    { title: 'Content', lines: [content], action: 'next' },
    { title: 'Tags', lines: tags.length ? tagLines : ['No tags'], action: 'next' },
    { title: 'Decision', lines: ['Approve signing only if all pages match.'], action: 'approve_or_reject' },
  ];
}

/** The digest to which a device that holds `pubkey` binds its owner's approval. */
export function deviceDigest({ version, method, request_id, params }: NsealrSigningRequest, pubkey: string): string {
  const { event_template } = params;
  const review = deviceReview(event_template, pubkey);
  const pages = devicePages(event_template, pubkey);
  return sha256Hex(canonicalJson({ version, method, request_id, event_template, review, pages }));
}
