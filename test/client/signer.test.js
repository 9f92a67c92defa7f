import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import NDK, { NDKEvent, NDKPrivateKeySigner, NDKUser } from '@nostr-dev-kit/ndk';
import { nip04, nip44, nip98 } from 'nostr-tools';
import { generateSecretKey, getPublicKey, verifyEvent } from 'nostr-tools/pure';
import { beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { connect } from '../../dist/client/index.js';
import { launch, ROOT, runningHome, scratchFolder } from '../support/home.js';
import { ended, newToken, scriptedBunker, startNode } from './rig.js';

const ALLOWED = 'sign_event:1,sign_event:27235,nip04_encrypt,nip04_decrypt,nip44_encrypt,nip44_decrypt';
let home;
let token;

beforeAll(async () => {
  home = await runningHome();
  token = await newToken(home, ALLOWED);
});

/** Through JSON, or nostr-tools would trust the mark that it is verified. */
const isValid = (event) => verifyEvent(JSON.parse(JSON.stringify(event)));
const offlineNdk = () => new NDK({ enableOutboxModel: false, autoConnectUserRelays: false });

/** A program's folder, in which this package is installed. */
function project(files) {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/bunkerd'));
  for (const name of ['nostr-tools', '@nostr-dev-kit', '@types']) {
    symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name));
  }
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

it('signs and encrypts for nostr-tools', async () => {
  const { getPublicKey: ours, signEvent, ...signer } = await connect(token.uri);
  expect(await ours()).toBe(home.pubkey);
  const event = await signEvent({ kind: 1, content: 'héllo' });
  expect(event).toMatchObject({ pubkey: home.pubkey, content: 'héllo', tags: [] });
  expect(Math.abs(event.created_at - Date.now() / 1000)).toBeLessThan(120);
  expect(isValid(event)).toBe(true);

  const header = await nip98.getToken('https://api.example/a', 'GET', signEvent, true);
  expect(await nip98.validateToken(header, 'https://api.example/a', 'GET')).toBe(true);

  const friend = generateSecretKey();
  const shared = nip44.getConversationKey(friend, home.pubkey);
  expect(nip44.decrypt(await signer.nip44.encrypt(getPublicKey(friend), 'to you'), shared)).toBe('to you');
  expect(await signer.nip04.decrypt(getPublicKey(friend), nip04.encrypt(friend, home.pubkey, 'to me'))).toBe('to me');
});

it.each([true, false])('signs and encrypts for NDK (given to connect: %s)', async (isGiven) => {
  const ndk = offlineNdk();
  ndk.signer = await connect({ uri: token.uri, ndk: isGiven ? ndk : undefined });
  const event = new NDKEvent(ndk, { kind: 1, content: 'from #ndk' });
  await event.sign();
  expect(event.pubkey).toBe(home.pubkey);
  expect(isValid(event.rawEvent())).toBe(true);
  expect(ndk.activeUser.pubkey).toBe(home.pubkey);
  expect(ndk.activeUser instanceof NDKUser).toBe(isGiven);

  const friend = NDKPrivateKeySigner.generate();
  for (const scheme of ['nip04', 'nip44']) {
    const message = new NDKEvent(ndk, { kind: 13, content: 'private' });
    await message.encrypt(friend.userSync, undefined, scheme);
    expect(await friend.decrypt(ndk.activeUser, message.content, scheme)).toBe('private');
    await message.decrypt(friend.userSync, undefined, scheme);
    expect(message.content).toBe('private');
  }
  expect(() => ndk.signer.toPayload()).toThrow('would copy its token');
});

it('has types that both libraries accept', async () => {
  const cwd = project({
    'bot.mts': `
      import NDK from '@nostr-dev-kit/ndk';
      import { connect, type FailureCode } from 'bunkerd/client';
      import type { WindowNostr } from 'nostr-tools/nip07';
      import type { Signer } from 'nostr-tools/signer';
      const ndk = new NDK();
      ndk.signer = await connect({ ndk });
      const bunker = await connect();
      export const uses: [Signer, WindowNostr, typeof fetch, FailureCode] = [bunker, bunker, bunker.fetch, 'timed-out'];
      // @ts-expect-error: a template needs a kind.
      bunker.signEvent({ content: '' });`,
  });
  const flags = '--noEmit --strict --skipLibCheck --module nodenext --target es2025 --types node bot.mts';
  const tsc = launch(join(ROOT, 'node_modules/.bin/tsc'), flags.split(' '), { cwd });
  expect(await ended(tsc)).toMatchObject({ code: 0, stdout: '' });
});

