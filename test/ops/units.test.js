// What can be checked of the units without booting them. .ci/service runs them under a real systemd.
import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { runningProgram, systemUnit, userUnit } from '../../dist/daemon/systemd-unit.js';
import { ROOT, scratchFolder } from '../support/home.js';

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

test('paths are quoted for systemd, and mounted back in only where the sandbox hides them', () => {
  const tree = '/home/a b/$x 5%';
  const lines = systemUnit({ node: '/usr/bin/node', script: `${tree}/main.js`, tree }).split('\n');
  expect(lines.filter((line) => /^(Exec|Bind)/.test(line))).toEqual([
    'ExecStart=/usr/bin/node "/home/a b/$$x 5%%/main.js" run',
    'ExecReload=/usr/bin/node "/home/a b/$$x 5%%/main.js" reload',
    'BindReadOnlyPaths="/home/a b/$x 5%%"',
  ]);
  expect(() => userUnit(runningProgram(), { BUNKERD_HOME: '/a\nExecStart=/b' })).toThrow('control character');
});
