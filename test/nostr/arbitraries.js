import * as fc from 'fast-check';
import { isSecretKey, keyPair } from '../../src/core/nostr/schnorr.js';

export const check = (numRuns, ...property) => fc.assert(fc.property(...property), { seed: 46, numRuns });
export const bytes32 = fc.uint8Array({ minLength: 32, maxLength: 32 });
export const keys = bytes32.filter(isSecretKey).map(keyPair);
export const text = fc
  .string({ unit: 'binary', minLength: 1, maxLength: 600, size: 'max' })
  .filter((it) => it[0] !== '\ufeff');
