import { expect, test } from 'vitest';
import { note, nowSeconds, signerFor, WireApp } from '../support/app.js';
import { runningHome, until } from '../support/home.js';
import { lateApp } from '../support/late-app.js';
import { ask, decide, KEYS, openTui } from './tui.js';

test('an abandoned request is marked, and leads to a rule that says what it settled', async () => {
  const home = await runningHome();
  const app = await lateApp(home);
  for (const content of ['one', 'two', 'three']) app.askLate(note(content));
  const tui = openTui(home, { columns: 200 });
  await tui.see('3 requests', 'app gave up? Post a note', 'Press A to allow this for a while');
  await decide(tui, 'a approve', 'Approved, but the app has probably stopped waiting', '│ two');
  await tui.press('A');
  await decide(tui, 'enter make this rule', 'settled 1 other waiting request: 1 allowed', 'Nothing is waiting');
});

test('a key meant for a request does not approve the retry that takes its place', async () => {
  const home = await runningHome();
  const app = await WireApp.paired(home);
  const tui = openTui(home);
  const now = nowSeconds();
  ask(app, note('gm', { created_at: now - 30 }));
  await tui.see('│ gm', 'a approve');
  tui.heldAnswers = [];
  const from = tui.output.length;
  ask(app, note('gm', { created_at: now }));
  await until(() => tui.output.includes('no longer waiting', from));
  const [retry] = await home.pending(1);
  await tui.press('a', `digest ${retry.digest.slice(0, 8)}`);
  await tui.press('?', 'Everywhere');
  expect(await home.call('pending.list')).toMatchObject([{ id: retry.id, state: 'asking' }]);
});

test('the inbox says what expired', async () => {
  const home = await runningHome({ config: '[approvals]\ntimeout = "1s"' });
  const app = await WireApp.paired(home, { name: 'Quill' });
  const tui = openTui(home);
  await tui.see('Nothing is waiting');
  ask(app, note());
  await tui.see('1 request expired with no answer', /Quill.*signing notes/);
});

test("an invite takes the command's terms", async () => {
  const home = await runningHome();
  const tui = openTui(home, { columns: 200, rows: 40 });
  await tui.see('Pair your first app');
  await tui.press('3', 'uses: 1', 'valid: for 1h');
  await tui.press('u', 'How many apps');
  await tui.press('0\r', 'Give a whole number');
  await tui.press('\x152\r', 'uses: 2');
  await tui.press('e', 'How long');
  await tui.press('never\r', 'valid: forever');
  await tui.press('e', 'How long');
  await tui.press('2 days\r', 'valid: for 2d');
  await tui.press('n', 'Your own name');
  await tui.press('Kiosk\r', 'name: Kiosk');
  await tui.press('s', 'same key: yes');
  await tui.press(KEYS.enter, 'Scan this');
  await tui.press('u', 'Paste this link', '2 of 2 uses left, valid for 2d');
  await tui.press('c', 'Copied');
  const uri = atob(/\]52;c;([\w+/=]+)/.exec(tui.output)[1]);
  expect(uri).toContain(`bunker://${home.pubkey}`);

  await (await signerFor(uri)).connect();
  await tui.see('1 of 2 uses left');
  await (await signerFor(uri)).connect();
  await tui.see(/Paired Kiosk.*, Kiosk/);
});
