import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import NDK, { NDKNip46Backend, NDKPrivateKeySigner } from '@nostr-dev-kit/ndk';
import { beforeAll, describe, expect, it } from 'vitest';
import { WebSocket } from 'ws';
import { encrypt } from '../../../dist/core/nostr/cipher.js';
import { looksEncrypted } from '../../../dist/daemon/signers/upstream.js';
import { isSignedBy, note, pairedSigner } from '../../support/app.js';
import { newHome, onCleanup, runningHome, until } from '../../support/home.js';
import { startSocksProxy } from '../../support/socks-proxy.js';
import { approve, attachTo, EVERYTHING, emulate, errorOf, expectCiphers, healthOf, pendingOf } from '../rig.js';

/** NDK has public relays built in. None may be dialled. */
globalThis.WebSocket = class extends WebSocket {
  constructor(url) {
    if (new URL(url).hostname !== '127.0.0.1') throw new Error(`NDK tried to dial ${url}`);
    super(url);
    this.on('error', () => {});
  }
};

let home;
let upstream;
beforeAll(async () => {
  [home, upstream] = await Promise.all([newHome({ config: '[log]\nlevel = "debug"' }), runningHome()]);
});

describe('a second bunkerd', () => {
  let app;
  let uri;

  it('is attached from standard input with the daemon stopped, and then signs and encrypts', async () => {
    ({ uri } = await upstream.call('invite', { allow: EVERYTHING }));
    const key = JSON.parse(await home.ok('key', 'attach', 'up', 'bunker', '--json', { input: `"${uri}"\r\n` }));
    expect(key).toMatchObject({ pubkey: upstream.pubkey, route: 'bunker', ciphers: true });
    await home.start();
    app = await pairedSigner(home, { key: 'up', allow: `${EVERYTHING},sign_event:7` });
    expect(isSignedBy(await app.signEvent(note()), upstream.pubkey)).toBe(true);
    await expectCiphers(app, upstream.pubkey);
  });

  it('waits while the upstream asks its own owner', async () => {
    const signing = app.signEvent(note('+', { kind: 7 }));
    await pendingOf(home, 'up', ({ detail }) => /waiting for the device: approve/.test(detail));
    await approve(upstream, 'main');
    expect(isSignedBy(await signing, upstream.pubkey)).toBe(true);
  });

  it("keeps its session across a restart, and the URI's secret nowhere", async () => {
    const log = home.daemon;
    await home.restart();
    app = await pairedSigner(home, { key: 'up', allow: EVERYTHING });
    expect(isSignedBy(await app.signEvent(note('again')), upstream.pubkey)).toBe(true);
    expect(await upstream.call('client.list')).toMatchObject([{ name: 'bunkerd' }]);
    const files = readdirSync(home.dir).map((name) => join(home.dir, name));
    const kept = files.filter((path) => statSync(path).isFile()).map((path) => readFileSync(path, 'latin1'));
    expect([...kept, log.stdout, log.stderr].join()).not.toContain(new URL(uri).searchParams.get('secret'));
  });

  it('says so when the upstream ends the session, and takes a new one under the same name', async () => {
    await upstream.ok('client', 'revoke', 'bunkerd');
    expect(await errorOf(app.signEvent(note('revoked')))).toMatch(/upstream signer refused/);
    expect((await healthOf(home, 'up')).detail).toContain('key attach');
    const attach = (target) => home.call('key.attach', { name: 'up', route: 'bunker', target });
    expect(await errorOf(attach(uri))).toMatch(/upstream signer refused/);
    await attach((await upstream.call('invite', { allow: EVERYTHING })).uri);
    expect(isSignedBy(await app.signEvent(note('new session')), upstream.pubkey)).toBe(true);
  });
});

