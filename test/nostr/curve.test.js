import { readFileSync } from 'node:fs';
import { schnorr, secp256k1 } from '@noble/curves/secp256k1.js';
import * as fc from 'fast-check';
import { getEventHash } from 'nostr-tools/pure';
import { beforeAll, describe, expect, it } from 'vitest';
import { sharedX } from '../../src/core/nostr/cipher.js';
import { chooseCurve, curve } from '../../src/core/nostr/curve/library.js';
import { passesSelfTest } from '../../src/core/nostr/curve/operations.js';
import { fromHex, sha256Hex, toHex } from '../../src/core/nostr/event.js';
import { keyPair, prepare, signEvent, signHash, verifyEvent, verifyHash, wipe } from '../../src/core/nostr/schnorr.js';
import { lacksLibsecp } from '../support/libsecp.js';
import { bytes32, check, keys, text } from './arbitraries.js';

const hex32 = (number) => number.toString(16).padStart(64, '0');
const { n: ORDER, p: FIELD } = secp256k1.Point.CURVE();
const nobleVerifies = (hash, pubkey, sig) => schnorr.verify(fromHex(sig), fromHex(hash), fromHex(pubkey));

const VECTORS = readFileSync(new URL('bip340.csv', import.meta.url), 'utf8')
  .toLowerCase()
  .split('\n')
  .filter((line) => /^\d/.test(line))
  .map((line) => line.split(','));

const LIBRARIES = [
  ["the system's library", '', undefined, lacksLibsecp],
  ['WebAssembly', 'off', { why: 'off' }, false],
];

