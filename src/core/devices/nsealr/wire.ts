// nSealr's v0 wire form: what its devices are sent and what they answer, whatever carries it.

import * as z from 'zod';
import { Failure, OPENING } from '../../failure.js';
import { type EventTemplate, sha256Hex } from '../../nostr/event.js';
import { hex32 } from '../../nostr/schema.js';
import { checkTemplateLimits, type Limits, LOCAL_LIMITS } from '../../v0/limits.js';
import { canonicalJson, type SigningRequest } from '../../v0/request.js';
import { templateSchema } from '../../v0/template.js';

export const MAX_REQUEST_ID_LENGTH = 128;
export const MAX_REQUEST_BYTES = 704;

/** What the firmware takes. A request's JSON and the frame that carries it have limits of their own. */
export const NSEALR_LIMITS: Limits = {
  ...LOCAL_LIMITS,
  eventBytes: MAX_REQUEST_BYTES,
  contentBytes: 512,
  tags: 16,
  tagFields: 8,
  tagBytes: 64,
  totalTagBytes: 4096,
};

const ANY_KIND: Limits = { ...NSEALR_LIMITS, kinds: [[0, Number.MAX_SAFE_INTEGER]] };

const ID_RULE = `must be 1 to ${MAX_REQUEST_ID_LENGTH} letters, digits and . _ : -`;
export const requestIdSchema = z
  .string(ID_RULE)
  .max(MAX_REQUEST_ID_LENGTH, ID_RULE)
  .regex(/^[A-Za-z0-9._:-]+$/, ID_RULE);

const head = { version: z.literal(1, 'must be 1'), request_id: requestIdSchema };

const requestSchema = z.discriminatedUnion('method', [
  z.strictObject({ ...head, method: z.enum(['get_capabilities', 'get_signing_status', 'get_public_key']) }),
  z.strictObject({
    ...head,
    method: z.literal('sign_event'),
    params: z.strictObject({ event_template: templateSchema.strict() }),
  }),
]);

const gates = z.array(z.string()).refine((list) => new Set(list).size === list.length, 'names a gate twice');

const resultSchema = z
  .strictObject({
    public_key: hex32,
    event: templateSchema.extend({ id: hex32, pubkey: hex32, sig: z.string().regex(/^[0-9a-f]{128}$/) }).strict(),
    capabilities: z.object({
      device: z.object({ name: z.string(), firmware: z.string(), hardware: z.string() }),
      methods: z.array(z.string()),
      signing_enabled: z.boolean(),
      requires_physical_approval: z.boolean(),
    }),
    signing_status: z
      .object({ signing_enabled: z.boolean(), missing_gates: gates, development_accepted_gates: gates.optional() })
      .refine((it) => !it.signing_enabled || it.missing_gates.length === 0, 'is enabled with gates still missing')
      .refine((it) => it.signing_enabled || it.missing_gates.length > 0, 'is disabled, and names no missing gate'),
  })
  .partial()
  .refine((result) => Object.keys(result).length === 1, 'must have exactly one field');

const responseSchema = z.discriminatedUnion('ok', [
  z.strictObject({ ...head, ok: z.literal(true), result: resultSchema }),
  z.strictObject({
    ...head,
    ok: z.literal(false),
    error: z.object({ code: z.string().min(1), message: z.string(), retryable: z.boolean() }),
  }),
]);

export type NsealrRequest = z.infer<typeof requestSchema>;
export type NsealrSigningRequest = Extract<NsealrRequest, { method: 'sign_event' }>;
export type NsealrResponse = z.infer<typeof responseSchema>;
export type NsealrResult = z.infer<typeof resultSchema>;

/** Throws a `Failure` that names the first field at fault. */
export function parseShape<T>(schema: z.ZodType<T>, value: unknown, what: string): T {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  const where = issue?.path.length ? `${issue.path.join('.')}: ` : '';
  throw new Failure(`${OPENING.malformed} ${what}: ${where}${issue?.message.slice(0, 200)}`);
}

export const jsonBytes = (value: unknown): number => Buffer.byteLength(JSON.stringify(value));

export function checkSize(what: string, bytes: number, limit: number): void {
  if (bytes > limit) throw new Failure(`${OPENING.tooLarge}: ${what} has ${bytes} bytes, and the limit is ${limit}`);
}

/** The shape alone, whatever the size. */
export const parseNsealrShape = (value: unknown): NsealrRequest => parseShape(requestSchema, value, 'request');

/** Throws a `Failure` for whatever a device would refuse: the shape, or a size over its limits. */
export function parseNsealrRequest(value: unknown): NsealrRequest {
  const request = parseNsealrShape(value);
  if (request.method === 'sign_event') checkTemplateLimits(request.params.event_template, ANY_KIND);
  checkSize("the request in the device's form", jsonBytes(request), MAX_REQUEST_BYTES);
  return request;
}

/** Checks the shape and the limits of an answer. It says nothing of the signature. */
export function parseNsealrResponse(value: unknown): NsealrResponse {
  const response = parseShape(responseSchema, value, 'answer');
  if (response.ok && response.result.event) checkTemplateLimits(response.result.event, ANY_KIND);
  return response;
}

/** Devices refuse `spec`, `signer` and `review_context`, so those stay on the host. */
export function toNsealrRequest(request: Pick<SigningRequest, 'id' | 'event_template'>): NsealrSigningRequest {
  const { created_at, kind, tags, content } = request.event_template;
  const event_template: EventTemplate = { created_at, kind, tags, content };
  return { version: 1, request_id: request.id, method: 'sign_event', params: { event_template } };
}

/** The size of the JSON that a device answers with when it signs. */
export function responseBytes({ request_id, params }: NsealrSigningRequest): number {
  const event = { id: '0'.repeat(64), pubkey: '0'.repeat(64), ...params.event_template, sig: '0'.repeat(128) };
  return jsonBytes({ version: 1, request_id, ok: true, result: { event } });
}

// What an nSealr device shows its owner, and the digest that it computes over that. Every word here is hashed.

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
