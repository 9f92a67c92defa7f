// RFC 9421's signature base and headers, and RFC 9530's digest.

import {
  type InnerList,
  type Item,
  isInnerList,
  parseDictionary,
  serializeDictionary,
  serializeInnerList,
  serializeItem,
} from 'structured-headers';
import { Failure } from '../failure.js';
import type { SignedHeaders } from './call.js';

export interface Message {
  method: string;
  url: URL;
  /** By lower-case name. */
  headers: Readonly<Record<string, string>>;
}

/** A component's name, or its name with parameters. */
export type Component = string | Item;

export interface SignatureInput {
  label: string;
  components: readonly Component[];
  /** In the order in which they are sent. One that is `undefined` is left out. */
  params: Record<string, string | number | undefined>;
}

/** Gives the signature of a base. */
export type SignBase = (base: Buffer) => Uint8Array;

/** Some verifiers refuse a signature that is dated two seconds ahead of their clock. */
export const BACKDATE_S = 5;

const DERIVED = new Map<string, (message: Message) => string>([
  ['@method', ({ method }) => method],
  ['@target-uri', ({ url }) => url.href],
  ['@authority', ({ url }) => url.host],
  ['@scheme', ({ url }) => url.protocol.slice(0, -1)],
  ['@request-target', ({ url }) => url.pathname + url.search],
  ['@path', ({ url }) => url.pathname],
  ['@query', ({ url }) => url.search || '?'],
]);

const toItem = (component: Component): Item => (typeof component === 'string' ? [component, new Map()] : component);

function memberOf(field: string, key: unknown): string | undefined {
  try {
    const member = typeof key === 'string' ? parseDictionary(field).get(key) : undefined;
    return member && (isInnerList(member) ? serializeInnerList(member) : serializeItem(member));
  } catch {
    return undefined;
  }
}

/** `undefined` for a component that the message lacks, or that is not known here. */
export function componentValue(message: Message, component: Component): string | undefined {
  const [name, params] = toItem(component);
  if (typeof name !== 'string') return undefined;
  if (name.startsWith('@')) return params.size === 0 ? DERIVED.get(name)?.(message) : undefined;
  const field = Object.hasOwn(message.headers, name) ? message.headers[name] : undefined;
  if (field === undefined || params.size === 0) return field;
  return params.size === 1 ? memberOf(field, params.get('key')) : undefined;
}

/** With a line break in a value, whoever chose it could write lines of their own into the base. */
export const isPlainValue = (value: string | undefined): boolean => value !== undefined && !/[^\t -~]/.test(value);

function innerList({ components, params }: SignatureInput): InnerList {
  const given = Object.entries(params).flatMap(([name, value]) =>
    value === undefined ? [] : [[name, value] as const],
  );
  return [components.map(toItem), new Map(given)];
}

/** What is signed. `lookUp` gives the value of each component. */
export function signatureBase(input: SignatureInput, lookUp: (component: Item) => string | undefined): Buffer {
  const list = innerList(input);
  const lines = list[0].map((component) => {
    const value = lookUp(component);
    if (!isPlainValue(value)) {
      throw new Failure('a part of the request that the signature must cover is missing, or is not plain ASCII');
    }
    return `${serializeItem(component)}: ${value}\n`;
  });
  return Buffer.from(`${lines.join('')}"@signature-params": ${serializeInnerList(list)}`);
}

/** `Signature-Input` and `Signature`, for one signature or several. */
export function signatureHeaders(signed: { input: SignatureInput; signature: Uint8Array }[]): SignedHeaders {
  const bytes = (signature: Uint8Array): Item => [Uint8Array.from(signature), new Map()];
  return {
    'signature-input': serializeDictionary(new Map(signed.map(({ input }) => [input.label, innerList(input)]))),
    signature: serializeDictionary(new Map(signed.map(({ input, signature }) => [input.label, bytes(signature)]))),
  };
}

/** `Signature-Input` and `Signature` for a request. To cover its body, give it a `content-digest` header first. */
export function signMessage(message: Message, input: SignatureInput, sign: SignBase): SignedHeaders {
  const base = signatureBase(input, (component) => componentValue(message, component));
  return signatureHeaders([{ input, signature: sign(base) }]);
}

/** The value of `Content-Digest`, from the body's SHA-256 in hex. */
export const contentDigest = (sha256: string): string => `sha-256=:${Buffer.from(sha256, 'hex').toString('base64')}:`;
