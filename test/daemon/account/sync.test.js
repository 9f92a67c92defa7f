import { beforeAll, describe, expect, it } from 'vitest';
import { AccountRelay, importedPerson, newPerson } from '../../support/account-relay.js';
import { note, WireApp } from '../../support/app.js';
import { freePort, newHome, onCleanup, runningHome, until } from '../../support/home.js';
import { watchLoading } from '../../support/loaded.js';
import { startSocksProxy } from '../../support/socks-proxy.js';

let home;
beforeAll(async () => {
  home = await runningHome();
});

const sync = ({ name }, ...relays) => home.call('key.sync', { name, relays: relays.map(({ url }) => url) });
const sizes = ({ current }) => Object.fromEntries(current.map(({ title, size }) => [title, size]));

describe('reading an account', () => {
  it('takes the newest of each, and nothing forged, foreign or unasked', async () => {
    const [me, other] = [await importedPerson(home), newPerson()];
    const honest = await AccountRelay.start([me.follows(4000, 100), me.profile({ name: 'Me' })]);
    const liar = await AccountRelay.start([
      me.follows(5, 200),
      { ...me.follows(9, 10), tags: [] },
      { ...me.follows(8, 9), sig: me.follows(7).sig },
      { ...other.follows(6, 8), pubkey: me.pubkey },
    ]);
    liar.extras = [other.follows(1, 0), me.sign(1), { kind: 3 }, 'junk'];

    const synced = await sync(me, liar, honest);
    expect(sizes(synced)).toEqual({ Profile: '1 field', 'Follow list': '4,000 entries' });
    expect(synced.relays).toMatchObject([
      { state: 'ok', found: 1, forged: 3 },
      { state: 'ok', found: 2, forged: 0 },
    ]);
    expect((await home.call('status')).relays.map(({ url }) => url)).toEqual([home.relayUrl]);
  });

  it('keeps the newer of two that a fast clock dated, whichever comes last', async () => {
    const me = await importedPerson(home);
    await sync(me, await AccountRelay.start([me.follows(30, -300)]));
    const stale = await AccountRelay.start([me.follows(3, -200)]);
    expect(sizes(await sync(me, stale))).toEqual({ 'Follow list': '30 entries' });
  });

  it('is not blinded by a relay whose cap is filled by ecash or by old versions', async () => {
    const me = await importedPerson(home);
    const many = (kind) => Array.from({ length: 25 }, (_, age) => me.sign(kind, { age }));
    const set = me.sign(30_000, { tags: [['d', 'pals']] });
    const relay = await AccountRelay.start([...many(7375), ...many(10_000), me.profile({ name: 'Me' }), set]);
    relay.cap = 20;
    expect(Object.keys(sizes(await sync(me, relay)))).toEqual(['Profile', 'Mute list', 'Follow set “pals”']);
  });

  it('names a relay that demands AUTH or is dead, signs nothing, and claims no check', async () => {
    const me = await importedPerson(home);
    const relay = Object.assign(await AccountRelay.start([me.follows(3)]), { demandsAuth: true });
    const dead = { url: `ws://127.0.0.1:${await freePort()}` };
    expect(await sync(me, relay, dead)).toMatchObject({
      relays: [{ state: 'auth-required' }, { state: 'unreachable' }],
      checkedAt: null,
    });
    const findings = (await home.call('doctor')).filter(({ subject }) => subject.startsWith(`${me.name} on`));
    expect(findings).toMatchObject([{ state: 'warn', detail: expect.stringContaining('AUTH') }, { state: 'warn' }]);
    expect(relay.frames.filter(([type]) => type !== 'REQ' && type !== 'CLOSE')).toEqual([]);
    expect(await home.call('status')).toMatchObject({ ready: true });
  });
});

