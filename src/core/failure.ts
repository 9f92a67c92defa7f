import type { z } from 'zod';

/** What a caller can act on without reading the message. */
export type FailureCode =
  /** The input was wrong: exit code 2. */
  | 'usage'
  /** The vault must be opened first. */
  | 'locked'
  /** Only the daemon can do this. */
  | 'not-running'
  /** The passphrase was wrong. */
  | 'passphrase'
  /** A later release wrote the file. */
  | 'newer'
  /** The file may not be opened or written. */
  | 'access'
  /** For a job: the bunker said no. Exit code 3. */
  | 'denied'
  /** For a job: the bunker is there, and no decision came in time. Exit code 4. */
  | 'timed-out'
  /** For a job: the bunker does not answer. Exit code 5. */
  | 'unreachable'
  | 'failed';

/**
 * An expected error. Its message names the cause and the fix, and may be shown to the owner, sent to a client and
 * recorded, so it never holds a secret or message plaintext.
 */
export class Failure extends Error {
  constructor(
    message: string,
    readonly code: FailureCode = 'failed',
  ) {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system, SQLite or library error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** `name` stands for the params as a whole in the error. */
export function parseParams<Schema extends z.ZodType>(schema: Schema, params: unknown, name: string): z.output<Schema> {
  const parsed = schema.safeParse(params);
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  throw new Failure(`Bad value for ${issue?.path.join('.') || name}: ${issue?.message}`, 'usage');
}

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