it('loads no SQLite, vault or terminal code, needs no global WebSocket, and lets the process end unclosed', async () => {
  const folder = project({
    'bot.mjs': `
      import { registerHooks } from 'node:module';
      const loaded = [];
      registerHooks({ load: (url, context, next) => loaded.push(url) && next(url, context) });
      delete globalThis.WebSocket;
      const bunker = await (await import('bunkerd/client')).connect();
      await bunker.signEvent({ kind: 1, content: 'one' });
      // Once the sockets have closed by themselves, the next request opens them again.
      process.once('beforeExit', async () => {
        const { content } = await bunker.signEvent({ kind: 1, content: 'two' });
        console.log(JSON.stringify({ content, loaded }));
      });`,
  });
  const run = await ended(startNode([join(folder, 'bot.mjs')], { env: { BUNKERD_URI: token.uri } }));
  expect(run).toMatchObject({ code: 0 });
  const { content, loaded } = JSON.parse(run.stdout);
  expect(content).toBe('two');
  const named = (pattern) => [...new Set(loaded.flatMap((url) => pattern.exec(url)?.[1] ?? []))];
  const folders = named(/^(?!.*node_modules).*\/dist\/((?:core\/)?\w+)\//);
  expect(folders.sort()).toEqual([
    'client',
    'core',
    'core/http',
    'core/nip46',
    'core/nostr',
    'core/text',
    'core/v0',
    'net',
  ]);
  const packages = named(/.*node_modules\/((?:@[^/]+\/)?[^/]+)/);
  expect(packages).toContain('ws');
  expect(packages.filter((name) => /sqlite|ink|react|commander|pino|string-width|serialport/.test(name))).toEqual([]);
  expect(named(/^node:(sqlite|tty|readline)/)).toEqual([]);
});

it('serves many requests at once', async () => {
  const bunker = await connect({ uri: token.uri, onWait() {} });
  const contents = Array.from({ length: 50 }, (_, at) => `note ${at}`);
  const events = await Promise.all(contents.map((content) => bunker.signEvent({ kind: 1, content })));
  expect(events.map(({ content }) => content)).toEqual(contents);
});

it('refuses an event that is not the one asked for, signed by the identity', async () => {
  const answers = [
    (asked) => fake.signed({ ...asked, content: 'another' }),
    (asked) => fake.signed({ ...asked, created_at: asked.created_at + 1 }),
    (asked) => ({ ...fake.signed(asked), sig: '1'.repeat(128) }),
    () => 'ack',
  ];
  const fake = await scriptedBunker({
    sign_event: ([json], reply) => reply({ result: JSON.stringify(answers.shift()(JSON.parse(json))) }),
  });
  const bunker = await connect(fake.uri);
  while (answers.length > 0) {
    await expect(bunker.signEvent({ kind: 1 })).rejects.toThrow('not this event');
  }
  await expect(bunker.signEvent({ kind: 1, pubkey: home.pubkey })).rejects.toMatchObject({ code: 'usage' });
});

it('passes over a reply that the bunker did not sign, and keeps the secret out of one that quotes it', async () => {
  const fake = await scriptedBunker({
    connect([, secret], reply) {
      reply({ result: 'ack' }, generateSecretKey());
      reply({ error: `no such secret: ${secret}\x1b[2J` });
    },
  });
  await expect(connect(fake.uri)).rejects.toMatchObject({
    code: 'denied',
    message: 'Denied: no such secret: …\\x1b[2J',
  });
});

it('does not take a wrong clock for a denial', async () => {
  const { now } = Date;
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => now() + 3_600_000);
  onTestFinished(() => clock.mockRestore());
  await expect(connect(token.uri)).rejects.toMatchObject({ code: 'failed', message: expect.stringContaining('clock') });
});

it('shows its token again when its key is forgotten, and so learns that it was rotated', async () => {
  const { name, uri } = await newToken(home, 'sign_event:1');
  const bunker = await connect(uri);
  await home.call('token.rotate', { token: name });
  await expect(bunker.signEvent({ kind: 1 })).rejects.toMatchObject({
    code: 'denied',
    message: expect.stringContaining('rotated'),
  });
});
