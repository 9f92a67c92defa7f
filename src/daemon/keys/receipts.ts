import { Failure } from '../../core/failure.js';
import { isVouchedBy, voucherHash } from '../../core/receipts/checks.js';
import { makeReceipt, receiptJwk } from '../../core/receipts/issue.js';
import { DOUBTS } from '../../core/receipts/names.js';
import { ticksOf } from '../../core/receipts/ticks.js';
import type { Voucher } from '../../core/records/record.js';
import { algorithmOf, readPublicKey } from '../../core/sdjwt/keys.js';
import type { Uses } from '../parts.js';
import { changesOf, checkedClaims, findRecord } from '../transcript/receipt-evidence.js';

type ReceiptParts = Uses<'store' | 'vault' | 'transcript' | 'record' | 'now'>;

interface Order {
  id: string;
  /** Without it, the receipt has every claim. */
  disclose?: string[];
  holder?: Record<string, string>;
  /** Issue it though the record is in doubt. */
  anyway?: boolean;
}

/** The audit key's word for the receipt key, which is given and recorded on first use. Later it needs no passphrase. */
function voucherOf({ store, vault, transcript }: ReceiptParts): Voucher {
  for (const { voucher } of changesOf(store, 'receipt.key')) {
    if (voucher && isVouchedBy(vault.auditPubkey, voucher)) return voucher;
  }
  const x = vault.receiptKey().toString('base64url');
  const voucher = { x, sig: vault.signAudit(voucherHash(x)) ?? '' };
  transcript.change('receipt.key', { detail: `receipts are signed by ${receiptJwk(voucher).kid}`, voucher });
  return voucher;
}

export function receiptKey(parts: ReceiptParts) {
  const voucher = voucherOf(parts);
  return { jwk: receiptJwk(voucher), auditKey: parts.vault.auditPubkey, auditSig: voucher.sig };
}

async function examine({ store, vault, transcript }: ReceiptParts, { id, anyway }: Order, signal: AbortSignal) {
  if (vault.state !== 'open')
    throw new Failure('A receipt is signed, and the vault is locked. Run `bunkerd unlock`.', 'locked');
  const seq = await findRecord(store, id, signal);
  transcript.checkpoint();
  const { claims, doubt } = await checkedClaims(store, vault.auditPubkey, seq, signal);
  if (doubt && !anyway) {
    throw new Failure(
      `Record ${seq} ${DOUBTS[doubt]}. If you trust it, \`bunkerd receipt issue ${seq} --anyway\` makes a receipt that says so.`,
    );
  }
  return { seq, claims, doubt };
}

/** What a receipt could show. Nothing is signed. */
export async function offerReceipt(parts: ReceiptParts, id: string, signal: AbortSignal) {
  return ticksOf((await examine(parts, { id }, signal)).claims);
}

export async function issueReceipt(parts: ReceiptParts, order: Order, signal: AbortSignal) {
  const { vault, transcript, now } = parts;
  const key = order.holder && readPublicKey(order.holder, "The holder's key");
  if (key) algorithmOf(key, "The holder's key");
  const { seq, claims, doubt } = await examine(parts, order, signal);
  const { token, disclosed } = await makeReceipt(claims, {
    voucher: voucherOf(parts),
    sign: (data) => vault.signReceipt(data),
    now: now(),
    holder: key?.jwk,
    doubt,
    disclose: order.disclose,
  });
  const shows = order.disclose ? disclosed.join(', ') || 'no claim' : 'every claim';
  parts.record('receipt.issue', {
    detail: `for record ${seq}, with ${shows}${key ? `, to the holder ${key.thumbprint}` : ''}${doubt ? ', in doubt' : ''}`,
    issued: { record: seq, claims: order.disclose?.join(',') },
  });
  transcript.tryCheckpoint();
  return { token, seq, disclosed, doubt: doubt ?? null };
}
