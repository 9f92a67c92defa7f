import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { relaysServing } from '../../src/daemon/store/relays.ts';

test('a relay that fails its probes never takes a relay away from an app', async () => {
  const some = fc.subarray(['a', 'b', 'c']);
  const places = fc.record({ heard: some, offered: some, past: some });
  const property = fc.property(some, places, some, some, (known, whereabouts, removed, unusable) => {
    const serving = (failing) => relaysServing(known, whereabouts, new Set(removed), failing);
    expect(serving(unusable)).toEqual(expect.arrayContaining(serving([])));
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

test.each([
  [[], ['paid']],
  [['paid'], ['paid', 'removed']],
])('an app heard only on its other relay, where %j fail, is served on %j', (unusable, served) => {
  const whereabouts = { heard: ['paid'], offered: [] };
  expect(relaysServing(['removed', 'paid'], whereabouts, new Set(['removed']), unusable)).toEqual(served);
});

test('an app heard only on a removed relay that refuses us is served on its other removed relay', () => {
  const [known, whereabouts] = [['paid', 'other'], { heard: ['paid'], offered: [] }];
  expect(relaysServing(known, whereabouts, new Set(known), ['paid'])).toEqual(known);
});

test('an app heard only where we are refused is served on a removed relay that it had switched to', () => {
  const whereabouts = { heard: ['paid'], offered: [], past: ['first', 'paid', 'removed'] };
  const serving = (unusable) => relaysServing(['first'], whereabouts, new Set(['removed']), unusable);
  expect(serving([])).toEqual(['first', 'paid']);
  expect(serving(['paid'])).toEqual(['first', 'paid', 'removed']);
});

test.each([
  [['a'], ['removed', 'b'], ['a', 'removed', 'b']],
  [['a'], ['b', 'removed'], ['a', 'b']],
  [
    ['a', 'b'],
    ['removed', 'b'],
    ['a', 'b'],
  ],
])('an app heard on %j and sent to %j, which may take only the first, is served on %j', (heard, offered, served) => {
  expect(relaysServing(['a'], { heard, offered }, new Set(['removed']), [])).toEqual(served);
});
