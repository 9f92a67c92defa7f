// From curl's flags to a request. URLs, headers and bodies often hold secrets, so no error here quotes one.

import { toSignedUrl } from '../../../client/http/hop.js';
import { Failure, messageOf } from '../../../core/failure.js';
import { decodeText } from '../../../core/text/decode.js';
import { parseJson } from '../../../core/text/json.js';
import { readBytes, readText } from '../../terminal/input.js';
import type { JobFlags } from './flags.js';

export interface FetchFlags extends JobFlags {
  agentKey?: string;
  signatureKey?: boolean;
  request?: string;
  header?: string[];
  include?: boolean;
  head?: boolean;
  output?: string;
  fail?: boolean;
  failWithBody?: boolean;
  location?: boolean;
  maxTime?: number;
  silent?: boolean;
}

export interface Data {
  flag: 'data' | 'binary' | 'raw';
  value: string;
}

/** The body is held in memory, since its digest is signed before it is sent. */
const MAX_BODY_BYTES = 1024 ** 3;
/** A larger body is not searched for what sort of text it is. */
const MAX_TEXT_BYTES = 16 * 1024 ** 2;
const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const FORM = 'application/x-www-form-urlencoded';

function textOf(bytes: Buffer): string {
  try {
    return bytes.length > MAX_TEXT_BYTES ? '' : decodeText(bytes, 'The body');
  } catch {
    return '';
  }
}

const isJson = (text: string) => /^\s*[[{]/.test(text) && parseJson(text) !== undefined;

/** What an editor adds that servers refuse: a byte-order mark or UTF-16 in JSON, and the line ending after a form. */
function asMeant(bytes: Buffer, type: string | undefined): Buffer {
  const text = textOf(bytes);
  if (isJson(text)) return /^\s*[[{][^\0]/.test(bytes.toString('latin1', 0, 1024)) ? bytes : Buffer.from(text);
  const isForm = (type ?? FORM).startsWith(FORM) && /^[^\s=]+=.*\n*$/.test(text);
  return isForm ? Buffer.from(text.replace(/\n+$/, '')) : bytes;
}

async function bodyOf(data: Data[], type: string | undefined): Promise<Buffer | undefined> {
  const parts: Buffer[] = [];
  for (const { flag, value } of data) {
    if (parts.length > 0) parts.push(Buffer.from('&'));
    const isFile = flag !== 'raw' && value.startsWith('@');
    const bytes = isFile ? await readBytes(value.slice(1), 'the body', MAX_BODY_BYTES) : Buffer.from(value);
    parts.push(isFile && flag === 'data' ? asMeant(bytes, type) : bytes);
  }
  return parts.length > 1 ? Buffer.concat(parts) : parts[0];
}

/** As in curl, `Name:` takes a default away, and `Name;` sends it empty. */
async function parseHeaders(given: string[]): Promise<{ headers: Headers; named: Set<string> }> {
  const lines: string[] = [];
  for (const text of given) {
    if (!text.startsWith('@')) lines.push(text);
    else lines.push(...(await readText(text.slice(1), 'the headers')).split('\n').filter((line) => line.trim()));
  }
  const headers = new Headers();
  const named = new Set<string>();
  for (const [at, line] of lines.entries()) {
    const [, name = '', value] = /^([^:]*)(?::([^\r\n\0]*)|;)$/.exec(line.trim()) ?? [];
    if (!TOKEN.test(name)) throw new Failure(`Header ${at + 1} is not one line like "Name: value".`, 'usage');
    named.add(name.toLowerCase());
    if (value !== '') headers.append(name, Buffer.from(value ?? '').toString('latin1'));
  }
  return { headers, named };
}

function parseUrl(text: string): URL {
  try {
    return toSignedUrl(text);
  } catch (error) {
    throw new Failure(`Cannot fetch that: ${messageOf(error)}.`, 'usage');
  }
}

export async function requestOf(target: string, flags: FetchFlags, data: Data[]) {
  const url = parseUrl(target);
  const method = (flags.request ?? (flags.head ? 'HEAD' : data.length > 0 ? 'POST' : 'GET')).toUpperCase();
  if (!TOKEN.test(method) || /^(?:CONNECT|TRAC[EK])$/.test(method)) {
    throw new Failure('-X takes a method such as GET, POST, PUT, PATCH or DELETE.', 'usage');
  }
  if (data.length > 0 && /^(?:GET|HEAD)$/.test(method)) {
    throw new Failure(`A ${method} request has no body. Put the values in the URL, or use -X POST.`, 'usage');
  }
  if (flags.agentKey === '')
    throw new Failure('--agent-key is empty. Give a name, or leave it out for NIP-98.', 'usage');
  if (flags.signatureKey && !flags.agentKey) throw new Failure('--signature-key needs --agent-key NAME.', 'usage');
  const { headers, named } = await parseHeaders(flags.header ?? []);
  if (headers.has('authorization') && !flags.agentKey) {
    throw new Failure('NIP-98 fills the Authorization header. Leave yours out, or sign with --agent-key.', 'usage');
  }
  const body = await bodyOf(data, headers.get('content-type') ?? undefined);
  const defaults = {
    'user-agent': 'bunkerd',
    // Or the headers that -i prints would be those of other bytes than the body's.
    'accept-encoding': 'identity',
    ...(body && { 'content-type': isJson(textOf(body)) ? 'application/json' : FORM }),
  };
  for (const [name, value] of Object.entries(defaults)) if (!named.has(name)) headers.set(name, value);
  return { url, method, headers, body };
}
