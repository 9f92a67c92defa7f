import { type BunkerClient, connect } from '../../../client/index.js';
import { readToken } from '../../../client/options.js';
import { completeTemplate, type Template } from '../../../client/signer.js';
import { Failure } from '../../../core/failure.js';
import { formatBunkerUri } from '../../../core/nip46/uri.js';
import { eachJson } from '../../../core/text/json-stream.js';
import { safeJson, visibleStart } from '../../../core/text/visible.js';
import { note, send } from '../../terminal.js';
import { connectOptions, type JobFlags } from './flags.js';

const FIELDS = ['kind', 'created_at', 'content', 'tags', 'pubkey', 'id', 'sig'];
const YEAR_5000 = Date.UTC(5000, 0) / 1000;

/** A mistyped `content` would have an empty event signed. */
function checkTemplate(value: unknown, place: string): asserts value is Template {
  if (completeTemplate(value).created_at >= YEAR_5000) {
    throw new Failure('created_at seems to be in milliseconds. Give it in seconds, or leave it out.', 'usage');
  }
  const fields = Object.keys(value as object);
  const unknown = fields.filter((name) => !FIELDS.includes(name)).map((name) => `"${visibleStart(name, 24)}"`);
  if (unknown.length === 0) return;
  if (!fields.includes('content')) throw new Failure(`It has ${unknown[0]} and no "content". Rename it.`, 'usage');
  note(`${place}: left out ${unknown.slice(0, 5).join(', ')}, which an event does not have.`);
}

/** One at a time and in order, stopping at the first failure, so that the nth line printed is the nth template. */
export async function signEach(flags: JobFlags): Promise<void> {
  // Read now, so that a missing token is not found out only after a template has been typed.
  const uri = formatBunkerUri(await readToken(flags));
  let bunker: BunkerClient | undefined;
  let signed = 0;
  if (process.stdin.isTTY) note('Type a template, such as {"kind": 1, "content": "hello"}. Ctrl-D ends.');
  try {
    for await (const { value, line } of eachJson(process.stdin, 'The input')) {
      for (const [at, template] of (Array.isArray(value) ? value : [value]).entries()) {
        const place = `Line ${line}${Array.isArray(value) ? `, template ${at + 1}` : ''}`;
        try {
          checkTemplate(template, place);
          bunker ??= await connect({ ...connectOptions(flags), uri });
          if (!(await send(`${safeJson(await bunker.signEvent(template))}\n`))) return;
        } catch (error) {
          if (!(error instanceof Failure) || place === 'Line 1') throw error;
          throw new Failure(`${place}: ${error.message}`, error.code);
        }
        signed++;
      }
    }
  } finally {
    bunker?.close();
  }
  if (signed > 0) return;
  throw new Failure(`No template was given. Try: echo '{"kind": 1, "content": "hello"}' | bunkerd sign`, 'usage');
}
