import { readFileSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { dialRelay } from '../relay/rig.js';
import { isSignedBy, note, WireApp } from '../support/app.js';
import { cleanUp } from '../support/cleanup.js';
import { newHome, onCleanup, runningHome, until } from '../support/home.js';
import { homeOn, startRelay } from '../support/relay-home.js';
import { startSocksProxy } from '../support/socks-proxy.js';

const listed = async (home) => (await home.json('relay', 'list')).map(({ url, source }) => [url, source]);

describe('with the daemon running', () => {
  let home;
  beforeAll(async () => {
    home = await runningHome();
  });
  afterAll(cleanUp);

  test('an app moves from a removed relay to an added one, and is served all the way', async () => {
    const [old, fresh] = [await startRelay(), await startRelay()];
    const app = new WireApp();
    await app.listen([old.url]);
    await home.ok('pair', `nostrconnect://${app.pubkey}?relay=${old.url}&secret=s&perms=sign_event:1`, '--yes');
    app.signer = (await until(() => app.received[0])).event.pubkey;
    expect(await listed(home)).toContainEqual([old.url, 'app']);

    expect(await home.json('relay', 'add', `${fresh.url}/`)).toMatchObject({ url: fresh.url, state: 'connected' });
    expect(readFileSync(home.paths.config, 'utf8')).toContain(`"${fresh.url}"`);
    const removal = await home.run('relay', 'remove', old.url);
    expect(removal.stderr).toContain(app.pubkey.slice(0, 8));
    expect(await listed(home)).toContainEqual([old.url, 'removed']);

    expect(JSON.parse(await app.result('switch_relays'))).toEqual([fresh.url, home.relayUrl]);
    expect(await app.result('ping')).toBe('pong');
    await app.listen([fresh.url]);
    expect(isSignedBy(await app.sign(note()), home.pubkey)).toBe(true);
    await until(async () => (await home.call('relay.list')).length === 2);
    expect(await listed(home)).toEqual([
      [fresh.url, 'owner'],
      [home.relayUrl, 'builtin'],
    ]);

    await home.call('client.revoke', { client: app.pubkey });
    expect(await home.json('relay', 'remove', fresh.url)).toEqual({
      url: fresh.url,
      stillUsedBy: [],
      unusableInvites: [],
    });
    expect(await listed(home)).toEqual([[home.relayUrl, 'builtin']]);
    expect(readFileSync(home.paths.config, 'utf8')).not.toContain(fresh.url);
  });

  test("a relay that refuses us is kept, and status has the relay's words", async () => {
    const relay = await startRelay({ onEvent: () => 'blocked: \x1b[31mmembers only' });
    await home.ok('relay', 'add', relay.url);
    await until(async () => (await home.call('status')).relays[0].problem);
    expect(await home.ok('status')).toMatch(/unusable .*refuses our messages \(blocked: \\x1b\[31mmembers only/);
    await home.call('relay.remove', { url: relay.url });
  });

  test('an app from elsewhere is never offered a loopback relay', async () => {
    const relay = await startRelay();
    const app = await WireApp.paired(home);
    await home.call('relay.add', { url: relay.url });
    expect(JSON.parse(await app.result('switch_relays'))).toContain(relay.url);

    const proxied = await dialRelay(home.relayUrl, { headers: { host: 'bunker.example' } });
    for (const id of ['switch_relays', 'get_relays']) proxied.send('EVENT', app.seal({ id, method: id }));
    expect((await app.answerTo('switch_relays')).result).toBe('null');
    expect((await app.answerTo('get_relays')).result).toBe('{}');
  });

  test.each([
    ['add', 'relay.example.com', 2, 'Did you mean wss://relay.example.com?'],
    ['remove', 'wss://relay.invalid', 1, 'is not one of the relays'],
    ['remove', undefined, 1, 'enabled = false'],
  ])('relay %s %s says what is wrong', async (verb, url, code, why) => {
    const result = await home.run('relay', verb, url ?? home.relayUrl);
    expect(result).toMatchObject({ code, stdout: '', stderr: expect.stringContaining(why) });
  });
});

describe('removing a relay', () => {
  afterEach(cleanUp);

  async function removal(home, { url }) {
    return (await home.json('relay', 'remove', url)).stillUsedBy.map(({ pubkey }) => pubkey);
  }

  test.each([true, false])(
    'keeps it for an app that switched to it (and has used it: %s), across a restart',
    async (used) => {
      const [own, owners, next] = [await startRelay(), await startRelay(), await startRelay()];
      const home = await homeOn([owners]);
      const app = new WireApp();
      await app.listen([own.url]);
      await home.ok('pair', `nostrconnect://${app.pubkey}?relay=${own.url}&secret=s&perms=sign_event:1`, '--yes');
      app.signer = (await until(() => app.received[0])).event.pubkey;
      await app.listen(JSON.parse(await app.result('switch_relays')));
      if (used) await app.sign(note());

      await home.ok('relay', 'add', next.url);
      expect(await removal(home, owners)).toEqual([app.pubkey]);
      await home.stop();
      await home.start();
      expect(await listed(home)).toContainEqual([owners.url, 'removed']);
      await until(() => owners.hears(app.signer));
      expect(isSignedBy(await app.sign(note()), home.pubkey)).toBe(true);
    },
  );

  test('keeps it for an app whose last request crossed the answer to its switch', async () => {
    const [own, owners] = [await startRelay(), await startRelay()];
    const home = await homeOn([owners]);
    const app = new WireApp();
    await app.listen([own.url, owners.url]);
    await home.ok('pair', `nostrconnect://${app.pubkey}?relay=${own.url}&relay=${owners.url}&secret=s`, '--yes');
    app.signer = (await until(() => app.received[0])).event.pubkey;
    const [switched] = await Promise.all([app.result('switch_relays'), app.result('get_public_key')]);
    await app.listen(JSON.parse(switched));
    expect(await removal(home, owners)).toEqual([app.pubkey]);
    expect(await app.result('ping')).toBe('pong');
  });

  test('keeps it for an app that took only the first relay of a switch, though the daemon died at once', async () => {
    const [own, first, second] = [await startRelay(), await startRelay(), await startRelay()];
    const home = await homeOn([first, second]);
    const app = new WireApp();
    await app.listen([own.url]);
    await home.ok('pair', `nostrconnect://${app.pubkey}?relay=${own.url}&secret=s`, '--yes');
    app.signer = (await until(() => app.received[0])).event.pubkey;
    const offered = JSON.parse(await app.result('switch_relays'));
    await home.stop('SIGKILL');
    expect(await removal(home, { url: offered[0] })).toEqual([app.pubkey]);
    await app.listen(offered.slice(0, 1));
    await home.start();
    await until(() => first.hears(app.signer));
    expect(await app.result('ping')).toBe('pong');
  });

  test("keeps it for an app that took only an invite's first relay, and not for one that uses both", async () => {
    const [first, second] = [await startRelay(), await startRelay()];
    const home = await homeOn([first, second]);
    const [narrow, wide] = [await WireApp.paired(home), await WireApp.paired(home)];
    await narrow.listen([first.url]);
    await narrow.result('ping');
    await wide.result('ping');
    expect(await removal(home, first)).toContain(narrow.pubkey);
    // The copy of its last ping may still be on its way.
    await until(async () => !(await removal(home, first)).includes(wide.pubkey));
    expect(await narrow.result('ping')).toBe('pong');
  });
});

test('relays are added with the daemon stopped, and reached through the proxy when it starts', async () => {
  const [relay, proxy] = [await startRelay(), await startSocksProxy()];
  onCleanup(() => proxy.close());
  const home = await newHome({ config: `proxy = "${proxy.url}"` });
  const onion = `ws://example.onion:${relay.port}`;
  await home.ok('relay', 'add', onion);
  expect(await listed(home)).toEqual([[onion, 'owner']]);
  expect(proxy.asked).toEqual([]);

  await home.start();
  const invite = new URL((await home.call('invite', {})).uri);
  expect(invite.searchParams.getAll('relay')).toEqual([onion]);
  const app = Object.assign(new WireApp(), { signer: invite.hostname });
  await app.listen([relay.url]);
  expect(await app.result('connect', ['', invite.searchParams.get('secret')])).toBe('ack');
  expect(await app.result('switch_relays')).toBe('null');
  expect(proxy.asked).toEqual([{ host: 'example.onion', byName: true }]);

  await home.call('client.revoke', { client: app.pubkey });
  const unused = await home.call('invite', {});
  expect((await home.run('relay', 'remove', onion)).stderr).toContain(`Invite ${unused.id} names no other relay`);
  expect(await listed(home)).toEqual([[home.relayUrl, 'builtin']]);
});

test('under --relay, a relay that is added is used beside it, and is the only one saved', async () => {
  const [flagged, added] = [await startRelay(), await startRelay()];
  const publicUrl = 'wss://bunker.invalid';
  const home = await runningHome({ args: ['--relay', flagged.url], builtinRelay: `public_url = "${publicUrl}"` });
  await home.ok('relay', 'add', added.url);
  const invite = new URL((await home.call('invite', {})).uri);
  expect(invite.searchParams.getAll('relay')).toEqual([flagged.url, added.url, publicUrl]);
  expect(readFileSync(home.paths.config, 'utf8')).not.toContain(flagged.url);
});
