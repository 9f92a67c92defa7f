import * as nip44 from 'nostr-tools/nip44';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { afterEach, beforeAll, expect, test } from 'vitest';
import { isSignedBy, note, pairedSigner, WireApp } from '../support/app.js';
import { runningHome, until } from '../support/home.js';
import { ask, decide, denyAll, KEYS, openTui } from './tui.js';

let home;
let tui;
beforeAll(async () => {
  home = await runningHome();
  tui = openTui(home);
});
afterEach(async () => {
  await denyAll(home);
  await tui.see('Nothing is waiting');
});

test('a newcomer is told what to do, and approves a first note', async () => {
  await tui.see('Pair your first app', 'make an invite', '? help');
  const app = await pairedSigner(home, {}, { name: 'Quill' });
  const signed = app.signEvent(note('good morning', { tags: [['t', 'intro']] }));
  const [{ digest }] = await home.pending();
  const key = app.clientPubkey.slice(0, 8);
  await tui.see(
    new RegExp(`› \\d:\\d\\d  “Quill” ${key}  main  Post a note`),
    '│ good morning',
    '["t","intro"]',
    digest,
  );
  expect(tui.text).toContain(`“Quill” (its own claim) ${key}`);
  expect(tui.text).toMatch(/Asked +no rule/);
  await until(() => tui.title === '(1 request) bunkerd' && tui.bells === 1);

  await tui.press('v', '"spec": "nsealr/signing-request/v0"');
  await decide(tui, 'a approve', 'Approved: Post a note');
  expect(isSignedBy(await signed, home.pubkey)).toBe(true);
  await until(() => tui.title === 'bunkerd');
});

test('an HTTP request shows its query and body, and is remembered for its host, method and agent key', async () => {
  const app = await WireApp.paired(home);
  await home.call('agentKey.add', { name: 'crawler', profile: 'rfc9421' });
  const options = { host: 'other.example', agentKey: 'crawler' };
  await home.call('policy.change', {
    client: app.pubkey,
    change: { type: 'add', effect: 'allow', perms: 'sign_http', options },
  });
  const call = { key: 'crawler', method: 'POST', url: 'https://api.example/orders?page=2', body: btoa('{"a":1}') };
  const id = app.send('sign_http', [JSON.stringify(call)]);
  await tui.see('POST api.example/orders as crawler, with 7 bytes of JSON', '│ ?page=2', '│ {"a":1}');
  await tui.press('A', /Rule +Allow signing HTTP requests as crawler to POST at api.example/);
  await decide(tui, 'enter make this rule', 'New rule: Allow');
  expect(JSON.parse((await app.answerTo(id)).result)).toHaveProperty('signature');
});

test('a denial reaches the app', async () => {
  const app = await pairedSigner(home);
  const refused = app.signEvent(note('🤙', { kind: 7 })).catch(String);
  await tui.see('React with 🤙');
  await decide(tui, 'd deny', 'Denied: React');
  expect(await refused).toContain('denied by the owner');
});

test('a remembered decision shows its rule first, and settles only what the rule covers', async () => {
  const app = await WireApp.paired(home);
  const ids = [note('one'), note('two'), note('+', { kind: 7 }), note('-', { kind: 7 })].map((it) => ask(app, it));
  await tui.see('4 requests', '│ one');
  await tui.press('A', /Rule +Allow .*, for 1h/);
  await tui.press(KEYS.right, /Rule +Allow .*, for 1d/);
  await decide(tui, 'enter make this rule', 'New rule: Allow', '2 requests', '│ +');
  for (const id of ids.slice(0, 2)) expect(await app.answerTo(id)).not.toHaveProperty('error');

  await tui.press('D', 'Deny this sort of request');
  await tui.press('4', '● always');
  await decide(tui, 'enter make this rule', 'New rule: Deny');
  for (const id of ids.slice(2)) expect(await app.answerTo(id)).toHaveProperty('error');
  const { rules } = await home.call('policy.show', { client: app.pubkey });
  expect(rules.map(({ effect, kinds, expiresAt }) => [effect, kinds, expiresAt !== undefined]).sort()).toEqual([
    ['allow', [[1, 1]], true],
    ['deny', [[7, 7]], false],
  ]);
});

