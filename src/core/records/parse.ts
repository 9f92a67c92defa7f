import * as z from 'zod';
import { GUARD_NAMES } from '../policy/guards.js';
import { SORTS } from '../sorts/table.js';
import { parseJson } from '../text/json.js';
import type { Content, TranscriptRecord } from './record.js';

// A stored record may have been tampered with, and an exported one comes from anywhere.

const text = z.string();
const texts = z.array(text);
const LAST_MS = 253_402_300_799_999;
const person = { name: text, type: z.enum(['passkey', 'oidc', 'nostr']), subject: text };
const statement = z.strictObject({
  spec: z.literal('bunkerd/approval/v1'),
  auditKey: text,
  origin: text,
  nonce: text,
  act: text,
  requests: text.optional(),
  client: text.optional(),
  terms: z.record(text, z.union([text, z.number(), z.boolean()])),
  changes: z.array(z.strictObject({ action: text, parties: text, terms: text })).optional(),
});
export const assertionSchema = z.object({ statement, authenticatorData: text, clientDataJSON: text, signature: text });
export const inclusionSchema = z.object({ commitment: text, salt: text.optional(), path: texts });
const approver = z.object({
  ...person,
  assertion: assertionSchema.optional(),
  inclusion: inclusionSchema.optional(),
});
const link = {
  seq: z.int(),
  at: z.int().min(0).max(LAST_MS),
  prev: text,
  clientNamedBy: z.enum(['app', 'owner', 'nobody']).optional(),
  approver: approver.optional(),
};

const recordSchema: z.ZodType<TranscriptRecord> = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('request'),
    ...link,
    id: text,
    client: text,
    clientName: text,
    token: text.optional(),
    identity: text,
    key: text,
    route: text,
    method: text,
    kind: z.number().optional(),
    peer: text.optional(),
    login: z.object({ hosts: texts, httpMethods: texts, doubt: text.optional() }).optional(),
    path: text.optional(),
    agentKey: text.optional(),
    guards: z.array(z.enum(GUARD_NAMES)).optional(),
    decision: z.enum(['allow', 'deny']),
    by: z.enum(['rule', 'guard', 'owner', 'limit', 'timeout', 'protocol', 'error']),
    reason: text,
    ruleId: z.number().optional(),
    digest: text.optional(),
    eventId: text.nullable(),
    error: text.optional(),
    notes: z.record(text, text).optional(),
    withheld: z.enum(['secret', 'message', 'limit']).optional(),
    contentHash: text.optional(),
  }),
  z.object({
    type: z.literal('change'),
    ...link,
    action: text,
    client: text.optional(),
    clientName: text.optional(),
    identity: text.optional(),
    key: text.optional(),
    detail: text.optional(),
    range: z.tuple([z.int(), z.int()]).optional(),
    enrolled: z.object({ ...person, jwk: z.record(text, text).optional(), rpId: text.optional() }).optional(),
    voucher: z.object({ x: text, sig: text }).optional(),
    issued: z.object({ record: z.int(), claims: text.optional() }).optional(),
  }),
]);

const contentSchema: z.ZodType<Content> = z.object({
  request: z.union(SORTS.flatMap(({ kept }) => kept ?? [])).optional(),
  review: z.object({ summary: text, details: texts, warnings: texts, reason: text }).optional(),
});

export const parseRecord = (body: string): TranscriptRecord | undefined => recordSchema.safeParse(parseJson(body)).data;

export const parseContent = (json: string | null): Content | undefined =>
  json === null ? undefined : contentSchema.safeParse(parseJson(json)).data;
