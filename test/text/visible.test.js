import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { clientLabel, safeJson, visible, visibleLines, visibleStart } from '../../src/core/text/visible.js';

const anyText = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.string({ unit: fc.constantFrom(...'a\\\x1b\n\x9b\u200d\u200c\u202e\ufe0f\u0301👩🏽می\u{e0041}', '\ud800') }),
);

test.each([
  ['\x1b[2J\x07', '\\x1b[2J\\x07'],
  ['\x9b31m\x7f', '\\x9b31m\\x7f'],
  ['a\r\n\tb', 'a\\r\\n\\tb'],
  ['gpj.\u202eexe', 'gpj.\\u{202e}exe'],
  ['\u2066a\u2069\u200f\u061c', '\\u{2066}a\\u{2069}\\u{200f}\\u{61c}'],
  ['Da\u200bmus\u00ad\ufeff', 'Da\\u{200b}mus\\xad\\u{feff}'],
  ['a\u200db\u200cc', 'a\\u{200d}b\\u{200c}c'],
  ['\u3164\u2800\u2028', '\\u{3164}\\u{2800}\\u{2028}'],
  ['🏴\u{e0068}\u{e0069}\u{e007f}', '🏴\\u{e0068}\\u{e0069}\\u{e007f}'],
  ['😀\ufe01\u{e0100}', '😀\\u{fe01}\\u{e0100}'],
  ['\u0301x', '\\u{301}x'],
  [`e${'\u0301'.repeat(5)}`, `e${'\u0301'.repeat(4)}\\u{301}`],
  ['\ud800', '\\u{d800}'],
])('%j is spelled out', (text, shown) => {
  expect(visible(text)).toBe(shown);
});

test.each([
  '👨‍👩‍👧‍👦 🏳️‍🌈 👩🏽‍💻 ❤️ 1️⃣ 🇯🇵 🤙🏿',
  '🏴\u{e0067}\u{e0062}\u{e0073}\u{e0063}\u{e0074}\u{e007f}',
  'こんにちは\u3000世界 한국어',
  'שָׁלוֹם مرحبا می\u200cخواهم',
  'क्\u200dष ที่นี่ Tiếng Việt',
])('%s reads as it is', (text) => {
  expect(visible(text)).toBe(text);
});

test('no text keeps a control or a bidi mark, and a second pass changes nothing', async () => {
  const property = fc.property(anyText, (text) => {
    const shown = visible(text);
    expect(shown).not.toMatch(/[\p{Cc}\p{Cs}\p{Bidi_Control}\p{Zl}\p{Zp}]/u);
    expect(visible(shown)).toBe(shown);
  });
  await fc.assert(property, { seed: 1, numRuns: 2000 });
});

test('safe JSON parses to the same value and has nothing left to spell out', async () => {
  const property = fc.property(anyText, (text) => {
    const json = safeJson({ text });
    expect(JSON.parse(json)).toEqual({ text });
    expect(visible(json)).toBe(json);
  });
  await fc.assert(property, { seed: 1, numRuns: 2000 });
});

test('only a line feed breaks lines', () => {
  expect(visibleLines('a\r\nb\u2028c')).toEqual(['a\\r', 'b\\u{2028}c']);
});

test('a cut label says so', () => {
  expect(visibleStart('abcdef', 6)).toBe('abcdef');
  expect(visibleStart('🤙'.repeat(7), 6)).toBe('🤙🤙🤙🤙🤙…');
});

test("an app's name is a claim beside its key, and cannot close its own quotes", () => {
  const pubkey = '3bf0c63f'.padEnd(64, '0');
  expect(clientLabel({ name: 'Damus” 1234', namedBy: 'app', pubkey })).toBe("“Damus' 1234” (its own claim) 3bf0c63f");
  expect(clientLabel({ name: 'phone', namedBy: 'owner', pubkey })).toBe('phone 3bf0c63f');
  expect(clientLabel({ name: '', namedBy: 'nobody', pubkey })).toBe('unnamed app 3bf0c63f');
});
