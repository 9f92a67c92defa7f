import { beforeAll, expect, test } from 'vitest';
import { WireApp } from '../support/app.js';
import { oldHome } from '../support/old-home.js';
import { decide, KEYS, openTui } from './tui.js';

let home;
beforeAll(async () => {
  home = oldHome();
  await home.configure();
  await home.start();
});

async function newApp(perms) {
  const app = new WireApp();
  await app.listen([home.relayUrl]);
  const client = app.pubkey;
  const uri = `nostrconnect://${client}?relay=${home.relayUrl}&secret=c0ffee&perms=${perms}`;
  return { uri, shown: () => home.call('client.show', { client }) };
}

test("the TUI says what an app's preset has gained, and one key adds it", async () => {
  await home.call('policy.change', { client: 'check', change: { type: 'guard', guard: 'wallet', on: false } });
  const tui = openTui(home);
  await tui.see('Nothing is waiting');
  await tui.press('2', 'The social preset has gained 7 rules', 'Marked as your wallet');
  await tui.press('u', 'Upgrade check', '+ signing zap requests');
  await decide(tui, 'y add them', '7 rules added');
  expect(await home.call('client.show', { client: 'check' })).toMatchObject({ presetGains: [], wallet: true });

  const app = await newApp('nip44_decrypt');
  tui.paste(app.uri);
  await tui.see('would not let it post', '● social', '[ ] sensitive');
  await decide(tui, 'enter pair', 'Paired');
  expect((await app.shown()).preset).toBe('social');
  await tui.close();
});

test.each([
  ['s', 'social'],
  ['m', null],
])('`pair` offers the presets to an app that asks for too little, and takes %s', async (answer, preset) => {
  const app = await newApp('nip44_decrypt');
  const terminal = openTui(home, { args: ['pair', app.uri] });
  await terminal.see('Pair? [social/messaging/bot/manual/yes/No]');
  terminal.type(answer + KEYS.enter);
  await terminal.exited;
  const shown = await app.shown();
  expect(shown.preset).toBe(preset);
  expect(JSON.stringify(shown.rules)).not.toContain('from anyone');
});

test('`pair --yes` grants only what the app asks for, and points to the presets', async () => {
  const app = await newApp('sign_event:9000-9002');
  const { stderr } = await home.run('pair', app.uri, '--yes');
  expect(stderr).toMatch(/leaves out .*\(9001\).*policy apply \w{8} social/s);
  expect((await app.shown()).rules).toHaveLength(1);
});
