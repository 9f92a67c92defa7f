import { statSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { dialRelay } from '../../relay/rig.js';
import { isSignedBy, note, WireApp } from '../../support/app.js';
import { runningHome, until } from '../../support/home.js';
import { peakMemory, QuickApp } from '../../support/quick-app.js';
import { startRelay } from '../../support/relay-home.js';

const MIB = 1024 * 1024;
const onLinux = process.platform === 'linux';

let home;
let relay;
beforeAll(async () => {
  relay = await startRelay();
  home = await runningHome({ config: `relays = ["${relay.url}"]\n[approvals]\nmax_per_client = 20` });
});

const diskUsed = () => ['', '-wal'].reduce((sum, suffix) => sum + statSync(home.paths.database + suffix).size, 0);

/** A paired app on the built-in relay alone. `answers` fills as they come. */
async function quickApp(terms) {
  const app = new QuickApp((await home.call('invite', terms)).uri);
  const socket = await dialRelay(home.relayUrl);
  const answers = new Map();
  socket.ws.on('message', (data) => {
    const [type, , event] = JSON.parse(data);
    const answer = type === 'EVENT' && app.open(event);
    if (answer) answers.set(answer.id, answer);
    socket.frames.length = 0;
  });
  socket.send('REQ', 'answers', { '#p': [app.pubkey] });
  const send = (method, params) => {
    const { id, event } = app.seal(method, params);
    socket.send('EVENT', event);
    return id;
  };
  const ask = (method, params) => {
    const id = send(method, params);
    return until(() => answers.get(id));
  };
  await ask('connect', ['', app.secret]);
  return { app, socket, answers, send, ask };
}

test('10,000 events from strangers bring no prompt and little growth, and a client is still served', async () => {
  const { uri } = await home.call('invite', { allow: 'sign_event:1' });
  const app = await WireApp.forInvite(uri);
  await app.result('connect', ['', app.secret]);
  const strangers = Array.from({ length: 200 }, () => new QuickApp(uri));
  const flood = Array.from({ length: 10_000 }, (_, index) => {
    const stranger = strangers[index % strangers.length];
    if (index % 2 === 1) return stranger.wrap(`${index}`.padEnd(300, 'A'));
    return stranger.seal(index % 4 ? 'connect' : 'sign_event', [JSON.stringify(note()), 'guess']).event;
  });
  const [disk, memory] = [diskUsed(), onLinux && peakMemory(home)];

  const direct = await dialRelay(home.relayUrl);
  for (const event of flood) {
    relay.deliver(event);
    direct.send('EVENT', event);
  }
  expect(isSignedBy(await app.sign(note()), home.pubkey)).toBe(true);
  await until(() => direct.frames.length === flood.length);
  relay.deliver(app.seal({ id: 'last', method: 'ping' }));
  await app.answerTo('last');

  expect(await home.call('pending.list')).toEqual([]);
  expect(direct.frames.filter(([, , accepted]) => accepted).length).toBeLessThan(200);
  const refusals = (await home.jsonLines('log', '--all')).filter(({ decision }) => decision === 'deny');
  expect(refusals.length).toBeGreaterThan(0);
  expect(refusals.length).toBeLessThanOrEqual(50);
  expect(diskUsed() - disk).toBeLessThan(4 * MIB);
  if (onLinux) expect(peakMemory(home) - memory).toBeLessThan(64);
});

test("a client's burst of 2,000 is answered in full, and another client does not wait for its end", async () => {
  const [busy, other] = [await quickApp({ allow: 'nip44_encrypt' }), await quickApp({ allow: 'sign_event:1' })];
  const burst = Array.from({ length: 2000 }, (_, index) => busy.app.seal('nip44_encrypt', [home.pubkey, `${index}`]));
  for (const { event } of burst) busy.socket.send('EVENT', event);
  other.send('sign_event', [JSON.stringify(note('in a hurry'))]);
  await until(() => busy.answers.size === 2001 && other.answers.size === 2);
  expect([...busy.answers.values()].filter(({ error }) => error)).toEqual([]);
  const methods = (await home.jsonLines('log', '--all')).map(({ method }) => method);
  expect(methods.lastIndexOf('sign_event')).toBeLessThan(methods.lastIndexOf('nip44_encrypt') - 1000);
});

test('an event of 1 MiB is signed over the built-in relay, even if it is all quotes', async () => {
  const { ask } = await quickApp({ allow: 'sign_event:1' });
  const template = note('"'.repeat((MIB - JSON.stringify(note('')).length) >> 1));
  const event = JSON.parse((await ask('sign_event', [JSON.stringify(template)])).result);
  expect(event.content === template.content && isSignedBy(event, home.pubkey)).toBe(true);
});

test('input past a limit of size, nesting or rate is refused with its cause, in bounded memory', async () => {
  const { ask, send, answers, socket } = await quickApp({});
  const memory = onLinux && peakMemory(home);
  const refusal = async (param) => (await ask('sign_event', [param])).error;
  for (let round = 0; round < 3; round++) {
    expect(await refusal(JSON.stringify(note('x'.repeat(MIB + round))))).toMatch(/^too large: .*limit is 1048576/);
    expect(await refusal(JSON.stringify(note('', { tags: Array(20_001).fill(['t']) })))).toMatch(/limit is 20000/);
    expect(await refusal('['.repeat(MIB) + ']'.repeat(MIB))).toMatch(/nests more than 32 deep/);
  }
  expect(await home.call('pending.list')).toEqual([]);

  const ids = Array.from({ length: 100 }, (_, index) => send('sign_event', [JSON.stringify(note(`${index}`))]));
  await until(() => ids.filter((id) => /^too many pending/.test(answers.get(id)?.error)).length === 80);
  await home.pending(20);

  socket.ws.send(Buffer.alloc(64 * MIB));
  expect(await socket.closed).toBe(1009);
  if (onLinux) expect(peakMemory(home) - memory).toBeLessThan(128);
});