test("500 decrypts are one row and one decision, which leaves out the owner's own data", async () => {
  const app = await WireApp.paired(home);
  const sender = generateSecretKey();
  const [from, key] = [getPublicKey(sender), nip44.getConversationKey(sender, home.pubkey)];
  for (let at = 0; at < 500; at++) app.send('nip44_decrypt', [from, nip44.encrypt(`message ${at}`, key)]);
  app.send('nip44_decrypt', [home.pubkey, 'a wallet key']);
  await tui.see('501 requests', 'Decrypt your own private data');
  // On a slow machine the review opens before the burst is over. Leaving the row and coming back opens it anew.
  await tui.press('j', /›.*your own private data/);
  await tui.press('k', /›.*Decrypt 500 messages from 1 key/);
  await decide(tui, 'a approve', 'Approved: Decrypt 500 messages');
  await until(
    () => new Set(app.received.map(({ message }) => message.result).filter((it) => /^message/.test(it))).size === 500,
  );
  expect(await home.pending()).toMatchObject([{ peer: home.pubkey }]);
});

test('hostile text is spelled out, and honest text is left alone', async () => {
  const name = '\x1b]2;owned\x07\u202eDamus';
  const app = await pairedSigner(home, {}, { name });
  const honest = ['👨‍👩‍👧‍👦 🏳️‍🌈 ❤️', 'こんにちは世界', 'مرحبا שלום'];
  const content = ['\x1b[2J\x1b[31mred\r\x9b2J', 'pay\u202e01\u200b\u{e0041}', ...honest].join('\n');
  app.signEvent(note(content, { tags: [['t', '\x1b[1A\u2066']] })).catch(() => {});
  await tui.see('\\x1b[2J\\x1b[31mred\\r\\x9b2J', 'pay\\u{202e}01\\u{200b}\\u{e0041}', '["t","\\u001b[1A\\u2066"]');
  for (const text of honest) expect(tui.output).toContain(text);
  expect(tui.text).toContain('“\\x1b]2;owned\\x07\\u{202e}Damus”');
  for (const row of tui.rows.slice(1, -2)) expect('│╮╯').toContain(row.getCell(79).getChars() || 'nothing');

  await tui.press('2', 'owned', 'Its key');
  await tui.press('4', 'owned', 'client.pair');
  await tui.press('1', 'Post a note');
  for (const raw of ['\x1b]2;owned', '\x1b[31mred', '\x9b', '\u202e', '\u200b', '\u2066', '\u{e0041}']) {
    expect(tui.output).not.toContain(raw);
  }
});

test('two apps with one name are told apart', async () => {
  const apps = [await pairedSigner(home, {}, { name: 'Twin' }), await pairedSigner(home, {}, { name: 'twin' })];
  for (const [at, app] of apps.entries()) {
    app.signEvent(note()).catch(() => {});
    await tui.see(new RegExp(`win” ${app.clientPubkey.slice(0, 8)}`), `${at + 1} request`);
  }
  await tui.see(apps[0].clientPubkey, 'one of 2 apps with this name');
});

test('a very long request says how much is out of sight, and can be read to its end', async () => {
  const app = await WireApp.paired(home);
  const tags = Array.from({ length: 20_000 }, (_, at) => ['t', `${at}`]);
  ask(app, note(`${'語'.repeat(37 * 6000)}the end`, { tags }));
  await tui.see('Post a note', /↓ 25,9\d\d more|↓ 26,0\d\d more/);
  await tui.press(' ', /↑ \d+ above/);
  await tui.press(KEYS.enter, 'esc back');
  await tui.press('G', '["t","19999"]', 'Digest');
});

test('when the request on screen is answered somewhere else, it says where', async () => {
  ask(await WireApp.paired(home), note('seen twice'));
  await tui.see('│ seen twice');
  await denyAll(home);
  await tui.see(/Denied at the terminal/);
});