it("signs and encrypts through NDK's signer backend", async () => {
  const ndk = new NDK({
    explicitRelayUrls: [upstream.relayUrl],
    enableOutboxModel: false,
    autoConnectUserRelays: false,
  });
  onCleanup(() => ndk.pool.relays.forEach((relay) => void relay.disconnect()));
  await ndk.connect();
  const signer = NDKPrivateKeySigner.generate();
  let permitted = true;
  const backend = new NDKNip46Backend(ndk, signer, async ({ method }) => permitted || method !== 'sign_event');
  await backend.start();
  // Subscriptions reach the relay in order, so the backend is listening once a later one is.
  await new Promise((onEose) =>
    ndk.subscribe({ kinds: [24133], '#p': [signer.pubkey] }, { closeOnEose: false, onEose }),
  );

  const { pubkey, app } = await attachTo(
    home,
    'bunker',
    `bunker://${signer.pubkey}?relay=undefined&relay=${upstream.relayUrl}`,
  );
  expect(pubkey).toBe(signer.pubkey);
  expect(isSignedBy(await app.signEvent(note()), pubkey)).toBe(true);
  await expectCiphers(app, pubkey);
  permitted = false;
  expect(await errorOf(app.signEvent(note('no')))).toMatch(/Not authorized/);

  for (const cipher of ['nip04', 'nip44']) {
    const send = () => errorOf(app[`${cipher}Encrypt`](home.pubkey, 'meet at\n"midnight"'));
    const answer = (make) => backend.setStrategy(`${cipher}_encrypt`, { handle: async (...args) => make(args[3]) });
    answer((params) => params[1]);
    expect(await send()).toMatch(/not the encrypted message/);
    answer((params) => Promise.reject(new Error(`bad params ${JSON.stringify(params)}`)));
    expect(await send()).toBe('the upstream signer refused: its reason is withheld, since it may quote the message');
  }
  const kept = [await home.ok('log', '--all', '--json'), home.daemon.stdout, home.daemon.stderr].join();
  expect(kept).toContain('reason is withheld');
  expect(kept).not.toContain('midnight');
});

it.each(['nip04', 'nip44'])('knows the form of a %s payload', (cipher) => {
  for (const length of [1, 15, 16, 32, 33, 257, 65_535, 65_536]) {
    const text = 'x'.repeat(length);
    const payload = encrypt(cipher, Buffer.alloc(32, 1), text);
    expect(looksEncrypted(cipher, text, payload)).toBe(true);
    for (const wrong of [text, btoa(text), '', ` ${payload}`, payload.slice(4), `${payload}?iv=`]) {
      expect(looksEncrypted(cipher, text, wrong)).toBe(false);
    }
    expect(looksEncrypted(cipher, text.repeat(40), payload)).toBe(false);
  }
});

it('passes an auth_url to the owner, when attaching and when signing, and never to the app', async () => {
  const device = await emulate('bunker', { fault: 'auth-url', fast: false, manual: true });
  const { stderr } = await home.run('key', 'attach', 'phone', 'bunker', '-', { input: device.target });
  expect(stderr).toContain('open https://signer.example/approve');
  const app = await pairedSigner(home, { key: 'phone', allow: EVERYTHING });
  const signing = app.signEvent(note());
  await pendingOf(home, 'phone', ({ detail }) => detail?.includes('open https://signer.example/approve'));
  await device.prompted(1);
  await device.obey('approve');
  expect(isSignedBy(await signing, device.puppet.key.pubkey)).toBe(true);
});

it('dials through the configured proxy, which resolves the name', async () => {
  const proxy = await startSocksProxy();
  onCleanup(proxy.close);
  const behind = await runningHome({ config: `proxy = "${proxy.url}"` });
  const device = await emulate('bunker');
  const { name, pubkey, app } = await attachTo(behind, 'bunker', device.target.replace('127.0.0.1', 'signer.onion'));
  await until(async () => (await healthOf(behind, name)).state === 'ready');
  expect(isSignedBy(await app.signEvent(note()), pubkey)).toBe(true);
  expect(proxy.asked).toContainEqual({ host: 'signer.onion', byName: true });
});
