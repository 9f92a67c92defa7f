import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { entropyToMnemonic } from '@scure/bip39';
import { wordlist } from '@scure/bip39/wordlists/english.js';
import { privateKeyFromSeedWords } from 'nostr-tools/nip06';
import { npubEncode, nsecEncode } from 'nostr-tools/nip19';
import * as nip49 from 'nostr-tools/nip49';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { beforeAll, describe, expect, it } from 'vitest';
import { isSignedBy, note, pairedSigner } from '../../support/app.js';
import { newHome, PASSPHRASE, runningHome } from '../../support/home.js';

const secret = new Uint8Array(32).map((_, at) => 200 - 3 * at);
const hex = Buffer.from(secret).toString('hex');
const nsec = nsecEncode(secret);
const words = entropyToMnemonic(secret.subarray(0, 16), wordlist);
const utf16 = (text) => Buffer.from(text, 'utf16le');

describe('with the daemon stopped', () => {
  let home;
  beforeAll(async () => {
    home = await newHome();
  });
  const imported = async (name, input, ...flags) =>
    JSON.parse(await home.ok('key', 'import', name, ...flags, '--json', { input }));

  it('imports each form, and keeps no secret in the clear', async () => {
    const pubkey = getPublicKey(secret);
    expect(await imported('windows', utf16(`\ufeff${nsec.toUpperCase()}\r\n`))).toMatchObject({
      pubkey,
      route: 'local',
    });
    expect((await imported('seed', words, '--account', '1')).pubkey).toBe(
      getPublicKey(privateKeyFromSeedWords(words, '', 1)),
    );

    const other = generateSecretKey();
    const input = nip49.encrypt(other, 'its own', 8).toUpperCase();
    expect((await home.run('key', 'import', 'wrapped', { input })).stderr).toContain('--password-file');
    expect((await imported('wrapped', input, '--password-file', home.file('own', 'its own\r\n'))).pubkey).toBe(
      getPublicKey(other),
    );

    expect(await home.json('key', 'list')).toContainEqual(
      expect.objectContaining({ name: 'windows', pubkey, npub: npubEncode(pubkey), route: 'local' }),
    );
    expect(statSync(home.dir).mode & 0o777).toBe(0o700);
    for (const name of readdirSync(home.dir)) {
      const bytes = readFileSync(join(home.dir, name));
      for (const leak of [Buffer.from(secret), hex, nsec, PASSPHRASE]) expect(bytes.includes(leak), name).toBe(false);
      expect(statSync(join(home.dir, name)).mode & 0o077, name).toBe(0);
    }
  });

  it('refuses a second name for a key, a second key for a name, and a key given as an argument', async () => {
    const key = generateSecretKey();
    await imported('once', nsecEncode(key));
    expect((await home.run('key', 'import', 'twice', { input: nsecEncode(key) })).stderr).toContain(
      'under the name once',
    );
    expect((await home.run('key', 'new', 'MAIN')).stderr).toContain('already a key');
    for (const args of [['key', 'import', nsec], ['key', 'import', hex], [nsec], ['key', hex]]) {
      const { code, stderr } = await home.run(...args);
      expect(code).toBe(2);
      for (const leak of [nsec, hex]) expect(stderr).not.toContain(leak.slice(12, 40));
    }
  });

  it('exports an ncryptsec that NIP-49 opens, before and after the passphrase is changed', async () => {
    const exported = async (options = {}) => (await home.ok('key', 'export', 'main', options)).trim();
    expect(getPublicKey(nip49.decrypt(await exported(), PASSPHRASE))).toBe(home.pubkey);

    const next = home.file('next', utf16('\ufeff a new one, ünïcode \r\n'));
    await home.ok('passphrase', '--new-file', next);
    expect(await home.run('key', 'export', 'main')).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining(`Wrong passphrase.\nIt was read from ${home.env.BUNKERD_PASSPHRASE_FILE}`),
    });
    const ncryptsec = await exported({ env: { BUNKERD_PASSPHRASE_FILE: next } });
    expect(getPublicKey(nip49.decrypt(ncryptsec, ' a new one, ünïcode '))).toBe(home.pubkey);
  });
});

describe('with the daemon running', () => {
  let home;
  beforeAll(async () => {
    home = await runningHome();
  });

  it('serves a new identity at once, each app with its own, until the key is removed', async () => {
    const first = await pairedSigner(home, { allow: 'sign_event:1' });
    const { pubkey } = await home.json('key', 'new', 'bot');
    expect(await home.run('invite')).toMatchObject({ code: 2, stderr: expect.stringContaining('--key') });
    const second = await pairedSigner(home, { key: 'bot', allow: 'sign_event:1' });
    expect(isSignedBy(await second.signEvent(note()), pubkey)).toBe(true);

    const waiting = second.signEvent(note('+', { kind: 7 })).catch((error) => error.message);
    await home.pending(1);
    expect((await home.run('key', 'remove', 'bot')).code).toBe(2);
    await home.ok('key', 'remove', 'bot', '--yes');
    expect(await waiting).toContain('revoked');
    expect((await home.json('client', 'list')).map((it) => it.pubkey)).toEqual([first.clientPubkey]);
    expect(isSignedBy(await first.signEvent(note()), home.pubkey)).toBe(true);
  });

  it('does not export a key to someone who has the socket but not the passphrase', async () => {
    const { code, stdout } = await home.run('key', 'export', 'main', {
      env: { BUNKERD_PASSPHRASE_FILE: home.file('guess', 'guess') },
    });
    expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
  });

  it('checks only a few passphrases at a time', async () => {
    // While it is paused, so that all arrive before the first has been checked.
    home.daemon.child.kill('SIGSTOP');
    const guesses = Array.from({ length: 10 }, () =>
      home.call('unlock', { passphrase: 'guess' }).catch((error) => error.message),
    );
    home.daemon.child.kill('SIGCONT');
    expect((await Promise.all(guesses)).filter((said) => said === 'Wrong passphrase.')).toHaveLength(8);
  });

  it('holds allowed requests while locked, answers the harmless ones, and signs on unlock', async () => {
    const signer = await pairedSigner(home, { key: 'main', allow: 'sign_event:1' });
    await home.ok('lock');
    expect(await home.json('status')).toMatchObject({ ready: false, locked: true });
    const signing = signer.signEvent(note());
    const [{ id, digest }] = await home.pending(1);
    expect(await signer.getPublicKey()).toBe(home.pubkey);
    await signer.ping();
    expect(await home.run('approve', id, '--digest', digest)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('locked'),
    });

    await home.ok('unlock');
    expect(isSignedBy(await signing, home.pubkey)).toBe(true);
    expect(await home.json('status')).toMatchObject({ ready: true, locked: false });
  });
});
