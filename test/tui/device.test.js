import { beforeAll, expect, test } from 'vitest';
import { encodeAnimatedQr, QrReader } from '../../dist/core/devices/nsealr/frames.js';
import { toNpub } from '../../dist/core/nostr/event.js';
import { qrVault } from '../../dist/tools/emulators/nsealr.js';
import { Puppet } from '../../dist/tools/emulators/puppet.js';
import { isSignedBy, note, pairedSigner } from '../support/app.js';
import { runningHome, until } from '../support/home.js';
import { decide, KEYS, openTui, scan } from './tui.js';

const vault = new Puppet('qr', { say() {} });
let home;
let tui;
let app;
beforeAll(async () => {
  home = await runningHome();
  await home.call('key.attach', { name: 'cold', route: 'qr', target: toNpub(vault.key.pubkey) });
  app = await pairedSigner(home, { key: 'cold' });
  tui = openTui(home, { columns: 110, rows: 42 });
});

/** Holds the vault's camera to the screen until it answers. Returns what it saw, and its answer. */
async function showToVault() {
  const [seen, answer] = [new Set(), []];
  const camera = qrVault(vault, (code) => answer.push(code));
  await until(async () => {
    const code = scan(tui);
    if (code) await camera(code);
    if (code) seen.add(code);
    return answer.length > 0;
  });
  return { seen: [...seen], answer };
}

test('a static code is scanned from the screen, and the answer is pasted', async () => {
  const signed = app.signEvent(note('from cold storage'));
  await decide(tui, 'a approve', 'Scan this with the vault');
  await tui.press(KEYS.escape, 'waiting for the device', 'enter QR code');
  expect(await home.ok('pending')).toContain('waiting for the device');
  await tui.press(KEYS.enter, 'Scan this with the vault');

  const { seen, answer } = await showToVault();
  expect(seen).toEqual([expect.stringMatching(/^nsealr1:/)]);
  tui.paste(`QR-Code:${answer.join('\n')}\n`);
  await tui.see('Signed and verified');
  expect(isSignedBy(await signed, vault.key.pubkey)).toBe(true);
  await tui.press(KEYS.escape, 'Nothing is waiting');
});

test('an animated code is scanned, and a scanner types the answer frame by frame', async () => {
  const signed = app.signEvent(note('a longer note. '.repeat(25)));
  await decide(tui, 'a approve', /Showing frame \d+ of/);
  const { seen, answer } = await showToVault();
  expect(seen.length).toBeGreaterThan(1);

  const reader = new QrReader();
  const [first, ...rest] = encodeAnimatedQr(answer.map((code) => reader.add(code)).at(-1).value);
  await tui.press('nsealr1a:smudged\r', 'dropped a corrupt');
  for (const character of first) tui.type(character);
  await tui.press(KEYS.enter, `Read 1 of ${rest.length + 1} frames`);
  await tui.press(`${[...rest, first].join('\r')}\r`, 'Signed and verified');
  expect(isSignedBy(await signed, vault.key.pubkey)).toBe(true);
  await tui.press(KEYS.escape, 'Nothing is waiting');
});

test('a window that is too small says how much room the code needs, and the request can be cancelled', async () => {
  tui.resize(60, 16);
  const refused = app.signEvent(note('never mind')).catch(String);
  await decide(tui, 'a approve', /needs a window of \d+×\d+/);
  await tui.press(KEYS.escape, 'waiting for the device');
  await decide(tui, 'd cancel', 'Nothing is waiting');
  expect(await refused).toContain('denied by the owner');
});
