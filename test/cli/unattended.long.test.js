import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { isSignedBy, pairedSigner } from '../support/app.js';
import { Home, launch, ROOT, until } from '../support/home.js';

describe('a first run with no terminal', () => {
  it('makes a key under a random passphrase, and prints an invite that the example app can use', async () => {
    const home = new Home();
    await home.configure();
    home.env.BUNKERD_PASSPHRASE_FILE = undefined;
    const first = home.spawn([]);
    const invite = await until(() => /^bunker:\S+\n/.exec(first.stdout)?.[0]);
    expect(first.stderr).toContain(home.paths.passphrase);
    expect(statSync(home.paths.passphrase).mode & 0o777).toBe(0o600);
    expect(first.stderr).not.toContain(readFileSync(home.paths.passphrase, 'utf8').trim());
    expect(await home.json('invite', 'list')).toMatchObject([{ usesLeft: 1 }]);
    expect((await home.json('status')).relays.map(({ url }) => url)).toEqual([home.relayUrl]);

    const example = launch(process.execPath, [join(ROOT, 'examples/sign-note.js')], { input: invite });
    await home.connect(first);
    await home.pending(1);
    const [{ id, digest }] = await home.json('pending');
    await home.ok('approve', id, '--digest', digest);
    expect(await example.exited).toBe(0);
    const [{ pubkey }] = await home.json('key', 'list');
    expect(isSignedBy(JSON.parse(example.stdout), pubkey)).toBe(true);
    expect(await first.stop()).toBe(0);

    await home.start();
    expect(await (await pairedSigner(home)).getPublicKey()).toBe(pubkey);
    expect((await home.run('key', 'export')).stderr).toContain(`only with the passphrase in ${home.paths.passphrase}`);
    const random = readFileSync(home.paths.passphrase, 'utf8');
    const mine = home.file('mine', 'one that I know');
    const { setAside } = await home.json('passphrase', '--new-file', mine);
    expect(readFileSync(setAside, 'utf8')).toBe(random);
    expect(existsSync(home.paths.passphrase)).toBe(false);

    writeFileSync(home.paths.passphrase, 'kept in the home again\n');
    await home.ok('passphrase', '--new-file', home.paths.passphrase, { env: { BUNKERD_PASSPHRASE_FILE: mine } });
    await home.ok('key', 'export');
  });
});
