import { Failure, type FailureCode } from '../failure.js';
import { visibleStart } from '../text/visible.js';

// A NIP-46 error is only words. These are bunkerd's for what is not a decision; any others count as a denial.
const MEANINGS: [words: RegExp, code: FailureCode, lead: string][] = [
  [/^the request (?:expired|grew too old)/, 'timed-out', 'Timed out'],
  [/^(?:malformed|too large|internal error|unknown method|cannot decrypt)/, 'failed', 'The bunker could not do it'],
  [/^(?:the site|the agent key|only the profile|Accept-Signature)/, 'failed', 'The bunker could not do it'],
];

/** The bunker does not know our client key, or no longer does. */
export class NotPaired extends Failure {}

/** Another make of signer may quote what it was sent, so the token's secret is taken out. */
export function refusal(words: string, secret: string | undefined): Failure {
  const [, code = 'denied', lead = 'Denied'] = MEANINGS.find(([pattern]) => pattern.test(words)) ?? [];
  const message = `${lead}: ${visibleStart(secret ? words.replaceAll(secret, '…') : words, 500)}`;
  return new (/\bis not (?:paired|connected)\b/.test(words) ? NotPaired : Failure)(message, code);
}
