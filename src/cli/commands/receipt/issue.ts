import { readPublicKey } from '../../../core/sdjwt/keys.js';
import type { JsonOption } from '../../options.js';
import { call } from '../../session.js';
import { note, readJwk, report } from '../../terminal.js';
import { doubtLines, revealLines } from './words.js';

interface IssueFlags extends JsonOption {
  disclose?: string[];
  holder?: string;
  anyway?: boolean;
}

export async function issue(id: string, { disclose, anyway, ...options }: IssueFlags): Promise<void> {
  const given = options.holder === undefined ? undefined : await readJwk(options.holder, "the holder's key");
  const holder = given === undefined ? undefined : readPublicKey(given, "The holder's key").jwk;
  const issued = await call('receipt.issue', { id, disclose, holder, anyway });
  report(options, issued, issued.token);
  note(...doubtLines(issued.doubt));
  if (options.json) return;
  if (disclose) return note(`This receipt for record ${issued.seq} reveals:`, ...revealLines(issued.disclosed));
  note(
    `This receipt shows all of record ${issued.seq}: ${issued.disclosed.join(', ')}.`,
    'Before you pass it on, keep only what is needed: `bunkerd receipt present FILE --disclose CLAIM,…`.',
  );
}

export async function printKey(options: JsonOption): Promise<void> {
  const key = await call('receipt.key', {});
  report(options, key, JSON.stringify(key.jwk));
  if (!options.json) note(`The audit key ${key.auditKey} vouches for it. \`receipt verify\` takes either.`);
}
