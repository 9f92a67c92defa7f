// nSealr's smartcard commands. None has an Le byte, unless the card asks for one: the applet refuses it.
import { Failure } from '../../../core/failure.js';
import { fromHex, toHex } from '../../../core/nostr/event.js';

export const getPublicKeyApdu = (): Buffer => fromHex('80100000');
export const signApdu = (eventId: string): Buffer => fromHex(`8020000020${eventId}`);
export const selectApdu = (aid: string): Buffer =>
  Buffer.from([0x00, 0xa4, 0x04, 0x00, aid.length / 2, ...fromHex(aid)]);

const NO_APPLET = 'If it has the signing applet, attach it with --aid and the AID of that applet';

/** By the whole status word, or by its first byte. */
const STATUS_WORDS: Record<string, string> = {
  '61': 'its answer does not end',
  '6C': 'it refuses the length that it asked for',
  '6700': 'wrong length',
  '6A86': 'wrong P1 or P2',
  '6D00': `unknown instruction. ${NO_APPLET}`,
  '6E00': `unknown class. ${NO_APPLET}`,
  '6A82': 'no applet has that AID',
  '6982': 'it wants a PIN, which this protocol has no way to give',
};

/** The data of a successful response, in hex. `length` is how many bytes it must have. */
export function parseApduResponse(response: Uint8Array, length?: number): string {
  if (response.length < 2) throw new Failure('the card sent a corrupt answer, with no status word');
  const status = toHex(response.subarray(-2)).toUpperCase();
  if (status !== '9000') {
    const words = STATUS_WORDS[status] ?? STATUS_WORDS[status.slice(0, 2)] ?? 'an unknown status';
    throw new Failure(`the card answered ${status}: ${words}`);
  }
  const data = response.subarray(0, -2);
  if (length !== undefined && data.length !== length) {
    throw new Failure(`the card sent a corrupt answer, of ${data.length} bytes instead of ${length}`);
  }
  return toHex(data);
}

/** An applet's id as people write it, with or without spaces and colons. */
export function parseAid(text: string): string {
  const aid = text.replace(/^0x|[\s:]/gi, '').toLowerCase();
  if (/^([0-9a-f]{2}){5,16}$/.test(aid)) return aid;
  throw new Failure('An AID is 5 to 16 bytes in hex, such as F0:01:02:03:04.', 'usage');
}
