import { schnorr, secp256k1 } from '@noble/curves/secp256k1.js';
import fc from 'fast-check';
import * as theirNip04 from 'nostr-tools/nip04';
import * as theirNip44 from 'nostr-tools/nip44';
import { getEventHash } from 'nostr-tools/pure';
import { describe, expect, it } from 'vitest';
import { decrypt, encrypt } from '../../src/nostr/cipher.js';
import { ecdhLibrary, opensslSharedX, sharedX } from '../../src/nostr/ecdh.js';
import { eventId, fromHex, sha256Hex, toHex } from '../../src/nostr/event.js';
import { readKeyText } from '../../src/nostr/key-text.js';
import * as nip44 from '../../src/nostr/nip44.js';
import { isSecretKey, keyPair, signEvent, signHash, verifyEvent, verifyHash } from '../../src/nostr/schnorr.js';
import { secretFromWords } from '../../src/nostr/secret-key.js';
import { itWithVectors } from '../support/vectors.js';

const check = (numRuns, ...property) => fc.assert(fc.property(...property), { seed: 46, numRuns });
const bytes32 = fc.uint8Array({ minLength: 32, maxLength: 32 });
const keys = bytes32.filter(isSecretKey).map(keyPair);
const text = fc
  .string({ unit: 'binary', minLength: 1, maxLength: 600, size: 'max' })
  .filter((it) => it[0] !== '\ufeff');
const hex32 = (number) => number.toString(16).padStart(64, '0');
const { n: ORDER, p: FIELD } = secp256k1.Point.CURVE();
const nobleVerifies = (hash, pubkey, sig) => schnorr.verify(fromHex(sig), fromHex(hash), fromHex(pubkey));

