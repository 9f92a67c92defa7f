import type { Login } from '../kinds/logins.js';
import { sha256Hex } from '../nostr/event.js';
import type { GuardName } from '../policy/guards.js';
import type { Review } from '../review/review.js';
import type { KeyRequest } from '../sorts/table.js';
import type { Named } from '../text/visible.js';
import type { Enrolled, RecordedApprover } from './statement.js';

// docs/transcript.md describes this format for those who verify it without bunkerd.

/** The `prev` of the first record. */
export const GENESIS = '0'.repeat(64);

interface Link {
  seq: number;
  /** Milliseconds since 1970. */
  at: number;
  /** The hash of the record before. */
  prev: string;
  /** Who chose `clientName`. Without it, the name counts as the app's own claim. */
  clientNamedBy?: Named['namedBy'];
  approver?: RecordedApprover;
}

export interface RequestRecord extends Link {
  type: 'request';
  id: string;
  client: string;
  clientName: string;
  /** The public key of the token that `client` used, or tried to. */
  token?: string;
  identity: string;
  /** The identity's name. */
  key: string;
  route: string;
  method: string;
  kind?: number;
  peer?: string;
  login?: Login;
  /** Of an HTTP request, without its query. */
  path?: string;
  agentKey?: string;
  guards?: GuardName[];
  decision: 'allow' | 'deny';
  by: 'rule' | 'guard' | 'owner' | 'limit' | 'timeout' | 'protocol' | 'error';
  reason: string;
  ruleId?: number;
  digest?: string;
  eventId: string | null;
  /** It was allowed, but the signer failed. */
  error?: string;
  notes?: Record<string, string>;
  /** Why its content was never stored. */
  withheld?: 'secret' | 'message' | 'limit';
  contentHash?: string;
}

export interface ChangeRecord extends Link {
  type: 'change';
  action: string;
  client?: string;
  clientName?: string;
  identity?: string;
  key?: string;
  detail?: string;
  /** The first and last record that a `log.*` action is about. */
  range?: [number, number];
  enrolled?: Enrolled;
  voucher?: Voucher;
  /** The record that a receipt was issued for, and the claims that were asked for if not all. */
  issued?: { record: number; claims?: string };
}

/** The receipt key, as its JWK's `x`, and the audit key's signature for it. */
export interface Voucher {
  x: string;
  sig: string;
}

export type TranscriptRecord = RequestRecord | ChangeRecord;

/** The part of a record that can be pruned. */
export interface Content {
  request?: KeyRequest;
  review?: Review;
}

export interface ShownRecord {
  record: TranscriptRecord;
  hash: string;
  /** Missing when there never was any, and when it has been pruned. */
  content?: Content;
}

/** A place in the chain. */
export interface Head {
  seq: number;
  hash: string;
}

export interface Checkpoint extends Head {
  sig: string;
}

/** What the audit key signs. A `head` says that this is the newest checkpoint, which a `checkpoint` never does. */
export const signedHash = (type: 'checkpoint' | 'head', { seq, hash }: Head): string =>
  sha256Hex(`bunkerd/transcript/v1 ${type} ${seq} ${hash}`);

export const nameRange = (from: number, to: number): string =>
  from === to ? `record ${from}` : `records ${from} to ${to}`;

/** The columns of `transcript_facets`: client, identity, kind, decision and words. */
export type Facet = [string, string, number, string, string];

/** `kindName` is the name that the record's kind had when it was filed. */
export function facetOf(record: TranscriptRecord, kindName: string | undefined): Facet {
  const { client = '', identity = '', clientName, key } = record;
  const approver = record.approver ? [record.approver.name] : [];
  // Without their numbers most sentences repeat, which keeps the facets few.
  const words = (names: (string | undefined)[], sentence: string) =>
    [clientName, key, ...approver, ...names, sentence.replace(/\b\d\w*/g, '')].join(' ').toLowerCase().toWellFormed();
  if (record.type === 'change') return [client, identity, -1, '', words([record.action], record.detail ?? '')];
  const { kind = -1, decision, method, by, login, reason, error = '' } = record;
  const names = [method, kindName, decision, by, login?.hosts[0]];
  // A token's keys come and go, so its records are filed under the token.
  return [record.token ?? client, identity, kind, decision, words(names, `${reason} ${error}`)];
}
