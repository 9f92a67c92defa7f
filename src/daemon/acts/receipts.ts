import * as z from 'zod';
import { parseParams } from '../../core/failure.js';
import { requireRunning } from '../bunker.js';
import { change, query } from './row.js';

const load = () => import('../keys/receipts.js');

const id = z.string().max(5000);

const claimNames = z.array(z.string().max(40)).max(200);

/** Away from the terminal the claims must be named, and a record that is in doubt gets no receipt. */
const exactOrder = z.object({ id: z.string().regex(/^[1-9]\d{0,14}$/), disclose: claimNames.min(1) });

export const receiptActs = {
  'receipt.key': change('terminal', z.object({}), async (parts) => (await load()).receiptKey(parts)),

  'receipt.offer': query('login', z.object({ id }), async (parts, params) =>
    (await load()).offerReceipt(requireRunning(parts), params.id, parts.signal),
  ),

  /** With `disclose`, no other claim leaves the daemon. */
  'receipt.issue': change(
    'login',
    z.object({
      id,
      disclose: claimNames.optional(),
      holder: z.record(z.string(), z.string()).optional(),
      anyway: z.boolean().optional(),
    }),
    async (parts, order) => (await load()).issueReceipt(parts, order, parts.signal),
    {
      widens(_, order) {
        const pinned = parseParams(exactOrder, order, 'params');
        const issued = { record: Number(pinned.id), claims: pinned.disclose.join(',') };
        return { act: 'receipt', terms: issued, changes: [['receipt.issue', { issued }]], pinned };
      },
    },
  ),
};
