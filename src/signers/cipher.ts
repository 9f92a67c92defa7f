import { decrypt, encrypt } from '../nostr/cipher.js';
import { type CipherRequest, cipherFor, isEncrypt } from '../request/request.js';

/** Carries out a cipher request, and wipes the ECDH secret that it is given. */
export function applyCipher({ method, text }: CipherRequest, sharedX: Uint8Array): string {
  try {
    return (isEncrypt(method) ? encrypt : decrypt)(cipherFor(method), sharedX, text);
  } finally {
    sharedX.fill(0);
  }
}
