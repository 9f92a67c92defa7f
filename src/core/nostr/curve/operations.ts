import { fromHex, toHex } from '../event.js';

/** A secret key that is ready to sign with. */
export interface PreparedKey {
  /** BIP-340, where `aux` is its 32 bytes of auxiliary randomness. It throws once the key is wiped. */
  sign(hash: Uint8Array, aux: Uint8Array): Uint8Array;
  wipe(): void;
}

/** What Nostr needs of secp256k1. Keys and hashes are 32 bytes, signatures 64, and any other length throws. */
export interface Curve {
  isSecret(secret: Uint8Array): boolean;
  isPublic(pubkey: Uint8Array): boolean;
  /** Like `signingKey` and `sharedX`, it throws for a key that is not valid. */
  publicOf(secret: Uint8Array): Uint8Array;
  /** It takes a copy of the key, which the caller must wipe. */
  signingKey(secret: Uint8Array): PreparedKey;
  /** It may throw in place of answering no. */
  verify(hash: Uint8Array, pubkey: Uint8Array, sig: Uint8Array): boolean;
  /** The x coordinate of the ECDH point. */
  sharedX(secret: Uint8Array, pubkey: Uint8Array): Uint8Array;
}

// The second of BIP-340's test vectors, and the secret that its key shares with itself.
const SECRET = 'b7e151628aed2a6abf7158809cf4f3c762e7160f38b4da56a784d9045190cfef';
const PUBKEY = 'dff1d77f2a671c5f36183726db2341be58feae1da2deced843240f7b502ba659';
const AUX = '0000000000000000000000000000000000000000000000000000000000000001';
const HASH = '243f6a8885a308d313198a2e03707344a4093822299f31d0082efa98ec4e6c89';
const SIG =
  '6896bd60eeae296db48a229ff71dfe071bde413e6d43f917dc8dcf8c78de33418906d11ac976abccb20b091292bff4ea897efcb639ea871cfa95f6de339e4b0a';
const SHARED = 'b522d612e381f8a2e82590cbc0b01752b018b42c72db2868f102e3af9e2b07d1';
const OFF_THE_CURVE = 'eefdea4cdb677750a420fee807eacf21eb9898ae79b9768766e4faa04a2d4a34';

/** Whether each operation gives the known answer, and says no where it must. */
export function passesSelfTest(curve: Curve): boolean {
  const [secret, pubkey, hash, sig] = [fromHex(SECRET), fromHex(PUBKEY), fromHex(HASH), fromHex(SIG)];
  try {
    return (
      curve.isSecret(secret) &&
      !curve.isSecret(Buffer.alloc(32, 0xff)) &&
      curve.isPublic(pubkey) &&
      !curve.isPublic(fromHex(OFF_THE_CURVE)) &&
      toHex(curve.publicOf(secret)) === PUBKEY &&
      toHex(curve.signingKey(secret).sign(hash, fromHex(AUX))) === SIG &&
      curve.verify(hash, pubkey, sig) &&
      !curve.verify(fromHex(AUX), pubkey, sig) &&
      toHex(curve.sharedX(secret, pubkey)) === SHARED
    );
  } catch {
    return false;
  }
}
