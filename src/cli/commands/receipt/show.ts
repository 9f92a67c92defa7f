import { Failure } from '../../../core/failure.js';
import { present } from '../../../core/receipts/present.js';
import { verify } from '../../../core/receipts/verify.js';
import { parseDuration } from '../../../core/text/duration.js';
import { parsePast } from '../../../core/text/time.js';
import type { JsonOption } from '../../options.js';
import { note, readJwk, readToken, report } from '../../terminal.js';
import { presentedLines, verifiedLines } from './words.js';

interface BindingFlags extends JsonOption {
  aud?: string;
  nonce?: string;
}

async function readBoth(file: string, key: string | undefined, what: string) {
  if (file === '-' && key === '-')
    throw new Failure('Only one of the token and the key can be on standard input.', 'usage');
  return [await readToken(file), key === undefined ? undefined : await readJwk(key, what)] as const;
}

export async function presentFile(file: string, options: BindingFlags & { disclose: string[]; holder?: string }) {
  const [token, holder] = await readBoth(file, options.holder, "the holder's key");
  const presented = await present(token, { ...options, holder });
  report(options, presented, presented.token);
  note(...presentedLines(presented, options.aud));
}

export async function verifyFile(
  file: string,
  { at, maxAge, ...options }: BindingFlags & { jwk?: string; auditKey?: string; at?: string; maxAge?: string },
) {
  const [token, jwk] = await readBoth(file, options.jwk, "the issuer's key");
  const now = at === undefined ? undefined : parsePast(at, Date.now()).start;
  const maxAgeMs = maxAge === undefined ? undefined : parseDuration(maxAge);
  const verified = await verify(token, { ...options, jwk, now, maxAgeMs });
  report(options, verified, ...verifiedLines(verified));
}
