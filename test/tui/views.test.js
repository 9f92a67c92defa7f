import { once } from 'node:events';
import { BunkerSigner, createNostrConnectURI } from 'nostr-tools/nip46';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { beforeAll, expect, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { isSignedBy, newPool, note, signerFor, WireApp } from '../support/app.js';
import { onCleanup, PASSPHRASE, runningHome, until } from '../support/home.js';
import { ask, decide, KEYS, openTui, scan } from './tui.js';

let home;
let tui;
let invited;
beforeAll(async () => {
  home = await runningHome();
  tui = openTui(home);
  await tui.see('Pair your first app');
});

test("an invite's QR code fits 80×24, decodes to its link, and pairs an app", async () => {
  await tui.press('3', 'manual', 'social', 'messaging', 'Notes only');
  await tui.press(KEYS.down, '● social');
  await tui.press(KEYS.enter, 'Scan this with your app', 'esc back');
  await until(() => scan(tui));
  const uri = scan(tui);
  expect(uri).toMatch(/^bunker:\/\//);
  expect(scan(tui, 'light')).toBe(uri);

  tui.resize(70, 20);
  await tui.see('The QR code needs a window of 71×24, and this one is 70×20');
  tui.resize(120, 40);
  await until(() => tui.text.includes('1 Inbox') && scan(tui) === uri);
  tui.resize(80, 24);
  await tui.press('u', 'Paste this link', uri.slice(0, 80), uri.slice(80));
  expect(tui.rows.find((row) => row.translateToString().startsWith(uri.slice(80))).isWrapped).toBe(true);
  await tui.press('c', 'Copied');
  expect(tui.output).toContain(`]52;c;${btoa(uri)}`);

  invited = await signerFor(uri);
  await invited.connect({ name: 'Quill' });
  await tui.see('Paired “Quill”', 'Nothing is waiting');
  expect(isSignedBy(await invited.signEvent(note('a note on marmots')), home.pubkey)).toBe(true);
});

test('a pasted link pairs with the permissions that are ticked', async () => {
  await tui.press('3', 'p paste a link');
  await tui.press('p', 'Pair by link');
  tui.paste('https://example.org');
  await tui.press(KEYS.enter, 'This link cannot be used', 'nostrconnect://');

  const secretKey = generateSecretKey();
  const clientPubkey = getPublicKey(secretKey);
  const perms = ['sign_event:1', 'sign_event:7', 'sign_event:0', 'nip44_decrypt'];
  const uri = createNostrConnectURI({ clientPubkey, relays: [home.relayUrl], secret: 'c0ffee', name: 'Linker', perms });
  const connected = BunkerSigner.fromURI(secretKey, uri, { pool: newPool() });
  tui.paste(`${uri}\n`);
  await tui.see('“Linker” (its own claim)', home.relayUrl, '[ ] sensitive', '2 of 4 ticked');
  await tui.press(' ', '1 of 4 ticked');
  await tui.press('G', /› \[ \] sensitive.*decrypt/i);
  await tui.press(' ', '2 of 4 ticked');
  await decide(tui, 'enter pair', 'Paired “Linker”');
  expect(await (await connected).getPublicKey()).toBe(home.pubkey);
  const { rules } = await home.call('policy.show', { client: clientPubkey });
  expect(rules.map(({ method, kinds }) => `${method} ${kinds ?? ''}`).sort()).toEqual([
    'nip44_decrypt ',
    'sign_event 7,7',
  ]);
});

test('an app is renamed, loses a rule, gets a preset, and is suspended, resumed and revoked', async () => {
  const rules = async () => (await home.call('policy.show', { client: 'my laptop' })).rules;
  await tui.press('2', /“Quill”.*active.*used just now/, '• Allow signing reposts');
  await tui.press('j', /› “Linker”/);
  await tui.press('n', 'Rename “Linker”');
  await tui.press('my laptop\r', /› my laptop/);

  await tui.press(KEYS.enter, 'Rules of my laptop', 'x remove');
  await tui.press('x', 'Remove this rule?');
  await decide(tui, 'y remove', '1 rule removed');
  expect(await rules()).toHaveLength(1);
  await tui.press('p', 'Preset for');
  await tui.press('G', '● bot');
  await decide(tui, 'enter apply', 'at most 60');
  await until(async () => (await rules())[0].rate?.count === 60);
  await tui.press(KEYS.escape, 's suspend');

  await tui.press('s', /my laptop.*suspended/, 's resume');
  await tui.press('s', /my laptop.*active/, 's suspend');
  await tui.press('x', 'Revoke my laptop');
  await decide(tui, 'y revoke', 'is revoked');
  expect(await home.call('client.list')).toMatchObject([{ state: 'active' }, { state: 'revoked' }]);
});

test('the transcript is live, searchable and can be paged through', async () => {
  await tui.press('4', '● live', 'client.revoke');
  const app = await WireApp.paired(home, { allow: 'sign_event:1' });
  for (let at = 0; at < 205; at++) ask(app, note(`filler ${at}`));
  await tui.see('│ filler 204');
  const newest = Number(/Record (\d+)/.exec(tui.text)[1]);
  // Keys count even when they run ahead of the records that have been read.
  home.daemon.child.kill('SIGSTOP');
  try {
    await tui.press('j'.repeat(203), 'held');
    await tui.press('?', 'Everywhere');
    await tui.press('q', 'held');
  } finally {
    home.daemon.child.kill('SIGCONT');
  }
  await tui.see(`Record ${newest - 203} `, '│ filler 1 ');
  await tui.press('k'.repeat(4), `Record ${newest - 199} `, '│ filler 5 ');
  await tui.press('j'.repeat(60), 'Record 1 ');
  await tui.press('k', 'Record 2 ');
  await tui.press('g', '● live', `Record ${newest} `);

  // More than a search reads at one go.
  await Promise.all(Array.from({ length: 600 }, () => app.result('ping')));
  await tui.press('/', 'Search by');
  await tui.press('marmots\r', 'Transcript: marmots', '│ a note on marmots');
  expect(tui.text.match(/allowed /g)).toHaveLength(1);
  await app.sign(note('more marmots'));
  await tui.see('│ more marmots', '● live');
  await tui.press('j', '│ a note on marmots', 'held');
  expect(tui.text.match(/allowed /g)).toHaveLength(2);
  await tui.press('/', 'Search by');
  await tui.press(' beavers\r', 'No record matches');
  await tui.press(KEYS.escape, '│ more marmots');
});

test("health shows a relay's refusal in its own words, made safe", async () => {
  const relay = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  onCleanup(() => relay.close());
  relay.on('connection', (socket) =>
    socket.on('message', (data) => {
      const [type, id] = JSON.parse(data);
      if (type === 'REQ') socket.send(JSON.stringify(['CLOSED', id, 'blocked: \x1b[2Jpay\u202eup']));
    }),
  );
  await once(relay, 'listening');
  const url = `ws://127.0.0.1:${relay.address().port}`;
  await home.ok('relay', 'add', url);
  await tui.press('5', new RegExp(`connected +${home.relayUrl}`), url, /ready +main \(local\)/);
  await tui.see('blocked: \\x1b[2Jpay\\u{202e}up');
});

test('an invite with too many relays for the window offers a smaller code, for the chosen identity', async () => {
  const { pubkey } = await home.call('key.new', { name: 'work' });
  await tui.press('3', 'as “main”', 'i identity');
  await tui.press('i', 'as “work”');
  await tui.press(KEYS.enter, /needs a window of \d+×\d+/, 's smaller code');
  tui.type('s');
  const app = await signerFor(await until(() => scan(tui)));
  await app.connect();
  expect(await app.getPublicKey()).toBe(pubkey);
  await tui.see('Paired unnamed app');
});

test('a request waits while the vault is locked, and the passphrase is never drawn', async () => {
  await tui.press('1', 'Nothing is waiting');
  await tui.press('L', 'Lock the vault?');
  await decide(tui, 'y lock', 'LOCKED');
  const signed = invited.signEvent(note('patient'));
  await tui.see('waiting for unlock', 'L unlock');
  await tui.press('L', "Type the vault's passphrase");
  await tui.press('not this one\r', /wrong passphrase/i);
  await tui.press(PASSPHRASE, '•'.repeat(PASSPHRASE.length));
  await tui.press(KEYS.enter, 'Unlocked.');
  expect(isSignedBy(await signed, home.pubkey)).toBe(true);
  expect(tui.output).not.toContain('battery');
});
