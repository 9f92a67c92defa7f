import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { FIXES } from '../../sim/fixes.js';
import { edited } from '../../sim/machine/hooks.js';
import { ROOT } from '../support/home.js';
import { outcomeOf } from './rig.js';

const CRASHES = 3;
const MET_BY_SOME_SEED = [
  'approvals at the terminal',
  'approvals by passkey',
  'approvals by message',
  'keys on a token',
  'syncs',
  'lists that a guard held',
  'summaries held against the lists',
];
const run = (seed) => outcomeOf(`--seed ${seed} --days 0.03 --crashes ${CRASHES}`);

test('two seeds pass every check, each in its own way, and a seed repeats exactly', async () => {
  const outcomes = [await run(1), await run(2)];
  for (const { failure, command, figures } of outcomes) {
    expect(failure, command).toBeNull();
    expect(figures.crashes).toBe(CRASHES);
    for (const name of ['results', 'relay faults', 'requests that had to be answered', 'records verified']) {
      expect(figures[name], `${name} in ${command}`).toBeGreaterThan(0);
    }
  }
  const figuresOfAny = outcomes.flatMap(({ figures }) => Object.keys(figures));
  expect(figuresOfAny).toEqual(expect.arrayContaining(MET_BY_SOME_SEED));
  expect(new Set(outcomes.map(({ digest }) => digest)).size).toBe(outcomes.length);
  expect(await run(1)).toEqual(outcomes[0]);
}, 300_000);

test.each(Object.keys(FIXES))('taking out %s changes the program, and fails once that code has changed', (name) => {
  const { edit } = FIXES[name];
  const source = readFileSync(join(ROOT, 'dist', edit.file), 'utf8');
  expect(edited(source, edit)).not.toBe(source);
  expect(() => edited(source.replace(edit.text, ''), edit)).toThrow('Update sim/fixes.js');
  expect(() => edited(source + edit.text, edit)).toThrow('Update sim/fixes.js');
});
