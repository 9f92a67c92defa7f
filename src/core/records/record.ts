import * as z from 'zod';
import { sha256Hex } from '../nostr/event.js';
import { GUARD_NAMES } from '../policy/guards.js';
import { SORTS } from '../sorts/table.js';
import { parseJson } from '../text/json.js';

// docs/transcript.md describes this format for those who verify it without bunkerd. A stored record may have been
// tampered with, and an exported one comes from anywhere, so each is parsed.

/** The `prev` of the first record. */
export const GENESIS = '0'.repeat(64);

const text = z.string();
const texts = z.array(text);
const LAST_MS = 253_402_300_799_999;

/** One change in a statement. Hashes stand for its text, since a receipt can show the statement and hide the record. */
const listing = z.strictObject({
  action: text,
  /** Of its `client` and `identity`. */
  parties: text,
  /** Of its `issued`, or else its `detail`. */
  terms: text,
});

/** What a passkey agreed to. Its SHA-256, as compact JSON with sorted keys, is the challenge that the passkey signed. */
const statement = z.strictObject({
  spec: z.literal('bunkerd/approval/v1'),
  /** Names the bunker. */
  auditKey: text,
  /** The page's address. */
  origin: text,
  nonce: text,
  /** Such as `approve` or `invite`. */
  act: text,
  /** The root of the tree over the requests that it approves. */
  requests: text.optional(),
  /** The public key of the app that it pairs or changes. */
  client: text.optional(),
  /** The rest of what was asked for, such as how long to remember it. */
  terms: z.record(text, z.union([text, z.number(), z.boolean()])),
  /** Each change that it agrees to, once. Statements from before there was this field have only the others. */
  changes: z.array(listing).optional(),
});

/** A WebAuthn assertion, with its three parts in base64url. */
export const assertionSchema = z.object({ statement, authenticatorData: text, clientDataJSON: text, signature: text });

/** Shows that a request is among those of a statement, and gives away nothing of the others. */
export const inclusionSchema = z.object({
  /** The hash of the salt and the request's digest. */
  commitment: text,
  /** Left out of a record that does not hold the digest. */
  salt: text.optional(),
  path: texts,
});

const person = { name: text, type: z.enum(['passkey', 'oidc', 'nostr']), subject: text };
/** Who acted, when it was not the owner at a terminal. */
const approver = z.object({ ...person, assertion: assertionSchema.optional(), inclusion: inclusionSchema.optional() });

const link = {
  seq: z.int(),
  /** Milliseconds since 1970. */
  at: z.int().min(0).max(LAST_MS),
  /** The hash of the record before. */
  prev: text,
  /** Who chose `clientName`. Without it, the name counts as the app's own claim. */
  clientNamedBy: z.enum(['app', 'owner', 'nobody']).optional(),
  approver: approver.optional(),
};

const request = z.object({
  type: z.literal('request'),
  ...link,
  id: text,
  client: text,
  clientName: text,
  /** The public key of the token that `client` used, or tried to. */
  token: text.optional(),
  identity: text,
  /** The identity's name. */
  key: text,
  route: text,
  method: text,
  kind: z.number().optional(),
  peer: text.optional(),
  login: z.object({ hosts: texts, httpMethods: texts, doubt: text.optional() }).optional(),
  /** Of an HTTP request, without its query. */
  path: text.optional(),
  agentKey: text.optional(),
  guards: z.array(z.enum(GUARD_NAMES)).optional(),
  decision: z.enum(['allow', 'deny']),
  by: z.enum(['rule', 'guard', 'owner', 'limit', 'timeout', 'protocol', 'error']),
  reason: text,
  ruleId: z.number().optional(),
  digest: text.optional(),
  eventId: text.nullable(),
  /** It was allowed, but the signer failed. */
  error: text.optional(),
  notes: z.record(text, text).optional(),
  /** Why its content was never stored. */
  withheld: z.enum(['secret', 'message', 'limit']).optional(),
  contentHash: text.optional(),
});

const change = z.object({
  type: z.literal('change'),
  ...link,
  action: text,
  client: text.optional(),
  clientName: text.optional(),
  identity: text.optional(),
  key: text.optional(),
  detail: text.optional(),
  /** The first and last record that a `log.*` action is about. */
  range: z.tuple([z.int(), z.int()]).optional(),
  /** Whom an `approver.add` or `approver.remove` is about. An added passkey has its public key and its host name. */
  enrolled: z.object({ ...person, jwk: z.record(text, text).optional(), rpId: text.optional() }).optional(),
  /** The receipt key, as its JWK's `x`, and the audit key's signature for it. */
  voucher: z.object({ x: text, sig: text }).optional(),
  /** The record that a receipt was issued for, and the claims that were asked for if not all. */
  issued: z.object({ record: z.int(), claims: text.optional() }).optional(),
});

const recordSchema = z.discriminatedUnion('type', [request, change]);

export type Listing = z.infer<typeof listing>;
export type Statement = z.infer<typeof statement>;
export type Assertion = z.infer<typeof assertionSchema>;
export type Inclusion = z.infer<typeof inclusionSchema>;
export type RecordedApprover = z.infer<typeof approver>;
export type RequestRecord = z.infer<typeof request>;
export type ChangeRecord = z.infer<typeof change>;
export type TranscriptRecord = RequestRecord | ChangeRecord;
export type Enrolled = NonNullable<ChangeRecord['enrolled']>;
export type Voucher = NonNullable<ChangeRecord['voucher']>;

/** The part of a record that can be pruned. */
const contentSchema = z.object({
  request: z.union(SORTS.flatMap(({ kept }) => kept ?? [])).optional(),
  review: z.object({ summary: text, details: texts, warnings: texts, reason: text }).optional(),
});
export type Content = z.infer<typeof contentSchema>;

export const parseRecord = (body: string): TranscriptRecord | undefined => recordSchema.safeParse(parseJson(body)).data;

export const parseContent = (json: string | null): Content | undefined =>
  json === null ? undefined : contentSchema.safeParse(parseJson(json)).data;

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
