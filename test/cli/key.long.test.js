import { readFileSync, writeFileSync } from 'node:fs';
import { npubEncode, nsecEncode } from 'nostr-tools/nip19';
import * as nip49 from 'nostr-tools/nip49';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { describe, expect, it } from 'vitest';
import { Terminal } from '../../scripts/terminal.js';
import { AccountRelay, newPerson } from '../support/account-relay.js';
import { isSignedBy, note, WireApp } from '../support/app.js';
import { newHome, onCleanup, PASSPHRASE, PROGRAM, runningHome } from '../support/home.js';

const newPubkey = () => getPublicKey(generateSecretKey());
const refusal = (why) => ({ stdout: '', stderr: expect.stringContaining(why) });
const namesIn = async (home) => (await home.json('key', 'list')).map(({ name }) => name);

function onTerminal(home, ...args) {
  const terminal = new Terminal(process.execPath, [PROGRAM, ...args], { env: home.env, columns: 120, rows: 40 });
  onCleanup(() => terminal.program.kill('SIGKILL'));
  return terminal;
}

describe('a public key in hex', () => {
  it('is refused when the bunker knows it', async () => {
    const home = await runningHome();
    const app = await WireApp.paired(home);
    const [me, friend] = [newPerson(), newPubkey()];
    const relay = await AccountRelay.start([me.sign(3, { tags: [['p', friend]] })]);
    await home.ok('key', 'import', 'me', { input: me.secret });
    await home.ok('key', 'sync', 'me', '--relay', relay.url);
    const { auditKey } = await home.call('log.begin');

    for (const [input, whose] of [
      [home.pubkey, 'one of the keys here'],
      [app.signer, 'transport key'],
      [app.pubkey, 'a paired app'],
      [friend, 'someone in a synced list'],
      [auditKey, 'audit key'],
    ]) {
      expect(await home.run('key', 'import', 'oops', { input })).toMatchObject({ code: 1, ...refusal(whose) });
    }
    await expect(home.call('key.import', { name: 'oops', secret: friend })).rejects.toThrow('public key');
    expect(await namesIn(home)).toEqual(['main', 'me']);
  });

  it('is not kept on a terminal until the owner confirms the npub', async () => {
    const home = await newHome();
    const pasted = newPubkey();
    const terminal = onTerminal(home, 'key', 'import', 'oops');
    await terminal.see('Paste the nsec');
    await terminal.press(`${pasted}\r`, npubEncode(getPublicKey(Buffer.from(pasted, 'hex'))), 'Is that your npub');
    await terminal.press('\r', 'Nothing was imported');
    expect([await terminal.exited, await namesIn(home)]).toEqual([1, ['main']]);
  });

  it('can be mentioned again once it is removed, even from a locked vault, while other keys stay guarded', async () => {
    const home = await runningHome();
    const app = await WireApp.paired(home, { allow: 'sign_event:1' });
    const [mistake, kept] = [newPubkey(), nsecEncode(generateSecretKey())];
    await home.ok('key', 'import', 'oops', { input: mistake });
    await home.ok('key', 'import', 'kept', { input: kept });
    const mention = () => app.sign(note('hi', { tags: [['p', mistake]] }));
    await expect(mention()).rejects.toThrow('secret keys');
    await home.call('lock');
    await home.ok('key', 'remove', 'oops', '--yes');
    await home.ok('unlock');
    expect(isSignedBy(await mention(), home.pubkey)).toBe(true);
    await expect(app.sign(note(kept))).rejects.toThrow('secret keys');
  });
});

