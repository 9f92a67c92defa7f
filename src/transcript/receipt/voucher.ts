import * as z from 'zod';
import { sha256Hex } from '../../nostr/event.js';
import { verifyHash } from '../../nostr/schnorr.js';
import type { Voucher } from '../record.js';

/** What the audit key signs to vouch for the receipt key whose JWK has this `x`. */
export const voucherHash = (x: string): string => sha256Hex(`bunkerd/receipt-key/v1 ${x}`);

export const voucherSchema = z.object({ x: z.string(), sig: z.string().regex(/^[0-9a-f]{128}$/) });

export const isVouchedBy = (auditKey: string, { x, sig }: Voucher): boolean =>
  /^[0-9a-f]{64}$/.test(auditKey) && verifyHash(voucherHash(x), auditKey, sig);
