import * as fc from 'fast-check';
import stringWidth from 'string-width';
import { expect, test } from 'vitest';
import { clip, widest, wrap } from '../../src/core/text/cells.js';
import { visible } from '../../src/core/text/visible.js';

const pieces = ['a', ' ', 'word', '語', '👨‍👩‍👧‍👦', '❤️', '1️⃣', '🇯🇵', '🤙🏿', 'e\u0301', 'مرحبا', 'कि', '\x1b'];
const texts = fc
  .oneof(fc.string({ unit: fc.constantFrom(...pieces), size: 'medium' }), fc.string({ unit: 'grapheme' }))
  .map(visible);

test('wrapping loses nothing, and no row is wider than its room on any terminal', async () => {
  const property = fc.property(texts, fc.integer({ min: 12, max: 80 }), (text, columns) => {
    const rows = wrap(text, columns);
    expect(rows.join('')).toBe(text);
    for (const row of rows) expect(Math.max(widest(row), stringWidth(row))).toBeLessThanOrEqual(columns);
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

test('rows break between words, and never inside an emoji', () => {
  expect(wrap('one two three', 9)).toEqual(['one two ', 'three']);
  expect(wrap('abcd👨‍👩‍👧‍👦', 10)).toEqual(['abcd', '👨‍👩‍👧‍👦']);
});

test('a run of modifiers or of letters with no width of their own still fills rows', () => {
  for (const unit of ['\u{1f3ff}', '\u1161']) {
    const rows = wrap(`👍${unit.repeat(100_000)}`, 76);
    expect(rows.length).toBeGreaterThan(1000);
    expect(rows.length).toBeLessThan(5000);
  }
});

test('a cut is marked', () => {
  expect([clip('語語語', 6), clip('語語語', 5), clip('abcdef', 4)]).toEqual(['語語語', '語語…', 'abc…']);
});
