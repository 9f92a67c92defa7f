import { beforeAll, describe, expect, it } from 'vitest';
import { Terminal } from '../../scripts/terminal.js';
import { AccountRelay, newPerson } from '../support/account-relay.js';
import { freePort, newHome, onCleanup, PROGRAM } from '../support/home.js';

// The daemon is stopped throughout.
let home;
beforeAll(async () => {
  home = await newHome();
});

function onTerminal(...args) {
  const terminal = new Terminal(process.execPath, [PROGRAM, ...args], { env: home.env, columns: 100, rows: 60 });
  onCleanup(() => terminal.program.kill('SIGKILL'));
  return terminal;
}

const relayList = (person, ...urls) => person.sign(10_002, { tags: urls.map((url) => ['r', url]) });

describe('without a terminal', () => {
  const me = newPerson();
  let relay;
  let listed;

  it('import says how to sync and what relays learn, and restore has nowhere to start', async () => {
    const imported = await home.run('key', 'import', 'me', { input: me.secret });
    expect(imported.stdout).toMatch(/^npub1\w+\n$/);
    expect(imported.stderr).toMatch(/bunkerd key sync me --relay[^$]*this machine's address/);
    expect(await home.run('key', 'sync', 'me')).toMatchObject({ code: 2, stderr: expect.stringContaining('--relay') });
    expect((await home.run('key', 'restore', 'me', '1')).stderr).toContain('key history me');
  });

  it('sync reports each relay, and dials those of the relay list only when told to', async () => {
    listed = await AccountRelay.start([me.follows(300, 7200)]);
    relay = await AccountRelay.start([me.follows(6), relayList(me, `${listed.url}/`, 'ws://\x1b[2J', 'https://x')]);
    const dead = `ws://127.0.0.1:${await freePort()}`;

    const nobody = await home.run('key', 'sync', 'me', '--relay', dead);
    expect(nobody).toMatchObject({ code: 1, stderr: expect.stringContaining('No relay answered') });
    const { code, stdout, stderr } = await home.run('key', 'sync', 'me', '--relay', relay.url, dead);
    expect(code).toBe(0);
    expect(stdout).toMatch(new RegExp(`ok +${relay.url} .*\nFAIL +${dead} .*ECONNREFUSED[^$]*Follow list +6 entries`));
    expect(stderr).toContain(`  ${listed.url}\nTo add them: bunkerd key sync me --add-listed`);
    expect(listed.connections).toBe(0);

    const { relays } = await home.json('key', 'sync', 'me', '--add-listed');
    expect(relays.map(({ url }) => url)).toEqual([relay.url, dead, listed.url]);
  });

  it('history shows the wipe, and restore undoes it with a record that verifies', async () => {
    const history = await home.ok('key', 'history', 'me', '--kind', '3');
    expect(history).toMatch(/Follow list .* 6 entries +a relay +current\n\d+ +Follow list .* 300 entries +a relay\n$/);
    const version = /(\d+) .*300 entries/.exec(history)[1];

    const unconfirmed = await home.run('key', 'restore', 'me', version);
    expect(unconfirmed).toMatchObject({ code: 2, stdout: expect.stringContaining('adds 294 to 6') });
    expect(relay.events).toHaveLength(2);

    const { id, event } = await home.json('key', 'restore', 'me', version, '--yes');
    expect([relay.events.at(-1), listed.events.at(-1)]).toEqual([event, event]);
    expect(await home.ok('log', 'show', id)).toMatch(/adds 294 to 6[^$]*the owner restored version/);
    expect(await home.ok('log', '--changes')).toMatch(/key\.sync[^$]*key restore/);
    await home.ok('log', 'verify');

    await home.ok('key', 'sync', 'me', '--off');
    expect((await home.run('key', 'restore', 'me', version, '--yes')).stderr).toContain('nowhere to publish');
    relay.refusal = 'blocked: \x1b[31mno';
    const refused = await home.run('key', 'restore', 'me', version, '--yes', '--relay', relay.url);
    expect(refused).toMatchObject({ code: 1, stdout: expect.stringContaining('blocked: \\x1b[31mno') });
  });
});

it('on a terminal, import offers a sync and then the relay list, and restore asks', async () => {
  const me = newPerson();
  const listed = await AccountRelay.start([me.follows(300, 7200)]);
  const relay = await AccountRelay.start([me.follows(6), relayList(me, listed.url)]);

  const importing = onTerminal('key', 'import', 'mine');
  await importing.see('Paste the nsec');
  await importing.press(`${me.secret}\r`, 'Is that your npub');
  await importing.press('y\r', 'when it is online', 'Sync this key? [y/N]');
  await importing.press('y\r', 'Your relays');
  await importing.press(`${relay.url}\r`, '6 entries', listed.url, 'Use them too? [y/N]');
  expect(listed.connections).toBe(0);
  importing.type('y\r');
  expect(await importing.exited).toBe(0);

  const { version } = (await home.json('key', 'history', 'mine')).find(({ entries }) => entries === 300);
  const restoring = onTerminal('key', 'restore', 'mine', `${version}`);
  await restoring.see('Follow list: adds 294 to 6', 'Sign and publish it? [y/N]');
  await restoring.press('\r', 'Nothing was signed');
  expect([await restoring.exited, relay.events.length]).toEqual([1, 2]);
});
