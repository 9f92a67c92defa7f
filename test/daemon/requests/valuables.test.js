import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { nsecEncode } from 'nostr-tools/nip19';
import * as nip44 from 'nostr-tools/nip44';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { afterEach, beforeAll, expect, test } from 'vitest';
import { note, nowSeconds, WireApp } from '../../support/app.js';
import { runningHome } from '../../support/home.js';
import { decide, denyAll, openTui } from '../../tui/tui.js';

const hex = (bytes) => Buffer.from(bytes).toString('hex');
const OWNER = generateSecretKey();
const SELF = getPublicKey(OWNER);
const SECRET = hex(generateSecretKey());
const NSEC = nsecEncode(generateSecretKey());
const WALLET = JSON.stringify([
  ['privkey', SECRET],
  ['mint', 'https://mint.example'],
]);
const ECASH = JSON.stringify({ mint: 'https://mint.example', proofs: [{ amount: 8, secret: SECRET }] });

let home;
beforeAll(async () => {
  home = await runningHome({ config: '[log]\nlevel = "debug"' });
  await home.call('key.import', { name: 'owner', secret: hex(OWNER) });
});
afterEach(() => denyAll(home));

const paired = (terms) => WireApp.paired(home, { key: 'owner', ...terms });
const ownData = (text) => [SELF, nip44.encrypt(text, nip44.getConversationKey(OWNER, SELF))];
const read = (app, text) => app.send('nip44_decrypt', ownData(text));
const isAnswered = (app, id) => app.received.some(({ message }) => message.id === id);
const approve = ({ id, digest }, ...flags) => home.run('approve', id, '--digest', digest, ...flags);

test.each([
  ["a wallet's key", WALLET],
  ['ecash', ECASH],
  ['a wallet connection string', `nostr+walletconnect://${SELF}?relay=wss://a.example&secret=${SECRET}`],
  ['a secret key', `for later: ${NSEC}`],
  ['a secret key', `my own: ${hex(OWNER)}`],
])('%s waits for the owner, who is told what it is and never shown it', async (what, text) => {
  const app = await paired({ preset: 'social' });
  const id = read(app, text);
  const [row] = await home.pending();
  expect(row.summary).toBe(`Decrypt your own private data, which holds ${what}`);
  expect(row.warnings[0]).toContain(`This would hand the app ${what}`);
  expect(await app.result('nip44_decrypt', ownData('[["word","spoilers"]]'))).toContain('spoilers');
  expect(isAnswered(app, id)).toBe(false);

  const shown = JSON.stringify(await home.call('pending.show', { id: row.id }));
  await home.call('pending.decide', { items: [row], effect: 'allow' });
  expect(await app.answerTo(id)).toEqual({ id, result: text });
  const files = readdirSync(home.dir).filter((name) => name.startsWith('bunkerd.db'));
  const written = [shown, home.daemon.stderr, ...files.map((name) => readFileSync(join(home.dir, name), 'latin1'))];
  for (const secret of [SECRET, NSEC, hex(OWNER)]) expect(written.join()).not.toContain(secret);
});

test('a denial releases nothing, spends no use of the rule, and is what a dry run replays', async () => {
  const app = await paired();
  const policy = (method, change) => home.call(method, { client: app.pubkey, change });
  await policy('policy.change', { type: 'add', effect: 'allow', perms: 'nip44_decrypt', options: { uses: '1' } });
  const id = read(app, WALLET);
  await home.call('pending.decide', { items: await home.pending(), effect: 'deny' });
  expect(await app.answerTo(id)).toEqual({ id, result: 'error', error: 'denied by the owner' });
  const { differences } = await policy('policy.dryRun', { type: 'guard', guard: 'wallet', on: false });
  expect(differences).toMatchObject([{ before: 'ask', after: 'allow', count: 1 }]);
  expect(await app.result('nip44_decrypt', ownData('plain'))).toBe('plain');
});

test('an approval given before anyone knew what it held does not release it, even after a restart', async () => {
  const app = await paired();
  const id = read(app, WALLET);
  const [blind] = await home.pending();
  expect(await approve(blind, '--wallet')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('not about a wallet'),
  });
  expect((await approve(blind)).stdout).toContain(
    `not released: it holds something valuable. Review it again with \`bunkerd pending ${blind.id}`,
  );
  expect(await approve(blind)).toMatchObject({ code: 1, stderr: expect.stringContaining('not the digest') });
  expect(isAnswered(app, id)).toBe(false);

  await home.restart();
  await app.listen();
  const [informed] = await home.pending();
  expect(informed).toMatchObject({ id: blind.id, summary: expect.stringContaining("holds a wallet's key") });
  expect((await approve(informed)).stdout).toBe('Approved.\n');
  expect((await app.answerTo(id)).result).toBe(WALLET);
});

test('the app that is marked as the wallet reads it and deletes spent ecash unasked, but gets no secret key', async () => {
  const [wallet, other] = [
    await paired({ preset: 'social', allow: 'sign_event:5' }),
    await paired({ preset: 'social' }),
  ];
  const ids = [read(wallet, WALLET), read(wallet, ECASH)];
  const [first] = await home.pending(2);
  expect(await home.ok('pending', first.id)).toContain('add --wallet to `bunkerd approve`');
  expect((await approve(first, '--wallet')).stdout).toContain('marked as your wallet');
  expect(await Promise.all(ids.map(async (id) => (await wallet.answerTo(id)).result))).toEqual([WALLET, ECASH]);
  expect(await wallet.result('nip44_decrypt', ownData(ECASH))).toBe(ECASH);
  expect(
    (
      await wallet.sign(
        note('', {
          kind: 5,
          tags: [
            ['e', SELF],
            ['k', '7375'],
          ],
        }),
      )
    ).pubkey,
  ).toBe(SELF);

  read(wallet, NSEC);
  read(other, ECASH);
  expect((await home.pending(2)).map(({ client }) => client).sort()).toEqual([wallet.pubkey, other.pubkey].sort());
});

test('the inbox offers the mark, and says when a waiting login has run out', async () => {
  const tui = openTui(home);
  const app = await paired({ preset: 'social' });
  const id = read(app, WALLET);
  await tui.see("which holds a wallet's key", 'w my wallet');
  await tui.press('w', 'Mark this app as your wallet');
  await decide(tui, 'enter it is my wallet', 'marked as your wallet');
  expect((await app.answerTo(id)).result).toBe(WALLET);

  const tags = [
    ['u', 'https://a.example/'],
    ['method', 'GET'],
  ];
  app.send('sign_event', [JSON.stringify(note('', { kind: 27235, created_at: nowSeconds() - 58, tags }))]);
  await tui.see('This login has run out');
  await tui.close();
});
