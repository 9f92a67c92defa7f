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