describe("a key's name", () => {
  it('may be a public key, a part, or in another case or quotes', async () => {
    const home = await runningHome();
    const { pubkey, npub } = await home.call('key.new', { name: '“Café-bot”' });
    await home.call('key.new', { name: 'main2' });
    for (const key of [npub, `nostr:${npub.toUpperCase()}`, pubkey, '‘CAFÉ-BOT’', 'cafe–bot', 'bot']) {
      expect((await home.call('invite', { key })).key, key).toBe('Café-bot');
    }
    expect((await home.call('invite', { key: 'MAIN' })).key).toBe('main');
    await expect(home.call('invite', { key: 'mai' })).rejects.toThrow('Several keys match that name: main, main2.');
    await expect(home.call('invite', { key: '“”' })).rejects.toThrow('No key has that name');
    await expect(home.call('invite', { key: npubEncode(newPubkey()) })).rejects.toThrow('No key has that public key');
  });

  it('must be whole, or be seen whole, to export or remove the key', async () => {
    const home = await newHome();
    for (const args of [
      ['export', 'ai'],
      ['remove', 'ai', '--yes'],
      ['restore', 'ai', '1', '--yes'],
    ]) {
      expect(await home.run('key', ...args)).toMatchObject({ code: 2, ...refusal('If you mean main') });
    }
    const exporting = onTerminal(home, 'key', 'export', 'ai');
    await exporting.see('Export the key main? [y/N]');
    await exporting.press('y\r', 'ncryptsec1');
    expect(await exporting.exited).toBe(0);
    await home.ok('key', 'remove', `nostr:${npubEncode(home.pubkey)}`, '--yes');
    expect(await namesIn(home)).toEqual([]);
  });

  it('can be changed, and its pairings and records stay', async () => {
    const home = await runningHome();
    const app = await WireApp.paired(home, { allow: 'sign_event:1' });
    await app.sign(note('before'));
    await home.call('key.new', { name: 'taken' });
    expect(await home.run('key', 'rename', 'main', 'TAKEN')).toMatchObject(refusal('already a key'));
    expect(await home.ok('key', 'rename', 'main', 'work')).toBe('Renamed main to work.\n');
    await app.sign(note('after'));
    await home.ok('key', 'rename', 'work', 'Work');

    const records = await home.jsonLines('log', '--key', 'work', '--changes');
    expect(records.filter(({ method }) => method === 'sign_event').map(({ key }) => key)).toEqual(['main', 'work']);
    expect(records).toContainEqual(expect.objectContaining({ action: 'key.rename', key: 'work', detail: 'was main' }));
    await home.ok('log', 'verify');
    expect(await namesIn(home)).toEqual(['Work', 'taken']);
  });
});

describe('an untidy file', () => {
  const makeKey = (home, name, content) =>
    home.run('key', 'new', name, { env: { BUNKERD_PASSPHRASE_FILE: home.file(name, content) } });

  it('opens the vault whose passphrase it holds, and an ncryptsec', async () => {
    const home = await newHome();
    writeFileSync(home.paths.vault, `\ufeff${readFileSync(home.paths.vault, 'utf8')}`);
    for (const [at, content] of [
      `${PASSPHRASE} \r\n \r\n`,
      `"${PASSPHRASE}" \r\n`,
      `# mine\n${PASSPHRASE}`,
    ].entries()) {
      expect(await makeKey(home, `key${at}`, content)).toMatchObject({ code: 0 });
    }
    expect(await makeKey(home, 'wrong', `${PASSPHRASE}! \n`)).toMatchObject(refusal('Wrong passphrase'));

    const secret = generateSecretKey();
    const password = home.file('password', Buffer.from('sésame \r\n', 'latin1'));
    const input = nip49.encrypt(secret, 'sésame', 1);
    expect(await home.ok('key', 'import', 'x', '--password-file', password, { input })).toContain(
      npubEncode(getPublicKey(secret)),
    );
  });

  it('is taken whole as a new passphrase, with a warning', async () => {
    const home = await newHome();
    const untidy = ' two lines \nof it\n';
    expect((await home.run('passphrase', '--new-file', home.file('new', untidy))).stderr).toContain('several lines');
    expect(await makeKey(home, 'same', untidy)).toMatchObject({ code: 0 });
    expect(await makeKey(home, 'tidy', 'two lines\n')).toMatchObject(refusal('Wrong passphrase'));
  });
});

it('keeps a secret that is given as an argument out of its output and its records, and hints at quotes', async () => {
  const home = await runningHome();
  const app = await WireApp.paired(home);
  const nsec = nsecEncode(generateSecretKey());
  const renamed = await home.run('client', 'rename', app.pubkey, nsec);
  expect(renamed).toMatchObject({ code: 2, ...refusal("shell's history") });
  expect(renamed.stderr + (await home.ok('log', 'export'))).not.toContain(nsec.slice(5, 15));
  expect(await home.run('invite', '--expires', '2', 'weeks')).toMatchObject({ code: 2, ...refusal('"2 weeks"') });
});
