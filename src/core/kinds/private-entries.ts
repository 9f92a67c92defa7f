// A list keeps its private entries encrypted. Nothing is decrypted without a rule, and a device would ask for its
// button, so they are counted by their length.

/** `["p","<64 hex digits>"],` */
const ENTRY_BYTES = 73;
const AES_BLOCK = 16;
/** NIP-44's version, nonce, length and MAC. */
const NIP44_FRAME = 1 + 32 + 2 + 32;

/** How many entries of the usual size a ciphertext holds. Padding hides the exact number. */
interface PrivateSize {
  least: number;
  most: number;
  likely: number;
}

/** The shortest and the longest plaintext that encrypt to this. */
function plaintextBytes(content: string): [number, number] {
  const [data = '', iv] = content.trim().split('?iv=');
  if (!/^[A-Za-z0-9+/]+={0,2}$/.test(data)) return [0, 0];
  const bytes = Buffer.byteLength(data, 'base64');
  if (iv !== undefined) return [bytes - AES_BLOCK, bytes - 1];
  const padded = Math.max(1, bytes - NIP44_FRAME);
  const step = Math.max(32, 2 ** Math.ceil(Math.log2(padded)) / 8);
  return [padded - step + 1, padded];
}

export function privateSize(content: string): PrivateSize {
  const [shortest, longest] = plaintextBytes(content);
  const least = Math.max(0, Math.round(shortest / ENTRY_BYTES));
  const most = Math.max(least, Math.floor(longest / ENTRY_BYTES));
  return { least, most, likely: Math.round((least + most) / 2) };
}

/** About how many entries are gone. Where one entry less could explain the new length, it is at most one. */
export function privateLoss(last: PrivateSize, next: PrivateSize): number {
  const certain = last.least - next.most;
  return certain > 1 ? last.likely - next.likely : Math.max(0, certain);
}
