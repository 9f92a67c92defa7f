import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Home, ROOT, runningHome } from '../support/home.js';
import { CONTENTS, watchLoading } from '../support/loaded.js';

const read = (file) => readFileSync(join(ROOT, 'dist/program', file), 'utf8');
const chunks = readdirSync(join(ROOT, 'dist/program')).filter((file) => file.endsWith('.js'));

test('status and log load a handful of files, and none of the daemon', async () => {
  const home = await runningHome();
  for (const command of ['status', 'log']) {
    const { env, files, modules } = watchLoading(home);
    expect((await home.run(command, { env })).code).toBe(0);
    expect(files().length).toBeLessThanOrEqual(6);
    expect(modules()).toContain('dist/daemon/control/client.js');
    expect(
      modules().filter((name) => /zod|\/nostr\/|\/daemon\/(?!control\/(client|socket)|home\/paths)/.test(name)),
    ).toEqual([]);
  }
});

test('the files of the bundle import one another in no cycle, so each module runs after those that it needs', () => {
  const waiting = new Map(chunks.map((file) => [file, read(file).match(/(?<=^import .*"\.\/)[^"]+/gm) ?? []]));
  expect([...waiting.values()].flat().length).toBeGreaterThan(chunks.length);
  for (let before; before !== waiting.size;) {
    before = waiting.size;
    for (const [file, needs] of waiting) if (!needs.some((it) => waiting.has(it))) waiting.delete(file);
  }
  expect([...waiting.keys()]).toEqual([]);
});

test('every package in the bundle has its licence there, and none does cryptography or speaks to the network', () => {
  const names = Object.values(CONTENTS)
    .join('\n')
    .match(/(?<=node_modules\/)(@[^/]+\/)?[^/]+/g);
  expect(names).toContain('zod');
  for (const name of new Set(names)) expect(read('licences.txt')).toMatch(new RegExp(`^${name} \\d`, 'm'));
  expect(names.filter((name) => /noble|scure|secp|nostr|^ws$/.test(name))).toEqual([]);
});

test('on a Node.js older than package.json asks for, it says so and touches nothing', async () => {
  const home = new Home();
  const major = Number(JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).engines.node.slice(2));
  const older = home.file(
    'older.cjs',
    `Object.defineProperty(process.versions, 'node', { value: '${major - 1}.9.0' });`,
  );
  const { code, stderr } = await home.run('init', { env: { NODE_OPTIONS: `--require=${older}` } });
  expect([code, stderr]).toEqual([1, expect.stringContaining(`needs Node.js ${major} or later`)]);
  expect(existsSync(home.dir)).toBe(false);
});

// The page shares core/ and its types with the daemon, so the compiler cannot keep these from it.
test('the page calls no built-in that Node.js has and its oldest browsers lack', () => {
  const methods =
    'getOrInsert\\w*|withResolvers|groupBy|fromAsync|union|intersection|difference|is\\w+(setOf|From)|toArray';
  const newer = new RegExp(
    `\\.(${methods}|(to|from)(Hex|Base64))\\(|\\b(Iterator|Temporal)\\.|RegExp\\.escape|Promise\\.try`,
    'g',
  );
  expect(readFileSync(join(ROOT, 'dist/web/assets/app.js'), 'utf8').match(newer)).toBe(null);
  expect(chunks.map(read).join('')).toMatch(newer);
});
