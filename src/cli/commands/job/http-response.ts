import { isUtf8 } from 'node:buffer';
import { accessSync, constants, createWriteStream, existsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { connect } from '../../../client/index.js';
import { codeOf, Failure, messageOf } from '../../../core/failure.js';
import { formatDuration } from '../../../core/text/duration.js';
import { safeJson, visible, visibleLines } from '../../../core/text/visible.js';
import { note } from '../../terminal/output.js';
import { send } from '../../terminal/stream.js';
import { connectOptions } from './flags.js';
import { type Data, type FetchFlags, requestOf } from './http-request.js';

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
