import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { isSignedBy, note, WireApp } from '../support/app.js';
import { Home, newHome, runningHome } from '../support/home.js';

const NO_PASSPHRASE = { env: { BUNKERD_PASSPHRASE_FILE: undefined } };

describe('bunkerd run', () => {
  it('creates nothing, and says what is missing', async () => {
    const home = new Home();
    expect(await home.run('run')).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining('bunkerd init'),
    });
    expect(existsSync(home.dir)).toBe(false);
  });

  it('refuses a wrong passphrase, and init never overwrites', async () => {
    const home = await newHome();
    const vault = readFileSync(home.paths.vault, 'utf8');
    const env = { BUNKERD_PASSPHRASE_FILE: home.file('wrong', 'wrong') };
    expect(await home.run('run', { env })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Wrong passphrase'),
    });
    expect(await home.run('init', { env })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('already set up'),
    });
    expect(readFileSync(home.paths.vault, 'utf8')).toBe(vault);
  });

  it('is alone on its home, starts over a stale socket, and stops cleanly, all on a long path', async () => {
    const home = await runningHome({ name: join('a long folder name '.repeat(6), 'é'.repeat(60)) });
    expect(statSync(home.paths.socket).mode & 0o777).toBe(0o600);
    expect(await home.run('run', '--no-listen')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('already running'),
    });
    expect(await home.json('status')).toMatchObject({
      ready: true,
      locked: false,
      relays: [{ url: home.relayUrl, state: 'connected' }],
    });

    await home.stop('SIGKILL');
    expect(existsSync(home.paths.socket)).toBe(true);
    expect(await home.json('status')).toMatchObject({ ready: false, running: false });
    await home.start();
    expect(await home.stop('SIGTERM')).toBe(0);
    expect(readdirSync(home.dir).sort()).toEqual(['bunkerd.db', 'config.toml', 'daemon.lock', 'vault.json']);
  });

  it('warns when it has no relay', async () => {
    const home = await newHome();
    const daemon = await home.start(['--no-listen'], { ready: ({ problem }) => problem?.includes('no relay') });
    await expect.poll(() => daemon.stderr).toContain('bunkerd relay add');
  });

  it('starts sealed with no passphrase, and answers what arrived once it is unlocked', async () => {
    const home = await runningHome();
    const app = await WireApp.paired(home, { allow: 'sign_event:1' });
    await home.stop();
    await home.start([], { ...NO_PASSPHRASE, ready: ({ relays }) => relays[0]?.state === 'connected' });
    expect(await home.json('status')).toMatchObject({ ready: false, locked: true });
    await app.listen();
    const signing = app.sign(note());
    await home.ok('unlock');
    expect(isSignedBy(await signing, home.pubkey)).toBe(true);
  });
});

describe('with the daemon stopped', () => {
  it('lists what waits, revokes with no passphrase, and says what needs the daemon', async () => {
    const home = await runningHome();
    const app = await WireApp.paired(home, { allow: 'sign_event:7' });
    app.send('sign_event', [JSON.stringify(note())]);
    const [{ id, digest }] = await home.pending(1);
    await home.stop();

    expect(await home.json('pending')).toMatchObject([{ id, digest }]);
    for (const args of [['invite'], ['lock'], ['unlock'], ['approve', id, '--digest', digest]]) {
      expect(await home.run(...args)).toMatchObject({ code: 1, stderr: expect.stringContaining('not running') });
    }
    await home.ok('client', 'revoke', app.pubkey, NO_PASSPHRASE);

    await home.start();
    await app.listen();
    await expect(app.sign(note('+', { kind: 7 }))).rejects.toThrow('revoked');
    expect(await home.jsonLines('log', '--all')).toContainEqual(expect.objectContaining({ id, decision: 'deny' }));
    await home.ok('log', 'verify');
  });
});

describe('wrong usage', () => {
  it.each([
    [['stauts'], 'status'],
    [['status', '--jsno'], '--json'],
    [['key', 'new'], 'name'],
    [['client', 'revoke', 'one', 'two'], 'too many arguments'],
    [['run', '--relay', 'https://a.example'], 'wss://'],
  ])('exits 2 with a hint for %j', async (args, hint) => {
    expect(await new Home().run(...args)).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(hint) });
  });
});
