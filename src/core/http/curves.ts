// What an agent key's secret can do. Loaded on demand.

import { createPublicKey, randomBytes, verify } from 'node:crypto';
import { keccak_256 } from '@noble/hashes/sha3.js';
import * as libsecp from 'tiny-secp256k1';
import { Failure, OPENING } from '../failure.js';
import { type AgentKey, jwkOf } from './agent-key.js';
import type { AgentProfile } from './call.js';
import { ed25519PublicKey, ed25519Signer } from './ed25519.js';

const addressOf = (uncompressed: Uint8Array | null): string | undefined =>
  uncompressed ? `0x${Buffer.from(keccak_256(uncompressed.subarray(1)).subarray(-20)).toString('hex')}` : undefined;

/** An `AgentKey`'s `public`. Throws a `Failure` if these 32 bytes are no key of that profile. */
export function publicOf(profile: AgentProfile, secret: Uint8Array): string {
  if (profile !== 'erc8128') return ed25519PublicKey(secret).toString('hex');
  const address = libsecp.isPrivate(secret) && addressOf(libsecp.pointFromScalar(secret, false));
  if (!address) throw new Failure('That is not a valid secret key: its value is outside the curve.');
  return address;
}

/** EIP-191's personal message, as r‖s‖v. libsecp256k1 gives only a low s. */
function signEthereum(key: AgentKey, secret: Uint8Array, base: Buffer): Uint8Array | undefined {
  const hash = keccak_256(Buffer.concat([Buffer.from(`\x19Ethereum Signed Message:\n${base.length}`), base]));
  const { signature, recoveryId } = libsecp.signRecoverable(hash, secret, randomBytes(32));
  const sound = addressOf(libsecp.recover(hash, signature, recoveryId, false)) === key.public;
  return sound ? Uint8Array.of(...signature, 27 + recoveryId) : undefined;
}

function signEd25519(key: AgentKey, secret: Uint8Array, base: Buffer): Uint8Array | undefined {
  const signature = ed25519Signer(secret)(base);
  return verify(null, base, createPublicKey({ key: { ...jwkOf(key) }, format: 'jwk' }), signature)
    ? signature
    : undefined;
}

/** The signature, once it has been verified against the key's public half. */
export function signAs(key: AgentKey, secret: Uint8Array, base: Buffer): Uint8Array {
  const signature = (key.profile === 'erc8128' ? signEthereum : signEd25519)(key, secret, base);
  if (!signature)
    throw new Failure(
      `${OPENING.cannotSign}: the agent key ${key.name} gave an invalid signature: the database may be damaged`,
    );
  return signature;
}
