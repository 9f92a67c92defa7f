import * as z from 'zod';
import { type Parts, requireRunning } from '../bunker.js';
import { change, query } from './row.js';

type ReceiptParts = Parts<'store' | 'vault' | 'transcript' | 'now'>;

const load = () => import('../keys/receipts.js');

const id = z.string().max(5000);

export const claimNames = z.array(z.string().max(40)).max(200);

export const receiptMethods = {
  'receipt.key': change(z.object({}), async (parts: ReceiptParts) => (await load()).receiptKey(parts)),

  'receipt.offer': query(z.object({ id }), async (parts: ReceiptParts, params, signal) =>
    (await load()).offerReceipt(requireRunning(parts), params.id, signal),
  ),

  /** With `disclose`, no other claim leaves the daemon. */
  'receipt.issue': change(
    z.object({
      id,
      disclose: claimNames.optional(),
      holder: z.record(z.string(), z.string()).optional(),
      anyway: z.boolean().optional(),
    }),
    async (parts: ReceiptParts, order, signal) => (await load()).issueReceipt(parts, order, signal),
  ),
};
