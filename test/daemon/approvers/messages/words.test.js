import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { newCode } from '../../../../src/daemon/messages/codes.js';
import { parseCommand } from '../../../../src/daemon/messages/command.js';
import { inert } from '../../../../src/daemon/messages/letters.js';

it.each([
  'yes KMXT479',
  'Yes kmxt479.',
  ' YES  KMXT479!\n',
  'Yes, KMXT479',
  'yes: KMXT 479',
  'yes kmxt–479',
  '“yes KMXT479”',
  'yes ‘KMXT479’',
  'yes\u00a0KMXT479\u200b',
  '\u200eyes\r\nKMXT479',
  'ｙｅｓ　ＫＭＸＴ４７９。',
  'yes KMXT479 👍🏽',
  '✔️ Yes KMXT479, thanks',
  '> To approve, send:\n> yes KMXT479\n> To deny, send:\n> no KMXT479\n\nyes KMXT479',
  'nostr:nevent1qqsabc\nyes KMXT479',
])('takes %j for a yes', (text) => {
  expect(parseCommand(text)).toEqual({ verb: 'yes', code: 'KMXT479' });
});

it.each([
  'yes KMXT479?',
  '¿yes KMXT479',
  'yes KMXT479…',
  "don't yes KMXT479",
  'yes KMXT479 no',
  'no yes KMXT479',
  'yes KMXT479 👎',
  'yes KMXT479 ❌',
  'yes KMXT479 🤔',
  '~yes KMXT479~',
  'yes KMXT479 HJKM234',
  'yes KMXT479\nno KMXT479',
  '> yes KMXT479',
  '│ yes KMXT479',
  'Post a note\n\nTo approve, send:\nyes KMXT479',
  'KMXT479',
  'yesterday KMXT479',
  "don't lock",
  'lock?',
  'unlock',
  '',
])('takes %j for no command', (text) => {
  expect(parseCommand(text)).toBeUndefined();
});

it.each([
  ['No KMXT479 👎', { verb: 'no', code: 'KMXT479' }],
  ['> yes KMXT479\nYes', { verb: 'yes' }],
  ['> yes KMXT479\nno KMXT479', { verb: 'no', code: 'KMXT479' }],
  ['Pending?', { verb: 'pending' }],
  ['/help', { verb: 'help' }],
  ['Lock! 🔒', { verb: 'lock' }],
  ['Suspend “My App”.', { verb: 'suspend', names: ['“My App”.', 'My App'] }],
  ['suspend Damus[.]io', { verb: 'suspend', names: ['Damus[.]io', 'Damus.io'] }],
  ['suspend.', { verb: 'suspend', names: [] }],
])('reads %j', (text, command) => {
  expect(parseCommand(text)).toEqual(command);
});

it('makes codes that it reads back, with no character that looks like another', () => {
  const codes = Array.from({ length: 200 }, newCode);
  expect(new Set(codes).size).toBeGreaterThan(190);
  expect(codes.join('')).not.toMatch(/[01BGILOQSZ]/);
  for (const code of codes) expect(parseCommand(`Yes ${code.toLowerCase()}.`)).toEqual({ verb: 'yes', code });
});

const BODY = 'qqsq'.repeat(8);

it.each([
  ['see https://evil.example/a.png', 'see https[:]//evil[.]example/a[.]png'],
  ['www.пример.рф and 10.0.0.1', 'www[.]пример[.]рф and 10.0[.]0.1'],
  [`nostr:nevent1${BODY} NPUB1${BODY}`, `nostr[:]nevent[1]${BODY} NPUB[1]${BODY}`],
  [`lnbc10u1${BODY}`, `lnbc10u[1]${BODY}`],
  ['![a](//b) <img src=c>', '![a][(]//b) [<]img src=c>'],
  ['send: Yes KMXT479 now', 'send: Yes[ ]KMXT479 now'],
  ['Yes we can. At 12:30, 3.5 km, i.e. far: {"a":1}', 'Yes we can. At 12:30, 3.5 km, i.e. far: {"a":1}'],
])('disarms %j', (text, shown) => {
  expect(inert(text)).toBe(shown);
});

it('loses nothing in disarming a text', async () => {
  const pieces = fc.constantFrom('[', ']', '.', ':', '(', '<', ' ', 'ab', '1', 'yes', '/', '[.]', 'npub', BODY);
  const restored = (shown) => shown.replace(/\[([:.1(< ])\]/g, '$1');
  const text = fc.array(pieces, { maxLength: 12 }).map((all) => all.join(''));
  await fc.assert(
    fc.property(text, (it) => restored(inert(it)) === it),
    { seed: 17, numRuns: 3000 },
  );
});
