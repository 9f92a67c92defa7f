// A relay's word is no proof that an app was served. Each test has a daemon of its own.
import { afterEach, describe, expect, test } from 'vitest';
import { isSignedBy, note, nowSeconds, WireApp } from '../../support/app.js';
import { cleanUp } from '../../support/cleanup.js';
import { newHome, PASSPHRASE, until } from '../../support/home.js';
import { homeOn, recordsOf, startRelay } from '../../support/relay-home.js';

afterEach(cleanUp);

const SIGNS = { allow: 'sign_event:1' };
const PAID = 'blocked: pay to write';

const isProbe = ({ pubkey, tags }) => tags[0][1] === pubkey;
const signs = async (home, app) => expect(isSignedBy(await app.sign(note()), home.pubkey)).toBe(true);
const statusWhen = (home, check) =>
  until(async () => {
    const status = await home.call('status');
    return check(status) && status;
  }, String(check));

describe.each([
  ['refuses our writes', { onEvent: () => PAID }, `it refuses our messages (${PAID})`],
  ['says yes and delivers nothing', { swallows: true }, 'does not deliver them'],
])("the owner's relay that lets anyone read, and %s", (_, habit, why) => {
  test('is named by `relay add`, `status` and `invite`, and no app is sent there until it works', async () => {
    const [good, bad] = [await startRelay(), await startRelay(habit)];
    const home = await homeOn([good]);
    const app = await WireApp.paired(home, SIGNS);

    expect((await home.run('relay', 'add', bad.url)).stderr).toContain(why);
    const row = (await home.ok('status')).split('\n').find((line) => line.includes(bad.url));
    expect(row).toContain('unusable');
    expect(row).toContain(why);
    const invite = await home.run('invite');
    expect(decodeURIComponent(invite.stdout)).toContain(`?relay=${good.url}&secret=`);
    expect(invite.stderr).toContain(`The invite leaves out ${bad.url}`);
    expect(await app.result('switch_relays')).toBe('null');
    expect(Object.keys(JSON.parse(await app.result('get_relays')))).toEqual([good.url]);

    Object.assign(bad, { onEvent: undefined, swallows: false });
    await statusWhen(home, ({ relays }) => relays.every(({ state, problem }) => state === 'connected' && !problem));
    expect(JSON.parse(await app.result('switch_relays'))).toEqual([good.url, bad.url]);
  });

  test('does not make the daemon ready, and gets no invite', async () => {
    const bad = await startRelay(habit);
    const home = await newHome({ config: `relays = ["${bad.url}"]`, builtinRelay: 'enabled = false' });
    await home.start([], { ready: ({ problem }) => problem?.includes(why) });
    expect(await home.call('status')).toMatchObject({ ready: false, relays: [{ state: 'connecting' }] });
    expect(await home.run('invite')).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining(why) });
  });
});

test("`status` and `doctor` name an app whose only relay has begun to refuse us, though the owner's works", async () => {
  const [owners, apps] = [await startRelay(), await startRelay()];
  const home = await homeOn([owners]);
  const app = new WireApp();
  await app.listen([apps.url]);
  const uri = `nostrconnect://${app.pubkey}?relay=${apps.url}&secret=s`;
  app.signer = (await home.call('pair', { uri, name: 'Phone' })).transport;
  expect(await app.result('ping')).toBe('pong');

  apps.onEvent = ({ pubkey }) => (pubkey === app.pubkey ? undefined : PAID);
  const status = await statusWhen(home, ({ ready }) => app.send('ping') && !ready);
  expect(status.cutOff).toMatchObject([{ name: 'Phone', faults: [expect.stringContaining(PAID)] }]);
  expect(await home.run('doctor')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('no relay works for this'),
  });

  apps.onEvent = undefined;
  await statusWhen(home, ({ ready }) => ready);
  expect(await app.result('ping')).toBe('pong');
});

test('`switch_relays` names a relay that is down last, since some apps take only the first', async () => {
  const [down, good, added] = [await startRelay(), await startRelay(), await startRelay()];
  const home = await homeOn([down, good]);
  const app = await WireApp.paired(home);
  await app.listen([good.url]);
  await down.close();
  await home.call('relay.add', { url: added.url });
  await statusWhen(home, ({ relays }) => relays[0].state === 'disconnected');
  const urls = await until(async () => JSON.parse(await app.result('switch_relays')));
  expect(urls[0]).toBe(good.url);
});

test('the daemon goes on answering when a removed relay, the only one that an app uses, begins to refuse us', async () => {
  const [removed, other] = [await startRelay(), await startRelay()];
  const home = await homeOn([removed, other]);
  const app = await WireApp.paired(home, SIGNS);
  await app.listen([removed.url]);
  await signs(home, app);
  await home.call('relay.remove', { url: removed.url });

  removed.onEvent = ({ pubkey }) => (pubkey === app.pubkey ? undefined : PAID);
  await statusWhen(home, ({ cutOff }) => app.send('ping') && cutOff.length === 1);
  removed.onEvent = undefined;
  await signs(home, app);
});