describe('the connections', () => {
  it('are one to an identity, and end with its sync or its key', async () => {
    const [one, two] = [await importedPerson(home), await importedPerson(home)];
    const relay = await AccountRelay.start();
    await Promise.all([sync(one, relay), sync(two, relay)]);
    expect(relay.connections).toBe(2);
    await home.call('key.unsync', { name: one.name });
    await until(() => relay.open === 1);
    await home.call('key.remove', { name: two.name });
    await until(() => relay.open === 0);
  });

  it('go through the proxy from the reload on, and work while locked and after a restart', async () => {
    const own = await runningHome();
    const me = await importedPerson(own);
    const [relay, proxy] = [await AccountRelay.start(), await startSocksProxy()];
    onCleanup(() => proxy.close());
    const hasSize = (entries) =>
      until(async () => (await own.call('key.history', { name: me.name }))[0]?.entries === entries);
    await own.call('lock');
    await own.call('key.sync', { name: me.name, relays: [relay.url] });

    await own.configure(`proxy = "${proxy.url}"`);
    await own.call('reload');
    await until(() => relay.connections === 2 && relay.open === 1);
    relay.announce(me.follows(2, 20));
    await hasSize(2);

    await own.stop();
    relay.announce(me.follows(3, 10));
    await own.start();
    await hasSize(3);
    expect([proxy.asked.length, relay.connections]).toEqual([2, 3]);
  });
});

describe('names', () => {
  it('are read for follows and mutes alone, shown as claims, and go with the last account', async () => {
    const own = await runningHome();
    const me = await importedPerson(own);
    const [alice, bob, mallory, stranger] = Array.from({ length: 4 }, newPerson);
    const p = (...people) => people.map(({ pubkey }) => ['p', pubkey]);
    const relay = await AccountRelay.start([
      me.sign(3, { tags: p(alice) }),
      me.sign(10_000, { tags: p(mallory) }),
      alice.profile({ name: 'Alice' }, 100),
      alice.profile({ name: 'Old Alice' }, 200),
      { ...mallory.profile({ name: 'Forged' }), pubkey: alice.pubkey },
      { ...alice.profile({ name: 'Forged' }, 0), pubkey: mallory.pubkey },
      bob.profile({ name: 'Bob' }),
      stranger.profile({ name: 'Stranger' }),
    ]);
    expect(await own.call('key.sync', { name: me.name, relays: [relay.url] })).toMatchObject({ people: 2, names: 1 });

    const app = await WireApp.paired(own, { key: me.name });
    for (const who of [alice, bob, stranger]) {
      app.send('sign_event', [JSON.stringify(note('', { kind: 4, tags: p(who) }))]);
    }
    const named = async () => (await own.pending(3)).flatMap(({ summary }) => /“(.*)”/.exec(summary)?.[1] ?? []);
    expect((await own.pending(3))[0].summary).toContain('“Alice” (their own claim)');
    expect(await named()).toEqual(['Alice']);

    relay.announce(me.sign(3, { tags: p(alice, bob), age: 0 }));
    const review = async (who) => {
      const id = app.send('sign_event', [JSON.stringify(note(`${Math.random()}`, { kind: 4, tags: p(who) }))]);
      const { id: request, summary } = (await own.pending(4))[3];
      await own.call('pending.decide', { items: [{ id: request }], effect: 'deny' });
      await app.answerTo(id);
      return summary;
    };
    await until(() => relay.filters.some(({ authors }) => authors?.includes(bob.pubkey)));
    await until(async () => (await review(bob)).includes('“Bob”'));
    expect(JSON.stringify(relay.frames)).not.toContain(stranger.pubkey);

    await own.call('key.remove', { name: 'main' });
    await own.call('key.unsync', { name: me.name });
    expect(await review(alice)).not.toContain('Alice');
  });
});

it('loads none of its code in a daemon with no synced account', async () => {
  const own = await newHome();
  const { env, modules } = watchLoading(own);
  await own.start([], { env });
  await (await WireApp.paired(own, { allow: 'sign_event:3' })).sign(note('', { kind: 3 }));
  expect(modules()).toContain('dist/daemon/account/on-demand.js');
  expect(modules().join()).not.toMatch(/\/daemon\/account\/(?!on-demand)|\/net\/reader/);
});
