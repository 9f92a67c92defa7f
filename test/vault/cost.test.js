// Other tests get vaults that are cheap to open. These check what the program itself writes.
import { readFileSync } from 'node:fs';
import { bech32 } from '@scure/base';
import { expect, test } from 'vitest';
import { Home, newHome } from '../support/home.js';

/** NIP-49's second byte. */
const logN = (ncryptsec) => bech32.fromWords(bech32.decode(ncryptsec, 200).words)[1];
const costOf = (home) => logN(JSON.parse(readFileSync(home.paths.vault, 'utf8')).master);

test('init protects the vault with scrypt at N = 2^16', async () => {
  const home = new Home();
  await home.ok('init');
  expect(costOf(home)).toBe(16);
});

test('an exported key and a new passphrase get that cost, even from a cheaper vault', async () => {
  const home = await newHome();
  expect(costOf(home)).toBeLessThan(16);
  expect(logN((await home.ok('key', 'export', 'main')).trim())).toBe(16);
  await home.ok('passphrase', '--new-file', home.file('next', 'another few words'));
  expect(costOf(home)).toBe(16);
});
