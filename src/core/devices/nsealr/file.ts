// A v0 signing request as a file holds it: bunkerd's form, a device's wire form, or that form in its envelope.

import * as z from 'zod';
import { Failure, messageOf } from '../../failure.js';
import { parseJson } from '../../text/json.js';
import { SIGNING_SPEC, type SigningRequest } from '../../v0/request.js';
import { contextSchema, templateSchema } from '../../v0/template.js';
import { decodeSerialFrame, findQrCodes, QrReader, SERIAL_PREFIX } from './frames.js';
import { type NsealrSigningRequest, parseNsealrShape, parseShape, requestIdSchema } from './wire.js';

// Strict, because a field that was dropped here would be missing from the digest.
const signingSchema = z.strictObject({
  spec: z.literal(SIGNING_SPEC, `must be "${SIGNING_SPEC}"`),
  id: requestIdSchema,
  signer: z.strictObject({ pubkey: z.string().regex(/^[0-9a-f]{64}$/, 'must be 64 lower-case hex digits') }),
  event_template: templateSchema.strict(),
  review_context: contextSchema,
});

/** Throws a `Failure` that names the field at fault. Limits are checked apart, since they depend on the route. */
export const parseSigningRequest = (value: unknown): SigningRequest => parseShape(signingSchema, value, 'request');

function unwrap(text: string): unknown {
  if (text.startsWith(SERIAL_PREFIX)) return decodeSerialFrame(text).value;
  const reader = new QrReader();
  for (const code of findQrCodes(text)) {
    const message = reader.add(code);
    if (message) return message.value;
  }
  const { have, total } = reader.progress;
  throw new Failure(`it has only ${have} of ${total} frames`);
}

function readValue(text: string): unknown {
  if (text === '') throw new Failure('the file is empty');
  if (/^(QR-Code:)?nsealr1[af]?:/.test(text)) {
    try {
      return unwrap(text);
    } catch (error) {
      throw new Failure(`corrupt envelope: ${messageOf(error)}`);
    }
  }
  const json = parseJson(text);
  if (json !== undefined) return json;
  throw new Failure('the file is not JSON. Look for a trailing comma, a comment or curly quotes');
}

export function readSigningRequest(text: string): SigningRequest | NsealrSigningRequest {
  const value = readValue(text.trim());
  const has = (field: string) => value instanceof Object && field in value;
  if (has('spec')) return parseSigningRequest(value);
  // nSealr's vectors keep theirs under `request`.
  const wire = value instanceof Object && 'request' in value && !has('version') ? value.request : value;
  if (wire === value && !has('version') && !has('method')) {
    throw new Failure('not a v0 request: expected a JSON object with "spec", or with "version" and "method"');
  }
  const request = parseNsealrShape(wire);
  if (request.method !== 'sign_event')
    throw new Failure(`this is a valid ${request.method} request, with nothing to sign`);
  return request;
}
