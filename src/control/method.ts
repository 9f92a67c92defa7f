import type { z } from 'zod';
import type { Bunker } from '../daemon/bunker.js';

export interface Method<Schema extends z.ZodType = z.ZodType, Result = unknown> {
  params: Schema;
  /** With the daemon stopped, a method that writes takes the home's lock and, if it can, opens the vault to sign. */
  writes: boolean;
  /** `signal` is aborted when the caller goes away. The result must survive JSON. */
  run(bunker: Bunker, params: z.output<Schema>, signal: AbortSignal): Result | Promise<Result>;
}

type Run<Schema extends z.ZodType, Result> = Method<Schema, Result>['run'];

/** A method that changes nothing with the daemon stopped: it only reads, or it begins with `requireRunning`. */
export function query<Schema extends z.ZodType, Result>(
  params: Schema,
  run: Run<Schema, Result>,
): Method<Schema, Result> {
  return { params, run, writes: false };
}

/** A method that writes, and works with the daemon stopped too. */
export function change<Schema extends z.ZodType, Result>(
  params: Schema,
  run: Run<Schema, Result>,
): Method<Schema, Result> {
  return { params, run, writes: true };
}
