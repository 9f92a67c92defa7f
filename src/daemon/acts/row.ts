import type { z } from 'zod';
import type { Caller } from '../authority/caller.js';
import type { Widening } from '../authority/consent.js';
import type { Bunker } from '../bunker.js';

/** The bunker as one call has it. Its `record` names the caller. */
export interface Acting extends Bunker {
  caller: Caller;
  /** The bunker itself, for what outlasts the call. */
  bunker: Bunker;
  /** Aborted when the caller goes away. It is the same for every call on one connection. */
  signal: AbortSignal;
}

/** The callers that each word of a row lets in. */
export const WHO = {
  terminal: ['terminal'],
  login: ['terminal', 'login'],
  approver: ['terminal', 'login', 'message'],
  /** What a browser needs in order to sign in. */
  anyone: ['terminal', 'login', 'stranger'],
} satisfies Record<string, Caller['type'][]>;

/** All that is known of one act. */
export interface Act<Schema extends z.ZodType = z.ZodType, Result = unknown> {
  who: keyof typeof WHO;
  params: Schema;
  /** With the daemon stopped, an act that writes takes the home's lock and, if it can, opens the vault to sign. */
  writes: boolean;
  /** Its result must survive JSON. */
  run(parts: Acting, params: z.output<Schema>): Result | Promise<Result>;
  /**
   * What a passkey must agree to, if this call widens access. It changes nothing. `pinned` replaces params that could
   * come to mean something else while the prompt is open.
   */
  widens?(parts: Acting, params: z.output<Schema>): (Widening & { pinned?: z.output<Schema> }) | undefined;
  /** What every surface tells its user afterwards, safe to show. It joins the result as `said`. */
  words?(result: Result): string;
}

type More<Schema extends z.ZodType, Result> = Pick<Act<Schema, Result>, 'widens' | 'words'>;

function row(writes: boolean) {
  function make<Schema extends z.ZodType, Result>(
    who: Act['who'],
    params: Schema,
    run: Act<Schema, Result>['run'],
    more: More<Schema, Result> & Required<Pick<Act<Schema, Result>, 'words'>>,
  ): Act<Schema, Result & { said: string }>;
  function make<Schema extends z.ZodType, Result>(
    who: Act['who'],
    params: Schema,
    run: Act<Schema, Result>['run'],
    more?: More<Schema, Result>,
  ): Act<Schema, Result>;
  function make(who: Act['who'], params: z.ZodType, run: Act['run'], more?: More<z.ZodType, unknown>): Act {
    return { who, params, writes, run, ...more };
  }
  return make;
}

/** An act that changes nothing with the daemon stopped: it only reads, or it begins with `requireRunning`. */
export const query = row(false);

/** An act that writes, and works with the daemon stopped too. */
export const change = row(true);
