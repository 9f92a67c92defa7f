import { bech32 } from '@scure/base';
import * as fc from 'fast-check';
import * as nip49 from 'nostr-tools/nip49';
import { expect, it } from 'vitest';
import { decryptAhead, decryptKey, encryptKey } from '../../src/daemon/vault/ncryptsec.js';

const KEY = Uint8Array.from({ length: 32 }, (_, at) => at + 1);
const changed = (ncryptsec, change, prefix = 'ncryptsec') =>
  bech32.encode(prefix, bech32.toWords(change(bech32.fromWords(bech32.decode(ncryptsec, 200).words))), 200);

it('opens what nostr-tools encrypts, with that passphrase and no other', async () => {
  const inputs = [
    fc.uint8Array({ minLength: 32, maxLength: 32 }),
    fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('\u212b\u2126\u1e9b\u0323', 'a\0b', '\ud800')),
    fc.integer({ min: 1, max: 8 }),
    fc.nat(2),
  ];
  const opens = async (key, passphrase, logN, history) => {
    const ncryptsec = nip49.encrypt(key, passphrase, logN, history);
    expect(await decryptKey(ncryptsec, passphrase)).toEqual(key);
    expect(await decryptKey(ncryptsec.toUpperCase(), passphrase.normalize('NFD'))).toEqual(key);
    expect(await decryptKey(ncryptsec, `${passphrase}!`)).toBe(null);
  };
  await fc.assert(fc.property(...inputs, opens), { seed: 49, numRuns: 60 });
});

it('encrypts what nostr-tools opens, even if the caller wipes the key meanwhile', async () => {
  const key = KEY.slice();
  const encrypted = encryptKey(key, '\u212bngstr\u00f6m');
  key.fill(0);
  expect(nip49.decrypt(await encrypted, '\u00c5ngstro\u0308m')).toEqual(KEY);
});

it('says what is wrong with a damaged one, and quotes none of it', async () => {
  const good = nip49.encrypt(KEY, 'pw', 2);
  const faults = [
    [`${good.slice(0, -1)}${good.endsWith('q') ? 'p' : 'q'}`, 'its checksum or its prefix is wrong'],
    [changed(good, (bytes) => bytes, 'nsec'), 'its checksum or its prefix is wrong'],
    [changed(good, (bytes) => bytes.with(0, 3)), 'its version is 3, not 2'],
    [changed(good, (bytes) => bytes.subarray(0, 90)), 'its length is wrong'],
    [changed(good, (bytes) => bytes.with(1, 0)), 'its cost is 2^0'],
    [changed(good, (bytes) => bytes.with(1, 21)), 'its cost is 2^21'],
  ];
  for (const [bad, why] of faults) {
    const message = `The ncryptsec is damaged, or needs more than 1 GiB of memory to open (${why}).`;
    await expect(decryptKey(bad, 'pw')).rejects.toMatchObject({ message });
  }
});

it('gives what it opened ahead only for the same ncryptsec and passphrase, and only once', async () => {
  const [ours, other] = [nip49.encrypt(KEY, 'pw', 2), nip49.encrypt(KEY.toReversed(), 'pw', 2)];
  await decryptAhead(ours, 'pw');
  expect(await decryptKey(ours, 'wrong')).toBe(null);
  await decryptAhead(ours, 'pw');
  expect(await decryptKey(other, 'pw')).toEqual(KEY.toReversed());
  await decryptAhead(ours, 'pw');
  const first = await decryptKey(ours, 'pw');
  expect(first).toEqual(KEY);
  first.fill(0);
  expect(await decryptKey(ours, 'pw')).toEqual(KEY);
});
