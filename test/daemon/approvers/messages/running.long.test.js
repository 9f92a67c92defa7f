import { join } from 'node:path';
import Database from 'better-sqlite3';
import { accountFromSeedWords, generateSeedWords } from 'nostr-tools/nip06';
import { npubEncode } from 'nostr-tools/nip19';
import { beforeAll, describe, expect, it } from 'vitest';
import { sealMessage, wrapSeal } from '../../../../dist/core/nostr/gift-wrap.js';
import { generateKeyPair } from '../../../../dist/core/nostr/schnorr.js';
import { isSignedBy, note, nowSeconds, WireApp } from '../../../support/app.js';
import { newHome, onCleanup, PASSPHRASE, runningHome, until } from '../../../support/home.js';
import { startSocksProxy } from '../../../support/socks-proxy.js';
import { ask, codeIn, inboxRelay, Phone } from './phone.js';

const hex = (bytes) => Buffer.from(bytes).toString('hex');

describe('adding an approver', () => {
  let home, relay, phone, greeting;
  const add = (pubkey, relays = [relay.url]) => home.call('approver.add', { name: 'other', pubkey, relays });

  beforeAll(async () => {
    [home, relay] = await Promise.all([newHome(), inboxRelay()]);
    phone = new Phone(relay);
    phone.bunker = (await home.json('approver', 'add', 'phone', '--nostr', phone.npub, '--relay', relay.url)).pubkey;
    await home.start();
    greeting = await phone.next();
  });

  it('works with the daemon stopped, and its start brings a greeting, a name and a relay list', async () => {
    expect(greeting).toMatch(/you are now its approver “phone”/);
    expect(await home.json('approver', 'list')).toMatchObject([{ name: 'phone', type: 'nostr' }]);
    const own = (kind) => until(() => relay.events.find((it) => it.kind === kind && isSignedBy(it, phone.bunker)));
    expect((await own(10050)).tags).toEqual([['relay', relay.url]]);
    expect(JSON.parse((await own(0)).content).name).toBe('bunkerd');
  });

  it('refuses each key that the bunker or an app holds', async () => {
    const app = await WireApp.paired(home);
    await expect(add(npubEncode(home.pubkey))).rejects.toThrow(/holds that key, as main/);
    await expect(add(app.signer)).rejects.toThrow(/transport key/);
    await expect(add(phone.bunker)).rejects.toThrow(/writes from/);
    await expect(add(app.pubkey)).rejects.toThrow(/key of the app/);
    await expect(add(phone.pubkey)).rejects.toThrow(/already the approver/);
  });

  it("refuses a later import of an approver's key, as a key or as seed words", async () => {
    const imported = await home.run('key', 'import', 'mine', { input: hex(phone.secretKey) });
    expect(imported.stderr).toMatch(/key of the approver phone/);
    const words = generateSeedWords();
    await add(accountFromSeedWords(words).publicKey);
    expect((await home.run('key', 'import', 'mine', { input: words })).stderr).toMatch(/key of the approver other/);
    await home.call('approver.remove', { name: 'other' });
    await home.ok('key', 'import', 'mine', { input: words });
  });

  it("refuses to attach a signer that holds an approver's key", async () => {
    const upstream = await runningHome();
    await add(upstream.pubkey);
    const { uri } = await upstream.call('invite', {});
    await expect(home.call('key.attach', { name: 'far', route: 'bunker', target: uri })).rejects.toThrow(
      /key of the approver other/,
    );
    await home.call('approver.remove', { name: 'other' });
  });

  it('names what is wrong with its arguments', async () => {
    const { pubkey } = generateKeyPair();
    await expect(add('npub1oops')).rejects.toThrow(/not a public key/);
    await expect(add('f'.repeat(64))).rejects.toThrow(/not a valid public key/);
    await expect(add(pubkey, [])).rejects.toThrow(/--relay/);
    await expect(add(pubkey, [home.relayUrl])).rejects.toThrow(/built-in relay/);
    expect((await home.run('approver', 'add', 'other', '--relay', relay.url)).stderr).toMatch(/--nostr/);
  });

  it('warns of a relay that refuses, as doctor does, and uses the one that works', async () => {
    const refusing = await inboxRelay({ onEvent: () => 'blocked: members only' });
    const other = new Phone(relay);
    expect((await add(other.pubkey, [refusing.url, relay.url])).warnings).toEqual([
      expect.stringContaining('members only'),
    ]);
    await other.next();
    const { stdout } = await home.run('doctor');
    expect(stdout).toMatch(new RegExp(`ok .*phone on ${relay.url}`, 'i'));
    expect(stdout).toMatch(new RegExp(`fail .*other on ${refusing.url}.*members only`, 'i'));
    await home.call('approver.remove', { name: 'other' });
  });

  it("goes on signing and hearing through a flood of strangers' wraps", async () => {
    const app = await WireApp.paired(home, { key: 'main', allow: 'sign_event:1' });
    const wrap = wrapSeal(
      sealMessage(generateKeyPair(), phone.bunker, 'lock', nowSeconds()),
      phone.bunker,
      nowSeconds(),
    );
    for (let at = 0; at < 3000; at++) relay.deliver({ ...wrap, created_at: wrap.created_at + at });
    expect(isSignedBy(await app.sign(note()), home.pubkey)).toBe(true);
    expect(await phone.drain()).toEqual([]);
    expect((await home.call('status')).locked).toBe(false);
  });

  it('hangs up when the last one is removed', async () => {
    await home.call('approver.remove', { name: 'phone' });
    await until(() => !relay.hears(phone.bunker));
  });
});

