// Telling a request that waits for the owner from a bunker that is out of reach.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, it } from 'vitest';
import { connect } from '../../dist/client/index.js';
import { freePort, onCleanup, runningHome, until } from '../support/home.js';
import { homeOn, startRelay } from '../support/relay-home.js';
import { decide, ended, newToken, runJob, scriptedBunker, startJob } from './rig.js';

const NOTE = { kind: 1, content: 'hello' };
const input = JSON.stringify(NOTE);
const withRelays = (uri, urls) =>
  uri.replace('?', `?${urls.map((url) => `relay=${encodeURIComponent(url)}&`).join('')}`);
const signatures = async (home) => (await home.jsonLines('log', '--all')).filter((it) => it.method === 'sign_event');

async function connectWatching(uri, options) {
  const waits = [];
  const bunker = await connect({ uri, onWait: (wait) => waits.push(wait), ...options });
  onCleanup(bunker.close);
  return { bunker, waits };
}

it('works through the one relay that does, among dead, mute and unused ones, and ends', async () => {
  const mute = createServer((socket) => socket.on('error', () => {}));
  await once(mute.listen(0, '127.0.0.1'), 'listening');
  onCleanup(() => void mute.close());
  const [unused, guarded] = [await startRelay(), await startRelay({ auth: 'many' })];
  const home = await homeOn([guarded]);
  const others = [`ws://127.0.0.1:${await freePort()}`, `ws://127.0.0.1:${mute.address().port}`, unused.url, 'junk'];
  const uri = withRelays((await newToken(home, 'sign_event:1')).uri, others);
  expect(await runJob(uri, ['sign'], { input })).toMatchObject({ code: 0, stdout: expect.stringContaining('"sig"') });
  expect(await signatures(home)).toHaveLength(1);
});

it('sends a lost request again as the same event, and fails one that the relays cannot carry', async () => {
  const relay = await startRelay();
  const home = await homeOn([relay]);
  const { bunker } = await connectWatching((await newToken(home, 'sign_event:1')).uri);
  const lost = [];
  relay.onEvent = (event, peer) => {
    if (event.content.length > 20_000) return 'invalid: event too large';
    if (lost.length > 0 || event.content.length < 2000) return undefined;
    lost.push(event.id);
    peer.send('OK', event.id, true, '');
    return false;
  };
  await bunker.signEvent({ kind: 1, content: 'x'.repeat(2000) });
  expect(relay.events.map(({ id }) => id)).toContain(lost[0]);
  expect(await signatures(home)).toHaveLength(1);
  await expect(bunker.signEvent({ kind: 1, content: 'x'.repeat(20_000) })).rejects.toThrow('too large');
});

it('waits through a lock and a restart, and gets one signature', async () => {
  const home = await runningHome();
  const allowed = await connectWatching((await newToken(home, 'sign_event:1')).uri);
  await home.ok('lock');
  const locked = allowed.bunker.signEvent(NOTE);
  await until(() => allowed.waits.length > 0);
  expect(allowed.waits).toEqual([{ method: 'sign_event', message: expect.stringContaining('unlock'), url: undefined }]);
  await home.ok('unlock');
  expect(await locked).toMatchObject(NOTE);

  const asking = await connectWatching((await newToken(home)).uri, { connectTimeoutMs: 100_000 });
  const pending = asking.bunker.signEvent(NOTE);
  await until(() => asking.waits.length > 0);
  await home.restart();
  await decide(home, 'approve');
  expect(await pending).toMatchObject(NOTE);
  expect(await signatures(home)).toHaveLength(2);
});

it("times out when the bunker's own wait ends, and is unreachable when the bunker is stopped or not yet unlocked", async () => {
  const home = await runningHome({ config: '[approvals]\ntimeout = "1s"' });
  const { uri } = await newToken(home);
  expect(await runJob(uri, ['sign'], { input })).toMatchObject({
    code: 4,
    stderr: expect.stringContaining('no approval'),
  });

  await home.stop();
  const stopped = await runJob(uri, ['sign'], { input });
  expect(stopped).toMatchObject({
    code: 5,
    stdout: '',
    stderr: expect.stringMatching(/relays can be reached.*ECONNREFUSED/s),
  });

  await home.start([], { env: { BUNKERD_PASSPHRASE_FILE: undefined }, ready: ({ running }) => running });
  const sealed = await runJob(uri, ['sign', '--connect-timeout', '2'], { input });
  expect(sealed).toMatchObject({ code: 5, stderr: expect.stringContaining('unlocked since it started') });
  for (const { stderr } of [stopped, sealed]) expect(stderr).not.toMatch(/Waiting|bunker:\/\/|[0-9a-f]{32}/);
});

it('does not say that it waits for the owner of a bunker that has fallen silent', async () => {
  const fake = await scriptedBunker({ ping() {} });
  const { bunker, waits } = await connectWatching(fake.uri, { connectTimeoutMs: 2000 });
  await expect(bunker.signEvent(NOTE)).rejects.toMatchObject({ code: 'unreachable' });
  expect(waits).toEqual([]);
});

it('times out on a bunker that answers pings and nothing else', async () => {
  const fake = await scriptedBunker();
  const { bunker, waits } = await connectWatching(fake.uri, { timeoutMs: 3000 });
  const results = await Promise.allSettled([1, 7, 6].map((kind) => bunker.signEvent({ kind })));
  expect(results.map(({ reason }) => reason.code)).toEqual(['timed-out', 'timed-out', 'timed-out']);
  expect(waits).toHaveLength(3);
  expect(fake.requests.filter(({ method }) => method === 'sign_event')).toHaveLength(3);
});

it("says an auth_url's link once, and goes on waiting", async () => {
  let approve;
  const fake = await scriptedBunker({
    sign_event([json], reply) {
      for (const _ of ['one relay', 'another']) reply({ result: 'auth_url', error: 'https://bunker.example/r/1' });
      approve = () => reply({ result: JSON.stringify(fake.signed(JSON.parse(json))) });
    },
  });
  const job = startJob(fake.uri, ['sign'], { input });
  await until(() => job.stderr);
  approve();
  const { code, stdout, stderr } = await ended(job);
  expect({ code, stderr }).toEqual({
    code: 0,
    stderr: 'Waiting for the owner, who can decide at https://bunker.example/r/1\n',
  });
  expect(JSON.parse(stdout)).toMatchObject(NOTE);
});

it('fails what waits when it is closed', async () => {
  const { bunker } = await connectWatching((await scriptedBunker()).uri);
  const waiting = bunker.signEvent(NOTE);
  bunker.close();
  await expect(waiting).rejects.toThrow('closed');
  await expect(bunker.signEvent(NOTE)).rejects.toThrow('closed');
});
