import fc from 'fast-check';
import { expect, test } from 'vitest';
import { relaysServing } from '../../src/store/relays.ts';

test("a removed relay's verdict does not decide whether it is used, so the plan cannot swing", () => {
  const some = fc.subarray(['a', 'b', 'c']);
  const property = fc.property(some, some, some, some, some, (known, heard, offered, removed, unusable) => {
    const serving = (failing) => relaysServing(known, { heard, offered }, new Set(removed), failing);
    expect(serving(unusable)).toEqual(serving(unusable.filter((relay) => !removed.includes(relay))));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test.each([
  [[], ['paid']],
  [['paid'], ['paid', 'removed']],
])('an app heard only on its other relay, where %j fail, is served on %j', (unusable, served) => {
  const whereabouts = { heard: ['paid'], offered: [] };
  expect(relaysServing(['removed', 'paid'], whereabouts, new Set(['removed']), unusable)).toEqual(served);
});
