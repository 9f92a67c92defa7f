import type { NostrEvent } from '../../nostr/event.js';

/** As much of NIP-01's filter as a reader sends. It always names whose events it wants. */
export interface Filter {
  authors: string[];
  kinds?: number[];
  ids?: string[];
  '#d'?: string[];
  since?: number;
  limit: number;
}

/** Whether an event claims to be what a filter asks for. Relays differ on tags and dates, so those are let pass. */
export const isAskedFor = ({ authors, kinds, ids }: Filter, { pubkey, kind, id }: NostrEvent): boolean =>
  authors.includes(pubkey) && (kinds?.includes(kind) ?? true) && (ids?.includes(id) ?? true);
