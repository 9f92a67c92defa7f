import type { z } from 'zod';

/** `Used` is the parts of the bunker that it uses, which the first parameter of `run` must name. */
export interface Method<Used, Schema extends z.ZodType = z.ZodType, Result = unknown> {
  params: Schema;
  /** With the daemon stopped, a method that writes takes the home's lock and, if it can, opens the vault to sign. */
  writes: boolean;
  /** `signal` is aborted when the caller goes away. The result must survive JSON. */
  run: (parts: Used, params: z.output<Schema>, signal: AbortSignal) => Result | Promise<Result>;
}

const method =
  (writes: boolean) =>
  <Used, Schema extends z.ZodType, Result>(
    params: Schema,
    run: Method<Used, Schema, Result>['run'],
  ): Method<Used, Schema, Result> => ({ params, run, writes });

/** A method that changes nothing with the daemon stopped: it only reads, or it begins with `requireRunning`. */
export const query = method(false);

/** A method that writes, and works with the daemon stopped too. */
export const change = method(true);