describe('Schnorr signatures', () => {
  it('agree with @noble/curves in both directions', () => {
    check(100, keys, bytes32, ({ secret, pubkey }, message) => {
      const hash = toHex(message);
      expect(pubkey).toBe(toHex(schnorr.getPublicKey(secret)));
      expect(nobleVerifies(hash, pubkey, signHash(hash, secret))).toBe(true);
      expect(verifyHash(hash, pubkey, toHex(schnorr.sign(message, secret)))).toBe(true);
    });
  });

  it('fail when any one bit of the message, key or signature is changed', () => {
    const { secret, pubkey } = keyPair(fromHex(hex32(46n)));
    const hash = sha256Hex('one bit');
    const whole = fromHex(hash + pubkey + signHash(hash, secret));
    for (let bit = 0; bit < 8 * whole.length; bit++) {
      const changed = toHex(whole.map((byte, at) => (at === bit >> 3 ? byte ^ (1 << (bit & 7)) : byte)));
      expect(verifyHash(changed.slice(0, 64), changed.slice(64, 128), changed.slice(128)), `bit ${bit}`).toBe(false);
    }
  });

  it('refuse what BIP-340 refuses at the edges, as @noble/curves does', () => {
    check(20, keys, keys, bytes32, (signer, nonce, message) => {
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

  it('give events the id that nostr-tools gives them', () => {
    const template = fc.record({
      kind: fc.nat(65_535),
      created_at: fc.nat(),
      content: text,
      tags: fc.array(fc.array(text)),
    });
    check(50, keys, template, (key, fields) => {
      const event = signEvent(fields, key);
      expect(event.id).toBe(getEventHash(event));
      expect(verifyEvent(event)).toBe(true);
      expect(verifyEvent({ ...event, content: `${event.content}!` })).toBe(false);
    });
  });
});

describe('ECDH', () => {
  it('agrees with @noble/curves, natively and through OpenSSL', () => {
    expect(ecdhLibrary).toBe('libsecp256k1');
    check(50, keys, keys, ({ secret }, { pubkey }) => {
      const point = fromHex(`02${pubkey}`);
      const expected = toHex(secp256k1.getSharedSecret(secret, point).subarray(1));
      expect([toHex(sharedX(secret, pubkey)), toHex(opensslSharedX(secret, point))]).toEqual([expected, expected]);
    });
  });

  it('refuses a key that is not on the curve', () => {
    expect(() => sharedX(fromHex(hex32(1n)), hex32(5n))).toThrow('not a point on the curve');
  });
});

describe('the ciphers', () => {
  it('give the same NIP-44 bytes as nostr-tools', () => {
    const long = fc.constantFrom(65_535, 65_536, 65_537, 131_073).map((length) => 'x'.repeat(length));
    check(200, fc.oneof({ arbitrary: text, weight: 20 }, long), bytes32, bytes32, (plaintext, key, nonce) => {
      const payload = theirNip44.encrypt(plaintext, key, nonce);
      expect(nip44.encrypt(plaintext, key, nonce)).toBe(payload);
      expect(nip44.decrypt(payload, key)).toBe(plaintext);
    });
  });

  it('talk to nostr-tools from the shared secret alone', () => {
    check(20, keys, keys, text, (ours, theirs, plaintext) => {
      const shared = sharedX(ours.secret, theirs.pubkey);
      const conversation = theirNip44.getConversationKey(theirs.secret, ours.pubkey);
      expect(theirNip44.decrypt(encrypt('nip44', shared, plaintext), conversation)).toBe(plaintext);
      expect(theirNip04.decrypt(theirs.secret, ours.pubkey, encrypt('nip04', shared, plaintext))).toBe(plaintext);
      expect(decrypt('nip04', shared, theirNip04.encrypt(theirs.secret, ours.pubkey, plaintext))).toBe(plaintext);
    });
  });

  it('refuse a NIP-44 payload with any byte changed, or with stray characters', () => {
    const shared = fromHex(sha256Hex('shared'));
    const payload = encrypt('nip44', shared, '\ufeffkept whole');
    expect(decrypt('nip44', shared, payload)).toBe('\ufeffkept whole');
    const bytes = Buffer.from(payload, 'base64');
    const changed = [...bytes.keys()].map((at) => Buffer.from(bytes.with(at, bytes[at] ^ 1)).toString('base64'));
    for (const bad of [...changed, ` ${payload}`, `${payload}!`, '']) {
      expect(() => decrypt('nip44', shared, bad)).toThrow('cannot decrypt');
    }
  });
});

describe('published vectors', () => {
  const NIP44 = 'nip44/nip44.vectors.json';
  const conversationOf = (secret, pubkey) => toHex(nip44.conversationKey(sharedX(fromHex(secret), pubkey)));

  itWithVectors('NIP-44: valid', NIP44, ({ v2: { valid } }) => {
    for (const it of valid.get_conversation_key) expect(conversationOf(it.sec1, it.pub2)).toBe(it.conversation_key);
    for (const [length, padded] of valid.calc_padded_len) expect(nip44.paddedLength(length)).toBe(padded);
    for (const { nonce, chacha_key, chacha_nonce, hmac_key } of valid.get_message_keys.keys) {
      const derived = nip44.messageKeys(fromHex(valid.get_message_keys.conversation_key), fromHex(nonce));
      expect([derived.chachaKey, derived.chachaNonce, derived.hmacKey].map(toHex)).toEqual([
        chacha_key,
        chacha_nonce,
        hmac_key,
      ]);
    }
    for (const it of valid.encrypt_decrypt) {
      expect(conversationOf(it.sec1, keyPair(fromHex(it.sec2)).pubkey)).toBe(it.conversation_key);
      expect(nip44.encrypt(it.plaintext, fromHex(it.conversation_key), fromHex(it.nonce))).toBe(it.payload);
      expect(nip44.decrypt(it.payload, fromHex(it.conversation_key))).toBe(it.plaintext);
    }
    for (const it of valid.encrypt_decrypt_long_msg) {
      const payload = nip44.encrypt(it.pattern.repeat(it.repeat), fromHex(it.conversation_key), fromHex(it.nonce));
      expect(sha256Hex(payload)).toBe(it.payload_sha256);
      expect(sha256Hex(nip44.decrypt(payload, fromHex(it.conversation_key)))).toBe(it.plaintext_sha256);
    }
  });

  itWithVectors('NIP-44: invalid', NIP44, ({ v2: { invalid } }) => {
    for (const it of invalid.get_conversation_key) expect(() => conversationOf(it.sec1, it.pub2), it.note).toThrow();
    for (const it of invalid.decrypt)
      expect(() => nip44.decrypt(it.payload, fromHex(it.conversation_key)), it.note).toThrow();
    // The list is older than the six-byte length prefix, which made all but the empty one valid.
    const key = fromHex(sha256Hex('key'));
    for (const length of invalid.encrypt_msg_lengths) {
      const roundTrip = () => nip44.decrypt(nip44.encrypt('x'.repeat(length), key), key).length;
      if (length === 0) expect(roundTrip).toThrow();
      else expect(roundTrip()).toBe(length);
    }
  });

  for (const name of ['kind-1-basic', 'kind-1-tags']) {
    itWithVectors(
      `nSealr event ${name}`,
      `nsealr/events/${name}.json`,
      ({ event_template, signed_event, event_id }) => {
        expect(eventId(signed_event.pubkey, event_template)).toBe(event_id);
        expect(verifyEvent(signed_event)).toBe(true);
      },
    );
  }

  itWithVectors('NIP-06', 'nsealr/keys/nip06-account-0-leader.json', ({ mnemonic, secret_key, public_key }) => {
    const secret = secretFromWords(readKeyText(mnemonic).seeds[0], '', 0);
    expect([toHex(secret), keyPair(secret).pubkey]).toEqual([secret_key, public_key]);
  });
});
