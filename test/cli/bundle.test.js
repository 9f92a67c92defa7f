import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, runningHome } from '../support/home.js';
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
  for (let before; before !== waiting.size; ) {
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
