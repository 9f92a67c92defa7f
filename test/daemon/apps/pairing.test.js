import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { beforeAll, describe, expect, it } from 'vitest';
import { isSignedBy, note, WireApp } from '../../support/app.js';
import { freePort, runningHome, until } from '../../support/home.js';

let home;
beforeAll(async () => {
  home = await runningHome();
});

async function connectWith(uri, secretKey) {
  const app = await WireApp.forInvite(uri, secretKey);
  const { result, error } = await app.request('connect', [app.signer, app.secret]);
  return { app, said: error ?? result };
}

describe('an invite', () => {
  it('prints only its URI to stdout, and says that a loopback relay is out of reach of other devices', async () => {
    const { stdout, stderr } = await home.run('invite');
    expect(stdout).toMatch(/^bunker:\/\/[0-9a-f]{64}\?relay=ws%3A%2F%2F127\.0\.0\.1%3A\d+&secret=[0-9a-f]{32}\n$/);
    for (const shown of ['█', 'other devices cannot reach', 'bunkerd relay add']) expect(stderr).toContain(shown);
  });

  it('is single use unless it says otherwise', async () => {
    for (const [flags, uses] of [
      [[], 1],
      [['--uses', '2'], 2],
    ]) {
      const { uri } = await home.json('invite', ...flags);
      const said = (await Promise.all([1, 2, 3].map(() => connectWith(uri)))).map((it) => it.said);
      expect(said.filter((it) => it === 'ack')).toHaveLength(uses);
      expect(said.filter((it) => it.includes('already been used'))).toHaveLength(3 - uses);
    }
  });

  it('expires, and can be cancelled', async () => {
    const brief = await home.json('invite', '--expires', '1ms');
    expect((await connectWith(brief.uri)).said).toContain('expired');

    const { id, uri } = await home.json('invite');
    expect((await home.json('invite', 'list')).map((it) => it.id)).toContain(id);
    await home.ok('invite', 'cancel', `${id}`);
    expect((await connectWith(uri)).said).toContain('expired');
  });

  it('does not let a revoked app back in, but a newer one does, with only the new rules', async () => {
    const secretKey = generateSecretKey();
    const [first, spare] = [await home.call('invite', { uses: 5, allow: 'sign_event:1' }), await home.call('invite')];
    const { app } = await connectWith(first.uri, secretKey);
    await home.ok('client', 'revoke', app.pubkey);
    for (const { uri } of [first, spare]) expect((await connectWith(uri, secretKey)).said).toContain('revoked');

    expect((await connectWith((await home.call('invite')).uri, secretKey)).said).toBe('ack');
    expect(await home.json('client', 'show', app.pubkey)).toMatchObject({ state: 'active', rules: [] });
  });

  it("that is older than an app's pairing does not replace its rules", async () => {
    const secretKey = generateSecretKey();
    const older = await home.call('invite', { allow: 'sign_event:1' });
    const { app } = await connectWith((await home.json('invite')).uri, secretKey);
    expect((await connectWith(older.uri, secretKey)).said).toBe('ack');
    expect((await home.json('client', 'show', `${app.pubkey}/${app.signer}`)).rules).toEqual([]);
  });

  it.each([
    [['--policy', 'sociable'], 'social'],
    [['--allow', 'sign_evnet'], 'sign_ev'],
    [['--uses', '0'], '1 or more'],
    [['--expires', '60'], '1h'],
  ])('is not made with %j', async (flags, hint) => {
    expect(await home.run('invite', ...flags)).toMatchObject({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining(hint),
    });
  });
});

describe('pair', () => {
  async function waitingApp(query) {
    const app = new WireApp();
    await app.listen([home.relayUrl]);
    return {
      app,
      uri: `nostrconnect://${app.pubkey}?relay=${encodeURIComponent(home.relayUrl)}&secret=s3cret&${query}`,
    };
  }
  const isPaired = async (pubkey) => (await home.call('client.list')).some((it) => it.pubkey === pubkey);

  it("shows the app and pairs nothing without the owner's yes", async () => {
    const { app, uri } = await waitingApp('name=%1B%5B2JEvil&perms=nip44_decrypt');
    const { code, stderr } = await home.run('pair', uri);
    expect(code).toBe(2);
    for (const shown of ['\\x1b[2JEvil', home.relayUrl, 'ecrypt', '--yes']) expect(stderr).toContain(shown);
    expect(stderr).not.toContain('\x1b');
    expect(stderr).not.toContain('s3cret');
    expect(await isPaired(app.pubkey)).toBe(false);
  });

  it("grants the owner's terms instead of what the app asked for", async () => {
    const { app, uri } = await waitingApp('perms=sign_event:7');
    await home.ok('pair', '-', '--allow', 'sign_event:1', '--yes', { input: `${uri}\r\n` });
    app.signer = (await until(() => app.received[0])).event.pubkey;
    expect(isSignedBy(await app.sign(note()), home.pubkey)).toBe(true);
    app.send('sign_event', [JSON.stringify(note('+', { kind: 7 }))]);
    await home.call('pending.decide', { effect: 'deny', items: await home.pending(1) });
  });

  it('stores nothing when none of the relays answers', async () => {
    const pubkey = getPublicKey(generateSecretKey());
    const relay = `ws://127.0.0.1:${await freePort()}`;
    const failed = await home.run('pair', `nostrconnect://${pubkey}?relay=${relay}&secret=ab`, '--yes');
    expect(failed).toMatchObject({ code: 1, stderr: expect.stringContaining('not paired') });
    expect(await isPaired(pubkey)).toBe(false);
    expect((await home.json('status')).relays.map(({ url }) => url)).toEqual([home.relayUrl]);
  });
});

describe('naming a client', () => {
  it('refuses a name that two apps share, and never takes a name for a key', async () => {
    const named = async (name) => {
      const app = await WireApp.forInvite((await home.call('invite')).uri);
      await app.result('connect', ['', app.secret, '', JSON.stringify({ name })]);
      return app;
    };
    const [first] = [await named('Twin'), await named('Twin')];
    await named(first.pubkey);
    expect(await home.run('client', 'revoke', 'Twin')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('2 clients'),
    });
    expect(await home.json('client', 'rename', first.pubkey, 'Elder')).toMatchObject({
      pubkey: first.pubkey,
      namedBy: 'owner',
    });
    expect((await home.json('client', 'show', 'elder')).pubkey).toBe(first.pubkey);
  });
});
