// One request gets one decision and one answer, whatever the relays do to it.
import { beforeAll, describe, expect, test } from 'vitest';
import { isSignedBy, note, nowSeconds, WireApp } from '../../support/app.js';
import { until } from '../../support/home.js';
import { homeOn, recordsOf, startRelay } from '../../support/relay-home.js';

const NOTES = { allow: 'sign_event:1' };
const signing = (id, template = note()) => ({ id, method: 'sign_event', params: [JSON.stringify(template)] });
const approve = (home, { id, digest }) => home.call('pending.decide', { items: [{ id, digest }], effect: 'allow' });
const answersTo = (app, id) => app.received.filter(({ message }) => message.id === id);

async function expectSigned(home, app, id) {
  expect(isSignedBy(JSON.parse((await app.answerTo(id)).result), home.pubkey)).toBe(true);
}

describe('on three relays that replay', () => {
  let home;
  let relays;
  beforeAll(async () => {
    relays = await Promise.all([1, 2, 3].map(() => startRelay({ replay: true })));
    home = await homeOn(relays);
  });

  /** A ping through each relay has come back, so whatever that relay sent before it has been read. */
  async function drain(app) {
    for (const [index, relay] of relays.entries()) {
      const id = `drain-${index}-${app.received.length}`;
      const event = app.seal({ id, method: 'ping' });
      await until(() => relay.deliver(event));
      await app.answerTo(id);
    }
  }

  test('a request gets one prompt, one signature and one record, also when replayed after a restart', async () => {
    const app = await WireApp.paired(home);
    app.publish(app.seal(signing('once')));
    await drain(app);
    await approve(home, (await home.pending(1))[0]);
    await until(() => answersTo(app, 'once').length === 3);
    expect(new Set(answersTo(app, 'once').map(({ event }) => event.sig)).size).toBe(1);

    await home.restart('SIGKILL');
    await drain(app);
    expect(await home.call('pending.list')).toEqual([]);
    expect(new Set(answersTo(app, 'once').map(({ message }) => message.result)).size).toBe(1);
    expect(await recordsOf(home, app)).toHaveLength(1);
  });

  test('a forged copy that arrives first does not shut out the real one', async () => {
    const app = await WireApp.paired(home, NOTES);
    const real = app.seal(signing('real'));
    const swapped = { ...real, content: app.seal(signing('swapped')).content };
    for (const forged of [{ ...real, sig: '1'.repeat(128) }, swapped]) await until(() => relays[0].deliver(forged));
    await drain(app);
    expect(await recordsOf(home, app)).toEqual([]);
    app.publish(real);
    await expectSigned(home, app, 'real');
    expect(answersTo(app, 'swapped')).toEqual([]);
  });

  test('a request that the client repeats while it is pending is still one prompt', async () => {
    const app = await WireApp.paired(home);
    const template = note();
    for (const id of ['first', 'first', 'second']) app.publish(app.seal(signing(id, template)));
    await until(() => relays[0].events.filter((event) => event.pubkey === app.pubkey).length === 4);
    await drain(app);
    await approve(home, (await home.pending(1))[0]);
    expect((await app.answerTo('second')).result).toBe((await app.answerTo('first')).result);
    await expectSigned(home, app, 'first');
    expect(await recordsOf(home, app)).toHaveLength(1);
  });

  test('pending requests outlive a stop and a crash, and can then be approved', async () => {
    const app = await WireApp.paired(home);
    for (const id of ['one', 'two']) app.publish(app.seal(signing(id, note(id))));
    const summary = (rows) => rows.map(({ id, digest }) => ({ id, digest }));
    const before = summary(await home.pending(2));
    for (const signal of ['SIGTERM', 'SIGKILL']) {
      await home.restart(signal);
      await drain(app);
      expect(summary(await home.call('pending.list'))).toEqual(before);
    }
    for (const row of before) await approve(home, row);
    for (const id of ['one', 'two']) await expectSigned(home, app, id);
  });

  test('a clock that is 5 minutes off works, and one that is an hour off is named', async () => {
    const app = await WireApp.paired(home, NOTES);
    const signAt = (offset) => app.sign(note(`${offset}`), { createdAt: nowSeconds() + offset });
    for (const offset of [-300, 300]) expect(isSignedBy(await signAt(offset), home.pubkey)).toBe(true);
    await expect(signAt(-3600)).rejects.toThrow(/behind the bunker's clock/);
    await expect(signAt(3600)).rejects.toThrow(/ahead of the bunker's clock/);
  });

  test('a relay that hangs delays neither start-up, nor an invite, nor a reply', async () => {
    relays[0].onReq = () => false;
    relays[0].onEvent = () => false;
    await home.restart();
    const invite = await home.call('invite', NOTES);
    expect(invite.warnings.join()).toContain(relays[0].url);
    const { hostname, searchParams } = new URL(invite.uri);
    expect(searchParams.getAll('relay').at(-1)).toBe(relays[0].url);
    const app = Object.assign(new WireApp(), { signer: hostname });
    await app.listen([relays[1].url]);
    await app.result('connect', ['', searchParams.get('secret')]);
    expect(isSignedBy(await app.sign(note()), home.pubkey)).toBe(true);
    expect((await home.call('status')).relays[0]).toMatchObject({ state: 'connecting', lastError: null });
  });
});

describe('on one relay that misbehaves', () => {
  let home;
  let relay;
  let app;
  beforeAll(async () => {
    relay = await startRelay({ replay: true });
    home = await homeOn([relay]);
    app = await WireApp.paired(home, { allow: 'sign_event:1,sign_event:3,nip44_encrypt' });
  });

  const fromSigner = (react) => (event) => (event.pubkey === app.signer ? react(event) : undefined);
  const expectService = () =>
    expectSigned(home, app, app.send('sign_event', [JSON.stringify(note(`${Math.random()}`))]));

  test('service resumes after it restarts', async () => {
    await relay.restart();
    await app.listen();
    await expectService();
  });

  test('service resumes after CLOSED', async () => {
    relay.forgetSubscriptions('error: making room', app.signer);
    await expectService();
    expect((await home.call('status')).relays[0].lastRefusal).toBe('error: making room');
  });

  test('service goes on through garbage', async () => {
    const { ws } = [...relay.peers].find((peer) => JSON.stringify([...peer.subscriptions]).includes(app.signer));
    for (const garbage of ['}{', '["EVENT","s1",{"id":1}]', '['.repeat(100_000), Buffer.alloc(100, 255)])
      ws.send(garbage);
    await expectService();
  });

  test('service resumes after a spell of rate limiting', async () => {
    let refusals = 3;
    relay.onEvent = fromSigner(() => (refusals-- > 0 ? 'rate-limited: easy now' : undefined));
    await expectService();
    expect((await home.call('status')).relays[0].lastRefusal).toBe('rate-limited: easy now');
  });

  test('a reply that it would not take is sent after a crash, unless its client was revoked meanwhile', async () => {
    const leaver = await WireApp.paired(home, NOTES);
    const refused = new Set();
    relay.onEvent = (event) => {
      if (event.pubkey !== app.signer && event.pubkey !== leaver.signer) return undefined;
      refused.add(event.pubkey);
      return 'error: try later';
    };
    for (const each of [leaver, app]) each.publish(each.seal(signing('kept')));
    await until(() => refused.size === 2);
    await home.call('client.revoke', { client: leaver.pubkey });
    await home.stop('SIGKILL');
    relay.onEvent = undefined;
    await home.start();
    await expectSigned(home, app, 'kept');
    await expect(leaver.result('ping')).rejects.toThrow('revoked');
    expect(answersTo(leaver, 'kept')).toEqual([]);
  });

  test('5,000 follows are signed; where the reply is too large for the relay, a small error says so', async () => {
    const tags = Array.from({ length: 5000 }, (_, index) => ['p', index.toString(16).padStart(64, '0')]);
    const follows = await app.sign(note('', { kind: 3, tags }));
    expect(follows.tags).toHaveLength(5000);
    expect(isSignedBy(follows, home.pubkey)).toBe(true);

    const longer = note('', { kind: 3, tags: [...tags, ['p', 'f'.repeat(64)]] });
    for (const words of ['invalid: event too large', 'invalid: not saying why']) {
      relay.onEvent = fromSigner(({ content }) => (content.length > 65_536 ? words : undefined));
      await expect(app.sign(longer)).rejects.toThrow('the reply is too large for the relays');
    }
    relay.events.length = 0;
  });

  test("when it demands AUTH, transport keys give it, and the identity's key never does", async () => {
    await WireApp.paired(home, { sameKey: true });
    Object.assign(relay, { auth: 'many', guards: (key) => key !== app.pubkey });
    relay.hangUp();
    await app.listen();
    await expectService();
    const signers = relay.sent('AUTH').map(([, event]) => event.pubkey);
    expect(signers).toContain(app.signer);
    expect(signers).not.toContain(home.pubkey);
  });
});