test('a removed relay stays for an app whose other relay refuses us, also across a restart', async () => {
  const [removed, other] = [await startRelay({ replay: true }), await startRelay()];
  const home = await homeOn([removed, other]);
  const app = await WireApp.paired(home, SIGNS);
  other.onEvent = ({ pubkey }) => (pubkey === app.pubkey ? undefined : PAID);
  other.hangUp();
  await statusWhen(home, ({ relays }) => relays[1].problem?.includes(PAID));
  await app.listen([removed.url, other.url]);
  await signs(home, app);

  expect((await home.call('relay.remove', { url: removed.url })).stillUsedBy).toMatchObject([{ pubkey: app.pubkey }]);
  // No probe can show the refusal again.
  await other.close();
  await app.listen([removed.url]);
  await home.restart();
  await signs(home, app);

  other.onEvent = undefined;
  await other.listen();
  await app.listen([removed.url, other.url]);
  await statusWhen(home, ({ relays }) => app.send('ping') && !relays.some(({ url }) => url === removed.url));
  await signs(home, app);
});

test("a large reply that the app's relay refuses becomes a small error, whatever another relay says", async () => {
  const used = await startRelay({
    onEvent: (event) =>
      event.pubkey !== app?.pubkey && event.content.length > 20_000 ? 'invalid: too large' : undefined,
  });
  let app;
  const home = await homeOn([used, await startRelay()]);
  app = await WireApp.paired(home, SIGNS);
  await app.listen([used.url]);
  await expect(app.sign(note('x'.repeat(30_000)))).rejects.toThrow('too large for the relays');
});

test.each(['first', 'last'])(
  'every app is served by a relay that keeps the %s key and filters the rest',
  async (auth) => {
    const apps = [1, 2, 3].map(() => new WireApp());
    const guards = (key) => !apps.some(({ pubkey }) => pubkey === key);
    const home = await homeOn([await startRelay({ auth, filters: true, replay: true, guards })]);
    const paired = [];
    for (const { secretKey } of apps) {
      const app = await WireApp.forInvite((await home.call('invite', SIGNS)).uri, secretKey);
      await app.result('connect', [app.signer, app.secret]);
      paired.push(app);
    }
    for (const app of paired) await signs(home, app);

    await home.restart();
    for (const app of paired) await signs(home, app);
  },
);

test('700 requests that wait on a relay which replays the newest 500 are all signed, oldest first', async () => {
  const relay = await startRelay({ replay: true });
  const home = await homeOn([relay]);
  const app = await WireApp.paired(home, SIGNS);
  await home.stop();
  const start = nowSeconds() - 100;
  const ids = Array.from({ length: 700 }, (_, at) =>
    app.send('sign_event', [JSON.stringify(note(`${at}`))], { createdAt: start + Math.floor(at / 9) }),
  );
  await until(() => relay.events.filter(({ pubkey }) => pubkey === app.pubkey).length > ids.length);

  await home.start();
  const signed = [];
  for (const id of ids) signed.push(JSON.parse((await app.answerTo(id)).result).id);
  const records = (await recordsOf(home, app)).sort((a, b) => a.seq - b.seq);
  expect(records.map(({ eventId }) => eventId)).toEqual(signed);
});

test.each([
  'invalid: event creation date is too far off from the current time',
  'blocked: event too much in the future',
])('a reply refused with "%s" is tried again, and `status` names the clock', async (words) => {
  const relay = await startRelay();
  const home = await homeOn([relay]);
  const app = await WireApp.paired(home, SIGNS);
  // The app's clock is ahead, and this relay holds only us to its own.
  relay.onEvent = (event) => (event.pubkey !== app.pubkey && event.created_at > nowSeconds() + 60 ? words : undefined);
  expect(isSignedBy(await app.sign(note(), { createdAt: nowSeconds() + 300 }), home.pubkey)).toBe(true);
  await statusWhen(home, ({ relays }) => relays[0].problem);
  expect(await home.ok('status')).toContain("check this machine's clock");
});

test('after an oversized frame, a relay that sends no EOSE for `limit: 0` serves apps and invites', async () => {
  const relay = await startRelay({ endsEmptyReplay: false });
  const home = await homeOn([relay]);
  const first = await WireApp.paired(home, SIGNS);
  relay.deliver({ ...first.seal('x'), content: 'x'.repeat(5 << 20) });
  await until(() => relay.sent('REQ').some(([, , { limit }]) => limit === 0));
  const { connections } = relay;
  await signs(home, await WireApp.paired(home, SIGNS));
  await signs(home, first);
  expect(relay.connections).toBe(connections + 1);
});

test('`relay add` claims no proof before the first unlock', async () => {
  const [relay, home] = [await startRelay(), await homeOn([await startRelay()])];
  await WireApp.paired(home);
  await home.stop();
  await home.start([], { env: { BUNKERD_PASSPHRASE_FILE: undefined }, ready: ({ locked }) => locked });
  expect((await home.run('relay', 'add', relay.url)).stderr).toContain('tried once you unlock');
  await home.call('unlock', { passphrase: PASSPHRASE });
  await until(() => relay.events.some(isProbe));
});

test('a probe is in no record, and needs no pairing', async () => {
  const relay = await startRelay();
  const home = await homeOn([relay]);
  expect(relay.events.map(isProbe)).toEqual([true]);
  expect(relay.events[0].pubkey).not.toBe(home.pubkey);
  expect(await home.jsonLines('log')).toEqual([]);
});
