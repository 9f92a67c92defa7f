// From curl's flags to a request. URLs, headers and bodies often hold secrets, so no error here quotes one.

import { isUtf8 } from 'node:buffer';
import { accessSync, constants, createWriteStream, existsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { toSignedUrl } from '../../../client/http.js';
import { connect } from '../../../client/index.js';
import { codeOf, Failure, messageOf } from '../../../core/failure.js';
import { decodeText } from '../../../core/text/decode.js';
import { formatDuration } from '../../../core/text/duration.js';
import { parseJson } from '../../../core/text/json.js';
import { safeJson, visible, visibleLines } from '../../../core/text/visible.js';
import { note, readBytes, readText, send } from '../../terminal.js';
import { connectOptions, type JobFlags } from './flags.js';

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

/** curl's, so that a script that knows it need not change. */
const HTTP_ERROR = 22;

type Output = AsyncIterable<string | Uint8Array>;

const statusOf = ({ status, statusText }: Response) => `${status} ${visible(statusText)}`.trim();

async function* asJson(response: Response): Output {
  const { status, url, headers } = response;
  const bytes = Buffer.from(await response.arrayBuffer());
  const body = isUtf8(bytes) ? { body: bytes.toString() } : { bodyBase64: bytes.toString('base64') };
  yield `${safeJson({ status, url, headers: Object.fromEntries(headers), ...body })}\n`;
}

/** On a terminal, what a server sends stays text. */
async function* forTerminal(body: AsyncIterable<Uint8Array>): Output {
  const decoder = new TextDecoder();
  let text = '\n';
  for await (const chunk of body) {
    if (chunk.includes(0)) throw new Failure('The response is not text. Save it with -o FILE, or pipe it.');
    text = decoder.decode(chunk, { stream: true });
    const pieces = text.replaceAll('\r\n', '\n').split('\t');
    yield pieces.map((piece) => visibleLines(piece).join('\n')).join('\t');
  }
  if (!text.endsWith('\n')) yield '\n';
}

async function* asCurl(response: Response, flags: FetchFlags, withBody: boolean): Output {
  if (flags.include || flags.head) {
    const headers = [...response.headers].map(([name, value]) => `${name}: ${Buffer.from(value, 'latin1')}`);
    yield [`HTTP/1.1 ${statusOf(response)}`, ...headers.map(visible), '', ''].join('\r\n');
  }
  if (!response.body || !withBody) return;
  yield* process.stdout.isTTY && flags.output === undefined ? forTerminal(response.body) : response.body;
}

/** Before the request is made, which may not be one to make twice. */
function checkWritable(file: string): void {
  try {
    const exists = existsSync(file);
    if (exists && statSync(file).isDirectory()) throw new Error('it is a folder');
    accessSync(exists ? file : dirname(file), constants.W_OK);
  } catch (error) {
    const why = codeOf(error) === 'ENOENT' ? 'its folder does not exist' : (codeOf(error) ?? messageOf(error));
    throw new Failure(`Cannot write ${file}: ${why}. Nothing was sent.`);
  }
}

/** fetch says only "fetch failed" or "terminated", and keeps the reason in `cause`. */
function explained(error: unknown): unknown {
  if (!(error instanceof TypeError)) return error;
  const cause = error.cause ?? error;
  return new Failure(
    `The HTTP request failed: ${visible(messageOf(cause).trim() || (codeOf(cause) ?? error.message))}.`,
  );
}

function deadline(ms: number | undefined): AbortSignal {
  const over = new AbortController();
  const late = () =>
    over.abort(new Failure(`Timed out: no whole response within ${formatDuration(ms ?? 0)}.`, 'timed-out'));
  if (ms !== undefined) setTimeout(late, Math.min(ms, 2 ** 31 - 1)).unref();
  return over.signal;
}

export async function fetchAndPrint(target: string, flags: FetchFlags, data: Data[]): Promise<void> {
  const { url, ...request } = await requestOf(target, flags, data);
  const { agentKey, signatureKey } = flags;
  const file = flags.output === '-' ? undefined : flags.output;
  if (file !== undefined) checkWritable(file);
  const bunker = await connect({ ...connectOptions(flags), agentKey, signatureKey, onUnmetChallenge: note });
  try {
    const redirect = flags.location === false ? 'manual' : 'follow';
    const response = await bunker.fetch(url, { ...request, redirect, signal: deadline(flags.maxTime) });
    const isBad = response.status >= 400;
    const fails = isBad && (flags.fail || flags.failWithBody);
    const withBody = !fails || flags.failWithBody === true;
    const output = flags.json ? asJson(response) : asCurl(response, flags, withBody);
    if (file === undefined) {
      for await (const chunk of output) if (!(await send(chunk))) break;
    } else if (withBody) await pipeline(output, createWriteStream(file));
    if (!response.bodyUsed) await response.body?.cancel();
    if (fails || (isBad && !flags.silent))
      note(`bunkerd: ${new URL(response.url).host} answered ${statusOf(response)}.`);
    if (fails) process.exitCode = HTTP_ERROR;
  } catch (error) {
    throw explained(error);
  } finally {
    bunker.close();
  }
}
