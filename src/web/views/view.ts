import type { z } from 'zod';
import type { Control } from '../../daemon/control/client.js';

/** What one part of the page shows. It changes nothing, and every text in its result is safe to show as it is. */
export interface View<Schema extends z.ZodType = z.ZodType, Shown = unknown> {
  params: Schema;
  run(control: Control, params: z.output<Schema>): Promise<Shown>;
}

export const view = <Schema extends z.ZodType, Shown>(
  params: Schema,
  run: View<Schema, Shown>['run'],
): View<Schema, Shown> => ({ params, run });
