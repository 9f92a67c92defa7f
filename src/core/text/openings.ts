/**
 * A NIP-46 error is only words. The bunker starts with one of these when an error is not a decision, and a job goes by
 * them to tell a timeout or a fault from a denial. Jobs may run another release, so the words never change.
 */
export const OPENING = {
  expired: 'the request expired',
  tooOld: 'the request grew too old',
  misdated: 'the request is dated',
  malformed: 'malformed',
  tooLarge: 'too large',
  internal: 'internal error',
  unknownMethod: 'unknown method',
  cannotDecrypt: 'cannot decrypt',
  cannotSign: 'cannot sign',
  unmetChallenge: "the site's Accept-Signature cannot be met",
  unknownKey: 'this key is not paired',
} as const;

export type Opening = keyof typeof OPENING;

export const openingOf = (error: string): Opening | undefined =>
  (Object.keys(OPENING) as Opening[]).find((name) => error.startsWith(OPENING[name]));
