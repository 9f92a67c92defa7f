import * as fc from 'fast-check';
import * as theirNip04 from 'nostr-tools/nip04';
import * as theirNip44 from 'nostr-tools/nip44';
import { describe, expect, it } from 'vitest';
import { decrypt, encrypt, sharedX } from '../../src/core/nostr/cipher.js';
import { eventId, fromHex, sha256Hex, toHex } from '../../src/core/nostr/event.js';
import { readKeyText } from '../../src/core/nostr/key-text.js';
import * as nip44 from '../../src/core/nostr/nip44.js';
import { keyPair, verifyEvent } from '../../src/core/nostr/schnorr.js';
import { secretFromWords } from '../../src/core/nostr/secret-key.js';
import { itWithVectors } from '../support/vectors.js';
import { bytes32, check, keys, text } from './arbitraries.js';

describe('the ciphers', () => {
  it('give the same NIP-44 bytes as nostr-tools', async () => {
    const long = fc.constantFrom(65_535, 65_536, 65_537, 131_073).map((length) => 'x'.repeat(length));
    await check(200, fc.oneof({ arbitrary: text, weight: 20 }, long), bytes32, bytes32, (plaintext, key, nonce) => {
      const payload = theirNip44.encrypt(plaintext, key, nonce);
      expect(nip44.encrypt(plaintext, key, nonce)).toBe(payload);
      expect(nip44.decrypt(payload, key)).toBe(plaintext);
    });
  });

  it('talk to nostr-tools from the shared secret alone', async () => {
    await check(20, keys, keys, text, (ours, theirs, plaintext) => {
      const shared = sharedX(ours.secret, theirs.pubkey);
      const conversation = theirNip44.getConversationKey(theirs.secret, ours.pubkey);
      expect(theirNip44.decrypt(encrypt('nip44', shared, plaintext), conversation)).toBe(plaintext);
      expect(theirNip04.decrypt(theirs.secret, ours.pubkey, encrypt('nip04', shared, plaintext))).toBe(plaintext);
      expect(decrypt('nip04', shared, theirNip04.encrypt(theirs.secret, ours.pubkey, plaintext))).toBe(plaintext);
    });
  });

  it("leave no key and no plaintext in Node's pool of buffers", () => {
    const [key, nonce] = [new Uint8Array(32).fill(0xa7), new Uint8Array(32)];
    const plaintext = 'a secret that is in no buffer yet';
    const pools = [Buffer.allocUnsafe(1).buffer];
    const keys = nip44.withMessageKeys(key, nonce, ({ chachaKey, hmacKey }) => [key, chachaKey, hmacKey].map(toHex));
    nip44.decrypt(nip44.encrypt(plaintext, key, nonce), key);
    pools.push(Buffer.allocUnsafe(1).buffer);
    for (const pool of pools.map((it) => Buffer.from(it))) {
      expect(keys.filter((hex) => pool.toString('hex').includes(hex))).toEqual([]);
      expect(pool.toString('latin1')).not.toContain(plaintext);
    }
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
      const key = fromHex(valid.get_message_keys.conversation_key);
      const derived = nip44.withMessageKeys(key, fromHex(nonce), (keys) => Object.values(keys).map(toHex));
      expect(derived).toEqual([chacha_key, chacha_nonce, hmac_key]);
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