it('has doctor name an approver whose key an earlier release let an app pair with', async () => {
  const [home, relay] = await Promise.all([runningHome(), inboxRelay()]);
  const phone = await Phone.added(home, relay);
  await WireApp.paired(home, { name: 'twin' });
  await home.stop();
  const db = new Database(home.paths.database);
  db.prepare("UPDATE clients SET pubkey = ?, state = 'revoked'").run(phone.pubkey);
  db.close();
  await home.start();
  const findings = (await home.call('doctor')).filter(({ check }) => check === 'messages');
  const detail = expect.stringMatching(/ignored.*key of the app twin/);
  expect(findings).toMatchObject([{ state: 'fail', detail, fix: expect.stringContaining('approver remove') }]);
});

it('keeps its key and codes through a restart, and is deaf to replays after that and after a restore', async () => {
  const [home, relay] = await Promise.all([runningHome(), inboxRelay()]);
  const phone = await Phone.added(home, relay);
  const app = await WireApp.paired(home);
  app.send('sign_event', [JSON.stringify(note('across a restart'))]);
  const code = codeIn(await phone.next());
  const backup = join(home.scratch, 'home.backup');
  await home.ok('backup', backup);

  const lock = phone.rumor('lock');
  const wrap = await phone.publish(phone.wrap(lock));
  await phone.next();
  await home.call('unlock', { passphrase: PASSPHRASE });
  const staysUnlocked = async () => {
    relay.deliver(wrap);
    await phone.publish(phone.wrap(lock));
    expect(await phone.drain()).toEqual([]);
    expect((await home.call('status')).locked).toBe(false);
  };
  await staysUnlocked();

  await home.stop();
  await phone.send(`yes ${code}`);
  expect((await home.run('doctor')).stdout).toMatch(/ok +messages/);
  await home.start([], { env: { BUNKERD_PASSPHRASE_FILE: undefined }, ready: ({ locked }) => locked });
  await home.call('unlock', { passphrase: PASSPHRASE });
  expect(await phone.next()).toMatch(/^Approved/);
  await staysUnlocked();

  await home.stop();
  await home.ok('restore', backup, '--force');
  await home.start();
  await staysUnlocked();
  expect(await phone.say(`yes ${code}`)).toMatch(/no longer valid/);
  expect(new Set(phone.received.map(({ pubkey }) => pubkey))).toEqual(new Set([phone.bunker]));
});

describe('a relay', () => {
  let home, app;

  beforeAll(async () => {
    home = await runningHome();
    app = await WireApp.paired(home);
  });

  async function approvesThrough(phone, meanwhile) {
    const answer = ask(app, phone.name);
    await meanwhile?.();
    await phone.say(`yes ${codeIn(await phone.next())}`);
    expect((await answer).result).toContain(phone.name);
    await home.call('approver.remove', { name: phone.name });
  }

  it('is asked for wraps of the last two days, and one as old as that is heard', async () => {
    const phone = await Phone.added(home, await inboxRelay());
    const seal = sealMessage({ secret: phone.secretKey, pubkey: phone.pubkey }, phone.bunker, 'help', nowSeconds());
    await phone.publish(wrapSeal(seal, phone.bunker, nowSeconds() - 2 * 86_400 - 60, { exact: true }));
    expect(await phone.next()).toMatch(/^Send one of/);
    await approvesThrough(phone);
  });

  it('that demands AUTH gets it', async () => {
    const { pubkey } = await home.call('approver.add', {
      name: 'first',
      pubkey: generateKeyPair().pubkey,
      relays: [(await inboxRelay()).url],
    });
    const onEvent = (event, peer) =>
      peer.keys.has(pubkey) || event.tags[0]?.[1] === pubkey ? undefined : 'auth-required: who are you?';
    const relay = await inboxRelay({ auth: 'many', guards: (key) => key === pubkey, onEvent });
    await approvesThrough(await Phone.added(home, relay));
    await home.call('approver.remove', { name: 'first' });
  });

  it('that hides an inbox without a word until AUTH gets it too', async () => {
    const relay = await inboxRelay({ filters: true, guards: () => false });
    const phone = await Phone.added(home, relay);
    await relay.close();
    relay.events.push(phone.wrap(phone.rumor('help')));
    // Only the challenge says that it wants a login.
    relay.guards = (key) => key === phone.bunker;
    await relay.listen();
    relay.server.on('connection', () => [...relay.peers].at(-1).send('AUTH', [...relay.peers].at(-1).challenge));
    expect(await phone.next()).toMatch(/^Send one of/);
    await home.call('approver.remove', { name: phone.name });
  });

  it('that was down gets the review when it is back', async () => {
    const relay = await inboxRelay();
    const phone = await Phone.added(home, relay);
    await relay.close();
    await approvesThrough(phone, async () => {
      await home.pending(1);
      await relay.listen();
    });
  });

  it('that rate-limits, and refuses old dates, gets it in the end', async () => {
    const relay = await inboxRelay();
    const phone = await Phone.added(home, relay);
    const refusals = ['rate-limited: slow down', 'rate-limited: slow down', 'invalid: created_at is too old'];
    relay.onEvent = ({ tags }) => (tags[0]?.[1] === phone.pubkey ? refusals.shift() : undefined);
    const from = nowSeconds();
    await approvesThrough(phone);
    expect(relay.events.filter(({ tags }) => tags[0]?.[1] === phone.pubkey)[1].created_at).toBeGreaterThanOrEqual(from);
  });

  it('is dialled through the proxy, from the moment that one is set', async () => {
    const proxy = await startSocksProxy();
    onCleanup(() => proxy.close());
    const phone = await Phone.added(home, await inboxRelay());
    await home.configure(`proxy = "${proxy.url}"`);
    await home.ok('reload');
    await until(() => proxy.asked.length > 0);
    await approvesThrough(phone);
  });
});
