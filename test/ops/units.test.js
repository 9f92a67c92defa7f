// What can be checked of the units without booting them. .ci/service runs them under a real systemd.
import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { runningProgram, systemUnit, userUnit } from '../../dist/daemon/ops/systemd/unit.js';
import { newHome, PASSPHRASE, ROOT, scratchFolder } from '../support/home.js';

const analyze = (...args) => spawnSync('systemd-analyze', args, { encoding: 'utf8' });
const missing = analyze('--version').status !== 0;
if (missing) console.warn('Skipping the checks of the units: systemd-analyze is not installed.');

function unitFile(text, dropIn) {
  const path = join(scratchFolder(), 'bunkerd.service');
  writeFileSync(path, text);
  if (dropIn) {
    mkdirSync(`${path}.d`);
    copyFileSync(join(ROOT, 'systemd', dropIn), join(`${path}.d`, dropIn));
  }
  return path;
}

describe.skipIf(missing)('systemd', () => {
  const shipped = readFileSync(join(ROOT, 'systemd/bunkerd.service'), 'utf8');
  const verify = (path) => analyze('verify', '--recursive-errors=no', '--man=no', path);

  test.each([
    ['the shipped unit', () => unitFile(shipped)],
    ['the system unit with devices', () => unitFile(systemUnit(runningProgram()), 'devices.conf')],
    ['the system unit with a credential', () => unitFile(systemUnit(runningProgram()), 'passphrase.conf')],
    ['the socket for the credential', () => join(ROOT, 'systemd/bunkerd-passphrase.socket')],
    ['the unit that decrypts it', () => join(ROOT, 'systemd/bunkerd-passphrase@.service')],
    ['the socket for the page', () => join(ROOT, 'systemd/bunkerd-page.socket')],
    ["the page's unit", () => join(ROOT, 'systemd/bunkerd-page@.service')],
    ['the user unit', () => unitFile(userUnit(runningProgram(), { BUNKERD_HOME: '/a "b" 5%' }))],
  ])('accepts %s', (_, make) => {
    expect(verify(make())).toMatchObject({ status: 0, stderr: expect.not.stringContaining('bunkerd') });
  });

  test('would refuse a typo', () => {
    expect(verify(unitFile(shipped.replace('ProtectSystem', 'ProtectSistem'))).status).toBe(1);
  });

  test('scores the system unit 1.5 or lower', () => {
    const { stdout } = analyze('security', '--offline=true', unitFile(shipped));
    expect(Number(/Overall exposure level.*: ([\d.]+)/.exec(stdout)[1])).toBeLessThanOrEqual(1.5);
  });
});

test.skipIf(missing)('a bunker that crashed moves to the service whole, and never over another', async () => {
  const [earlier, other] = await Promise.all([newHome(), newHome()]);
  writeFileSync(earlier.paths.passphrase, PASSPHRASE);
  await earlier.start();
  await earlier.call('key.new', { name: 'newest' });
  await earlier.stop('SIGKILL');

  // With these no systemd can be reached, and the unit goes into a scratch folder.
  const user = scratchFolder();
  const unset = ['BUNKERD_HOME', 'XDG_DATA_HOME', 'XDG_CONFIG_HOME', 'XDG_RUNTIME_DIR', 'DBUS_SESSION_BUS_ADDRESS'];
  const env = { ...Object.fromEntries(unset.map((name) => [name, undefined])), HOME: user };
  const install = (home) => home.run('service', 'install', '--user', '--no-start', '--from', home.dir, { env });
  expect(await install(earlier)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('backups open only with it'),
  });
  expect(existsSync(earlier.paths.vault)).toBe(false);
  expect(readFileSync(join(user, '.config/bunkerd/config.toml'), 'utf8')).toContain(`${earlier.port}`);

  expect(await install(other)).toMatchObject({ code: 1, stderr: expect.stringContaining('already holds a bunker') });
  expect(existsSync(other.paths.vault)).toBe(true);
  expect(await earlier.ok('key', 'list', { env })).toMatch(/main.*newest/s);
});

test('paths are quoted for systemd, and mounted back in only where the sandbox hides them', () => {
  const tree = '/home/a b/$x 5%';
  const lines = systemUnit({ node: '/usr/bin/node', script: `${tree}/main.js`, tree }).split('\n');
  expect(lines.filter((line) => /^(Exec|Bind)/.test(line))).toEqual([
    'ExecStart=/usr/bin/node "/home/a b/$$x 5%%/main.js" run',
    'ExecReload=/usr/bin/node "/home/a b/$$x 5%%/main.js" reload',
    'BindReadOnlyPaths="/home/a b/$x 5%%"',
  ]);
  const page = systemUnit({ node: '/usr/bin/node', script: `${tree}/cli/main.js`, tree }, 'bunkerd-page@.service');
  expect(page.match(/^(Exec|Bind[A-Z]).*/gm)).toEqual([
    'ExecStart=/usr/bin/node "/home/a b/$$x 5%%/web/main.js"',
    'BindReadOnlyPaths="/home/a b/$x 5%%"',
  ]);
  expect(() => userUnit(runningProgram(), { BUNKERD_HOME: '/a\nExecStart=/b' })).toThrow('control character');
});
