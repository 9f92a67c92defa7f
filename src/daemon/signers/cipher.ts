import { type Cipher, decrypt, encrypt } from '../../core/nostr/cipher.js';
import { paddedLength } from '../../core/nostr/nip44.js';
import { type CipherRequest, cipherFor, isEncrypt } from '../../core/v0/request.js';

/** Carries out a cipher request, and wipes the ECDH secret that it is given. */
export function applyCipher({ method, text }: CipherRequest, sharedX: Uint8Array): string {
  try {
    return (isEncrypt(method) ? encrypt : decrypt)(cipherFor(method), sharedX, text);
  } finally {
    sharedX.fill(0);
  }
}

const AES_BLOCK = 16;
/** The version, the nonce and the MAC. */
const NIP44_FRAME = 1 + 32 + 32;

/** Node's decoder skips what it cannot read, so the text must also be what the bytes encode to. */
function strictBase64(text: string): Buffer | undefined {
  const bytes = Buffer.from(text, 'base64');
  return bytes.toString('base64') === text ? bytes : undefined;
}

/** Whether `payload` has the form and length that encrypting `plaintext` gives. Without the key, no more can be told. */
export function looksEncrypted(cipher: Cipher, plaintext: string, payload: string): boolean {
  const length = Buffer.byteLength(plaintext);
  if (cipher === 'nip44') {
    const bytes = strictBase64(payload);
    const prefix = length < 0x10000 ? 2 : 6;
    return bytes?.[0] === 2 && bytes.length === NIP44_FRAME + prefix + paddedLength(length);
  }
  const [data, iv, ...rest] = payload.split('?iv=').map(strictBase64);
  const padded = length - (length % AES_BLOCK) + AES_BLOCK;
  return data?.length === padded && iv?.length === AES_BLOCK && rest.length === 0;
}
