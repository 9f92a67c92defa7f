import { Failure, type FailureCode, type Opening, openingOf } from '../core/failure.js';
import { visibleStart } from '../core/text/visible.js';

const LEADS = { denied: 'Denied', 'timed-out': 'Timed out', failed: 'The bunker could not do it' };

/** Any other error counts as a denial. */
const CODES: Record<Opening, FailureCode & keyof typeof LEADS> = {
  expired: 'timed-out',
  tooOld: 'timed-out',
  misdated: 'failed',
  malformed: 'failed',
  tooLarge: 'failed',
  internal: 'failed',
  unknownMethod: 'failed',
  cannotDecrypt: 'failed',
  cannotSign: 'failed',
  unmetChallenge: 'failed',
  unknownKey: 'denied',
};

/** An error that the bunker answered with. */
class Refusal extends Failure {
  constructor(
    words: string,
    readonly opening: Opening | undefined,
  ) {
    const code = opening ? CODES[opening] : 'denied';
    super(`${LEADS[code]}: ${visibleStart(words, 500)}`, code);
  }
}

/** Another make of signer may quote what it was sent, so the token's secret is taken out. */
export const refusal = (words: string, secret: string | undefined): Failure =>
  new Refusal(secret ? words.replaceAll(secret, '…') : words, openingOf(words));

export const isRefusal = (error: unknown, opening: Opening): error is Failure =>
  error instanceof Refusal && error.opening === opening;
