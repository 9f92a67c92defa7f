import { z } from 'zod';
import type { Control } from '../../control/client.js';

export const VIEWS: Record<string, { params: z.ZodType; run(control: Control, params: never): Promise<unknown> }> = {
  status: {
    params: z.object({}),
    async run(control) {
      const { locked, pending } = await control.call('status', {});
      return { locked, pending };
    },
  },
};
