// NIP-46 as it is on the wire, in the forms that clients old and new really send.
import { decode } from 'nostr-tools/nip19';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { beforeAll, describe, expect, test } from 'vitest';
import { isSignedBy, note, nowSeconds, WireApp } from '../../support/app.js';
import { runningHome, until } from '../../support/home.js';
import { startRelay } from '../../support/relay-home.js';

const NOTES = { allow: 'sign_event:1' };
const someKey = () => getPublicKey(generateSecretKey());
const failure = (id, why) => ({ id, result: 'error', error: expect.stringMatching(why) });

let home;
beforeAll(async () => {
  home = await runningHome();
});

const invited = async (terms = {}) => WireApp.forInvite((await home.call('invite', terms)).uri);
const stateOf = async (app) => (await home.call('client.show', { client: app.pubkey })).state;

describe('answers', () => {
  test.each(['nip44', 'nip04'])('come in the cipher of the request, %s', async (cipher) => {
    const app = await invited(NOTES);
    expect(await app.result('connect', [app.signer, app.secret], { cipher })).toBe('ack');
    expect(isSignedBy(await app.sign(note(), { cipher }), home.pubkey)).toBe(true);
    await app.request('nonsense', [], { cipher });
    const other = cipher === 'nip44' ? 'nip04' : 'nip44';
    await app.request('ping', [], { cipher: other });
    expect(app.received.map((it) => it.cipher)).toEqual([cipher, cipher, cipher, other]);
  });

  test('have no `error` key on success, and `result: "error"` on failure', async () => {
    const app = await WireApp.paired(home);
    expect(await app.request('ping', [], { id: 'a' })).toStrictEqual({ id: 'a', result: 'pong' });
    expect(await app.request('create_account', [], { id: 'b' })).toStrictEqual(failure('b', /unknown method/));
    expect(app.received.at(-1).event).toMatchObject({ kind: 24133, pubkey: app.signer, tags: [['p', app.pubkey]] });
  });

  test('are dated no earlier than the request, nor than now', async () => {
    const app = await WireApp.paired(home);
    const start = nowSeconds();
    await app.result('ping', [], { createdAt: start + 300 });
    await app.result('ping', [], { createdAt: start - 300 });
    const [ahead, behind] = app.received.slice(-2).map(({ event }) => event.created_at);
    expect(ahead).toBe(start + 300);
    expect(behind).toBeGreaterThanOrEqual(start);
  });

  test('to a request that waits are one message, dated when it leaves, with no auth_url before it', async () => {
    const app = await WireApp.paired(home);
    const id = app.send('sign_event', [JSON.stringify(note())]);
    const [pending] = await home.pending(1);
    const asked = nowSeconds();
    await until(() => nowSeconds() > asked);
    await home.ok('approve', pending.id, '--digest', pending.digest);
    expect(isSignedBy(JSON.parse((await app.answerTo(id)).result), home.pubkey)).toBe(true);
    expect(app.received).toHaveLength(2);
    expect(app.received[1].event.created_at).toBeGreaterThan(asked);
  });
});

describe('connect', () => {
  test.each(['transport', 'user', 'client', 'empty'])('gets `ack`, with the %s key as first param', async (which) => {
    const app = await invited();
    const first = { transport: app.signer, user: home.pubkey, client: app.pubkey, empty: '' }[which];
    expect(await app.result('connect', [first, app.secret])).toBe('ack');
    expect(await app.result('get_public_key')).toBe(home.pubkey);
  });

  test('has a hex secret, and a transport key that is not the identity', async () => {
    const app = await invited();
    expect(app.secret).toMatch(/^[0-9a-f]{32}$/);
    expect(app.signer).not.toBe(home.pubkey);
  });

  test('from a paired client gets `ack` with a spent, empty or missing secret', async () => {
    const app = await WireApp.paired(home, NOTES);
    for (const params of [[app.signer, app.secret], [app.signer, ''], [app.signer], []]) {
      expect(await app.result('connect', params)).toBe('ack');
    }
    expect(isSignedBy(await app.sign(note()), home.pubkey)).toBe(true);
  });

  test('from a new client with a spent, wrong or expired secret is refused, and the owner sees why', async () => {
    const { uri } = await home.call('invite', {});
    const [first, second, guesser] = await Promise.all([1, 2, 3].map(() => WireApp.forInvite(uri)));
    await expect(guesser.result('connect', ['', 'f'.repeat(32)])).rejects.toThrow('wrong invite secret');
    await first.result('connect', ['', first.secret]);
    await expect(second.result('connect', ['', second.secret])).rejects.toThrow('already been used');
    const brief = await home.json('invite', '--expires', '1s');
    const late = await WireApp.forInvite(brief.uri);
    await until(() => Date.now() > brief.expiresAt);
    await expect(late.result('connect', ['', late.secret])).rejects.toThrow('expired');

    const log = await home.jsonLines('log');
    const reasons = [guesser, second, late].map((app) => log.find((line) => line.client === app.pubkey)?.reason);
    expect(reasons).toEqual([/wrong/, /already been used/, /expired/].map((why) => expect.stringMatching(why)));
  });

  test('must come first: no other method works without a pairing', async () => {
    const app = await invited(NOTES);
    const methods = ['get_public_key', 'ping', 'switch_relays', 'get_relays', 'logout', 'sign_event', 'nip44_encrypt'];
    for (const id of methods) {
      expect(await app.request(id, [JSON.stringify(note())], { id })).toEqual(failure(id, /not paired/));
    }
  });

  test('carries perms and metadata for the owner to see, which grant nothing', async () => {
    const app = await invited();
    const metadata = { name: 'Eager', url: 'https://eager.example' };
    await app.result('connect', [app.signer, app.secret, 'sign_event:1', JSON.stringify(metadata)]);
    const shown = await home.call('client.show', { client: app.pubkey });
    expect(shown).toMatchObject({ claims: { ...metadata, perms: 'sign_event:1' }, rules: [] });
    const id = app.send('sign_event', [JSON.stringify(note())]);
    await home.ok('deny', (await home.pending(1))[0].id);
    expect(await app.answerTo(id)).toEqual(failure(id, /denied/));
  });
});