for (const [name, setting, passed, isMissing] of LIBRARIES)
  describe.skipIf(isMissing)(name, () => {
    beforeAll(() => {
      const [usual, choice] = [{ ...curve }, chooseCurve(setting)];
      expect(choice.passed).toEqual(passed);
      Object.assign(curve, choice.curve);
      return () => Object.assign(curve, usual);
    });

    it("passes BIP-340's vectors", () => {
      expect(VECTORS).toHaveLength(15);
      for (const [index, secret, pubkey, aux, hash, sig, isValid] of VECTORS) {
        expect(`${verifyHash(hash, pubkey, sig)}`, index).toBe(isValid);
        if (!secret) continue;
        expect(keyPair(fromHex(secret)).pubkey, index).toBe(pubkey);
        expect(toHex(curve.signingKey(fromHex(secret)).sign(fromHex(hash), fromHex(aux))), index).toBe(sig);
      }
    });

    it('signs and verifies as @noble/curves does', async () => {
      await check(100, keys, bytes32, ({ secret, pubkey }, message) => {
        const hash = toHex(message);
        expect(pubkey).toBe(toHex(schnorr.getPublicKey(secret)));
        expect(nobleVerifies(hash, pubkey, signHash(hash, secret))).toBe(true);
        expect(verifyHash(hash, pubkey, toHex(schnorr.sign(message, secret)))).toBe(true);
      });
    });

    it('refuses a signature when any one bit of the message, key or signature is changed', () => {
      const { secret, pubkey } = keyPair(fromHex(hex32(46n)));
      const hash = sha256Hex('one bit');
      const whole = fromHex(hash + pubkey + signHash(hash, secret));
      for (let bit = 0; bit < 8 * whole.length; bit++) {
        const changed = toHex(whole.map((byte, at) => (at === bit >> 3 ? byte ^ (1 << (bit & 7)) : byte)));
        expect(verifyHash(changed.slice(0, 64), changed.slice(64, 128), changed.slice(128)), `bit ${bit}`).toBe(false);
      }
    });

    it('refuses what BIP-340 refuses at the edges, as @noble/curves does', async () => {
      await check(20, keys, keys, bytes32, (signer, nonce, message) => {
        const hash = toHex(message);
        const evenScalar = ({ secret }) => {
          const scalar = BigInt(`0x${toHex(secret)}`);
          return secp256k1.getPublicKey(secret)[0] === 2 ? scalar : ORDER - scalar;
        };
        const [d, k] = [evenScalar(signer), evenScalar(nonce)];
        const challenge = (r) =>
          BigInt(`0x${toHex(schnorr.utils.taggedHash('BIP0340/challenge', fromHex(r + signer.pubkey + hash)))}`);
        const made = (r, withK) => r + hex32((withK + challenge(r) * d) % ORDER);
        const good = made(nonce.pubkey, k);
        expect(verifyHash(hash, signer.pubkey, good)).toBe(true);

        const bad = {
          'R has an odd y': made(nonce.pubkey, ORDER - k),
          'R is the point at infinity, as x = 0': made(hex32(0n), 0n),
          'R is the point at infinity, as x = 1': made(hex32(1n), 0n),
          's is negated': nonce.pubkey + hex32(ORDER - BigInt(`0x${good.slice(64)}`)),
          's is the order': nonce.pubkey + hex32(ORDER),
          's is zero': nonce.pubkey + hex32(0n),
          'r is the field size': hex32(FIELD) + good.slice(64),
        };
        for (const [why, sig] of Object.entries(bad)) {
          expect([verifyHash(hash, signer.pubkey, sig), nobleVerifies(hash, signer.pubkey, sig)], why).toEqual([
            false,
            false,
          ]);
        }
        for (const pubkey of [hex32(5n), hex32(0n), hex32(FIELD + 1n), '', `${signer.pubkey}00`]) {
          expect(verifyHash(hash, pubkey, good)).toBe(false);
        }
        for (const sig of [`${good}00`, good.slice(0, -2), `${good}zz`])
          expect(verifyHash(hash, signer.pubkey, sig)).toBe(false);
      });
    });

    it('gives events the id that nostr-tools gives them', async () => {
      const template = fc.record({
        kind: fc.nat(65_535),
        created_at: fc.nat(),
        content: text,
        tags: fc.array(fc.array(text)),
      });
      await check(50, keys, template, (key, fields) => {
        const event = signEvent(fields, key);
        expect(event.id).toBe(getEventHash(event));
        expect(verifyEvent(event)).toBe(true);
        expect(verifyEvent({ ...event, content: `${event.content}!` })).toBe(false);
      });
    });

    it('shares the secret that @noble/curves does', async () => {
      await check(50, keys, keys, ({ secret }, { pubkey }) => {
        const point = fromHex(`02${pubkey}`);
        const expected = toHex(secp256k1.getSharedSecret(secret, point).subarray(1));
        expect(toHex(sharedX(secret, pubkey))).toBe(expected);
      });
    });

    it('shares no secret with a key that is not on the curve', () => {
      expect(() => sharedX(fromHex(hex32(1n)), hex32(5n))).toThrow('not a point on the curve');
    });

    it('throws for a secret outside the curve, and for input of any wrong length', () => {
      const { secret, pubkey } = keyPair(fromHex(hex32(46n)));
      const [x, key] = [fromHex(pubkey), curve.signingKey(secret)];
      const lengths = [0, 31, 33, 65].map((length) => Buffer.alloc(length, 1));
      for (const bad of [...lengths, fromHex(hex32(0n)), fromHex(hex32(ORDER))]) {
        expect(curve.isSecret(bad)).toBe(false);
        for (const use of [curve.publicOf, curve.signingKey, (it) => curve.sharedX(it, x)])
          expect(() => use(bad)).toThrow();
      }
      const sig = key.sign(x, x);
      for (const bad of lengths) {
        expect(curve.isPublic(bad)).toBe(false);
        expect(() => key.sign(bad, x)).toThrow();
        expect(() => key.sign(x, bad)).toThrow();
        expect(() => curve.sharedX(secret, bad)).toThrow();
        for (const at of [0, 1, 2]) expect(() => curve.verify(...[x, x, sig].with(at, bad))).toThrow();
      }
    });

    it('signs with a prepared key until that is wiped', () => {
      const key = prepare(keyPair(fromHex(hex32(46n))));
      const template = { kind: 1, created_at: 1, content: '', tags: [] };
      const { id, pubkey, sig } = signEvent(template, key);
      expect(nobleVerifies(id, pubkey, sig)).toBe(true);
      wipe(key);
      expect(toHex(key.secret)).toBe(hex32(0n));
      expect(() => signEvent(template, key)).toThrow();
    });

    it('fails the self-test once any one of its operations is wrong', () => {
      expect(passesSelfTest(curve)).toBe(true);
      const bytes = () => Buffer.alloc(32, 1);
      const faults = [
        ...['isSecret', 'isPublic', 'verify'].flatMap((name) => [{ [name]: () => true }, { [name]: () => false }]),
        { publicOf: bytes },
        { sharedX: bytes },
        { signingKey: (secret) => ({ sign: (hash) => curve.signingKey(secret).sign(hash, bytes()) }) },
        { signingKey: () => curve.signingKey(Buffer.alloc(0)) },
      ];
      expect(faults.filter((fault) => passesSelfTest({ ...curve, ...fault }))).toEqual([]);
    });
  });
