import type { z } from 'zod';
import { Failure } from '../../core/failure.js';

/** `Used` is the parts of the bunker that it uses, which the first parameter of `run` must name. */
export interface Method<Used, Schema extends z.ZodType = z.ZodType, Result = unknown> {
  params: Schema;
  /** With the daemon stopped, a method that writes takes the home's lock and, if it can, opens the vault to sign. */
  writes: boolean;
  /** `signal` is aborted when the caller goes away. The result must survive JSON. */
  run: (parts: Used, params: z.output<Schema>, signal: AbortSignal) => Result | Promise<Result>;
}

/** `name` stands for the params as a whole in the error. */
export function parseParams<Schema extends z.ZodType>(schema: Schema, params: unknown, name: string): z.output<Schema> {
  const parsed = schema.safeParse(params);
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  throw new Failure(`Bad value for ${issue?.path.join('.') || name}: ${issue?.message}`, 'usage');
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