describe('requests', () => {
  test('may have missing or null params, and extra tags', async () => {
    const app = await WireApp.paired(home);
    app.publish(app.seal({ id: 'missing', method: 'ping' }));
    app.publish(
      app.seal(
        { id: 'null', method: 'ping', params: null },
        {
          tags: [
            ['client', 'x'],
            ['p', someKey()],
          ],
        },
      ),
    );
    expect([(await app.answerTo('missing')).result, (await app.answerTo('null')).result]).toEqual(['pong', 'pong']);
  });

  test('with no method get no answer', async () => {
    const app = await WireApp.paired(home);
    app.publish(app.seal({ id: 'echo', result: 'ack' }));
    await app.result('ping');
    expect(app.received.map(({ message }) => message.result)).toEqual(['ack', 'pong']);
  });

  test('for the key, a ping or the relays are answered while locked', async () => {
    const app = await WireApp.paired(home);
    await home.call('lock');
    const results = await Promise.all(['get_public_key', 'ping', 'switch_relays'].map((method) => app.result(method)));
    await home.ok('unlock');
    expect(results).toEqual([home.pubkey, 'pong', 'null']);
  });

  test('for `get_relays` get the legacy map', async () => {
    const app = await WireApp.paired(home);
    expect(JSON.parse(await app.result('get_relays'))).toEqual({ [home.relayUrl]: { read: true, write: true } });
  });

  test.each(['logout', 'disconnect'])('to %s get `ack`, and then the pairing is over', async (method) => {
    const app = await WireApp.paired(home);
    expect(await app.result(method)).toBe('ack');
    expect(await stateOf(app)).toBe('revoked');
    await expect(app.result('get_public_key')).rejects.toThrow('revoked');
  });
});

describe('a template', () => {
  test('has its `id` and `sig` ignored', async () => {
    const app = await WireApp.paired(home, NOTES);
    const event = await app.sign(note('hello', { id: 'a'.repeat(64), sig: '', pubkey: home.pubkey }));
    expect(isSignedBy(event, home.pubkey)).toBe(true);
  });

  test('with the transport key for its pubkey is signed as the identity, and the owner is told', async () => {
    const app = await WireApp.paired(home, NOTES);
    expect(isSignedBy(await app.sign(note('hello', { pubkey: app.signer })), home.pubkey)).toBe(true);
    expect(await home.ok('client', 'show', app.pubkey)).toContain('--same-key');
  });

  test('with any other pubkey is refused', async () => {
    const app = await WireApp.paired(home, NOTES);
    await expect(app.sign(note('hello', { pubkey: someKey() }))).rejects.toThrow('pubkey');
  });

  test('past 65,536 bytes travels with the long length prefix', async () => {
    const app = await WireApp.paired(home, NOTES);
    const event = await app.sign(note('x'.repeat(70_000)));
    expect(event.content).toHaveLength(70_000);
    expect(isSignedBy(event, home.pubkey)).toBe(true);
  });
});

