import * as z from 'zod';
import { OPENING } from '../failure.js';
import { MAX_JSON_DEPTH, parseJson } from '../text/json.js';

/** The client's own id for a request. It is echoed, and means nothing else. */
export type MessageId = string | number;

export interface RequestMessage {
  id: MessageId;
  method: string;
  params: string[];
  /** Set when the message can be answered but not served. */
  fault?: string;
}

export type Answer = { result: string } | { error: string };

const idSchema = z.union([z.string().max(256), z.number()]);
const requestSchema = z.object({ id: idSchema, method: z.string().min(1), params: z.unknown().optional() });
// nak sends `null` for no params, and some clients send it for an absent secret.
const paramsSchema = z.array(z.string().nullable()).max(16).nullish();
const responseSchema = z.object({ id: idSchema, result: z.string().nullish(), error: z.string().nullish() });

/** Method names are recorded, so one that is not a plain word is replaced. */
const UNNAMED = '(invalid)';

/** `undefined` for a message that gets no answer: it has no id to answer to, or is itself an answer. */
export function parseRequest(plaintext: string): RequestMessage | undefined {
  const json = parseJson(plaintext);
  if (json === undefined) {
    const id = /"id"\s*:\s*"([^"\\]{1,256})"/.exec(plaintext)?.[1];
    const fault = `${OPENING.malformed} request: it is not JSON, or nests more than ${MAX_JSON_DEPTH} deep`;
    return id && plaintext.includes('"method"') ? { id, method: UNNAMED, params: [], fault } : undefined;
  }
  const { data } = requestSchema.safeParse(json);
  if (!data) return undefined;
  const method = /^[\w.-]{1,40}$/.test(data.method) ? data.method : UNNAMED;
  const params = paramsSchema.safeParse(data.params);
  if (!params.success) {
    return {
      id: data.id,
      method,
      params: [],
      fault: `${OPENING.malformed} request: params must be a short list of strings`,
    };
  }
  return { id: data.id, method, params: (params.data ?? []).map((param) => param ?? '') };
}

export function formatRequest(id: MessageId, method: string, params: string[]): string {
  return JSON.stringify({ id, method, params });
}

/** Success has no `error` key, and failure has `result: "error"`: the only shapes that every client library reads. */
export function formatAnswer(id: MessageId, answer: Answer): string {
  return JSON.stringify(
    'error' in answer ? { id, result: 'error', error: answer.error } : { id, result: answer.result },
  );
}

/** Another signer's reply, as it sent it: signers differ in how they write "no error". */
export function parseResponse(plaintext: string): z.infer<typeof responseSchema> | undefined {
  return responseSchema.safeParse(parseJson(plaintext)).data;
}

/** Not yet the answer: the app may open this link, and goes on waiting. */
export const formatAuthUrl = (id: MessageId, url: string): string =>
  JSON.stringify({ id, result: 'auth_url', error: url });