describe('a nostrconnect URI', () => {
  /** `greeted` runs as soon as the app is, however long the command then takes to end. */
  async function pairWith(query, greeted = () => {}) {
    const app = new WireApp();
    await app.listen([home.relayUrl]);
    const greeting = until(() => app.received[0]).then(({ event }) => {
      app.signer = event.pubkey;
      return greeted(app);
    });
    await Promise.all([home.ok('pair', `nostrconnect://${app.pubkey}?${query}`, '--yes'), greeting]);
    return app;
  }
  const relay = () => `relay=${encodeURIComponent(home.relayUrl)}`;
  const metadata = JSON.stringify({ name: 'Old & trusty', perms: 'sign_event:1' });

  test('with a secret is answered first with that secret, in NIP-44', async () => {
    const app = await pairWith(`${relay()}&secret=a%2Bb~c`);
    await app.result('ping');
    expect(app.received.map(({ cipher, message }) => [cipher, message.result])).toEqual([
      ['nip44', 'a+b~c'],
      ['nip44', 'pong'],
    ]);
  });

  test("is answered only after the app's relay has sent EOSE, so that the first request is not lost", async () => {
    const slow = await startRelay();
    const app = new WireApp();
    await app.listen([slow.url]);
    const subscribed = new Promise((resolve) => {
      slow.onReq = (filters, peer, id) => {
        resolve(() => peer.subscriptions.set(id, filters) && peer.send('EOSE', id));
        return false;
      };
    });
    const paired = home.call('pair', { uri: `nostrconnect://${app.pubkey}?relay=${slow.url}&secret=s` });
    const finishSubscribing = await subscribed;
    await home.call('status');
    expect(slow.sent('EVENT')).toEqual([]);
    slow.onReq = undefined;
    finishSubscribing();
    await paired;
    app.signer = (await until(() => app.received[0])).event.pubkey;
    expect(await app.result('ping')).toBe('pong');
  });

  test('may have empty values, unescaped and repeated relays, and `+` for a space', async () => {
    const query = `image=&url=&name=My+App&perms=sign_event:1&relay=${home.relayUrl}&relay=${home.relayUrl}/&secret=s`;
    const app = await pairWith(query);
    const shown = await home.call('client.show', { client: app.pubkey });
    expect(shown).toMatchObject({ name: 'My App', relays: [home.relayUrl] });
    expect(isSignedBy(await app.sign(note()), home.pubkey)).toBe(true);
  });

  test('with no secret gets a NIP-44 `ack`, and a NIP-04 `connect` request only if the app stays silent', async () => {
    const talker = await pairWith(`${relay()}&metadata=${encodeURIComponent(metadata)}`, async (app) => {
      expect(isSignedBy(await app.sign(note()), home.pubkey)).toBe(true);
    });
    const silent = await pairWith(`${relay()}&metadata=${metadata}`);
    await until(() => silent.received.length === 2);
    expect(silent.received).toMatchObject([
      { cipher: 'nip44', message: { result: 'ack' } },
      { cipher: 'nip04', message: { method: 'connect', params: [silent.signer] } },
    ]);
    expect(isSignedBy(await silent.sign(note(), { cipher: 'nip04' }), home.pubkey)).toBe(true);
    expect(talker.received.map(({ cipher }) => cipher)).toEqual(['nip44', 'nip44']);
    for (const { pubkey } of [talker, silent]) {
      expect((await home.call('client.show', { client: pubkey })).name).toBe('Old & trusty');
    }
  });
});

test('the legacy token pairs an app over NIP-04', async () => {
  const { legacyToken } = await home.json('invite', '--allow', 'sign_event:1');
  const [, npub, secret, relay] = /^(npub1\w+)#(\w+)\?relay=([^/:]+)$/.exec(legacyToken);
  const app = Object.assign(new WireApp(), { signer: decode(npub).data });
  await app.listen([decodeURIComponent(relay)]);
  expect(await app.result('connect', [app.pubkey, secret], { cipher: 'nip04' })).toBe('ack');
  expect(isSignedBy(await app.sign(note(), { cipher: 'nip04' }), home.pubkey)).toBe(true);
});

test("--same-key makes the identity the address, and keeps its clients out of each other's traffic", async () => {
  const allow = 'sign_event:1,sign_event:24133,nip44_decrypt,nip04_encrypt';
  const app = await WireApp.forInvite((await home.json('invite', '--same-key', '--allow', allow)).uri);
  expect(app.signer).toBe(home.pubkey);
  await app.result('connect', [app.signer, app.secret], { cipher: 'nip04' });
  expect(isSignedBy(await app.sign(note('hello', { pubkey: app.signer })), home.pubkey)).toBe(true);

  const other = await WireApp.paired(home, { sameKey: true });
  const overheard = other.received[0].event.content;
  await expect(app.result('nip44_decrypt', [other.pubkey, overheard])).rejects.toThrow('its clients');
  await expect(app.result('nip04_encrypt', [other.pubkey, 'forged'])).rejects.toThrow('its clients');
  await expect(app.sign(note('', { kind: 24133 }))).rejects.toThrow('never signs kind 24133');
});
