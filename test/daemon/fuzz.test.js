// Each of the daemon's inputs is fed junk. It must stay up, hit no internal error, and sign only what a rule allows.
import { once } from 'node:events';
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import * as fc from 'fast-check';
import { afterEach, beforeAll, expect, test } from 'vitest';
import { dialRelay } from '../relay/rig.js';
import { isSignedBy, note, WireApp } from '../support/app.js';
import { call, damaged, frame, junk, mostly, runs } from '../support/arbitraries.js';
import { runningHome, until } from '../support/home.js';
import { QuickApp } from '../support/quick-app.js';
import { startRelay } from '../support/relay-home.js';

let home;
let relay;
let witness;
beforeAll(async () => {
  relay = await startRelay();
  home = await runningHome({ config: `relays = ["${relay.url}"]` });
  witness = await WireApp.paired(home, { allow: 'sign_event:1' });
});

afterEach(async () => {
  expect(isSignedBy(await witness.sign(note(`${witness.received.length}`)), home.pubkey)).toBe(true);
  expect(home.daemon.stderr + home.daemon.stdout).not.toMatch(/internal error|could not /);
});

test('requests from a client that may sign only kind 1', async () => {
  const app = new QuickApp((await home.call('invite', { allow: 'sign_event:1' })).uri);
  const answers = new Map();
  relay.onEvent = (event) => {
    const answer = event.pubkey === app.signer && app.open(event);
    if (answer) answers.set(answer.id, answer);
  };
  const send = ({ method, params }) => {
    const { id, event } = app.seal(method, params);
    relay.deliver(event);
    return { id, method };
  };
  await until(() => relay.hears(app.signer));
  send({ method: 'connect', params: ['', app.secret] });
  await until(() => answers.size);

  const asked = (await fc.sample(call(home.pubkey), runs(800))).map(send);
  const answerable = asked.filter(({ method }) => typeof method === 'string' && method !== '');
  await until(async () => {
    const items = (await home.call('pending.list')).map(({ id }) => ({ id }));
    if (items.length > 0) await home.call('pending.decide', { items, effect: 'deny' });
    return answerable.every(({ id }) => answers.has(id));
  });

  const served = answerable.filter(({ id }) => !('error' in answers.get(id)));
  const methods = new Set(served.map(({ method }) => method));
  expect(methods).toEqual(new Set(['connect', 'ping', 'get_public_key', 'switch_relays', 'get_relays', 'sign_event']));
  const events = served
    .filter(({ method }) => method === 'sign_event')
    .map(({ id }) => JSON.parse(answers.get(id).result));
  expect(new Set(events.map(({ kind }) => kind))).toEqual(new Set([1]));
});

test('frames from a relay', async () => {
  const { ws } = [...relay.peers].find((peer) => JSON.stringify([...peer.subscriptions]).includes(witness.signer));
  for (const text of await fc.sample(frame(witness.seal({ id: 'bent', method: 'ping' })), runs(3000))) ws.send(text);
  const ping = witness.seal({ id: 'after', method: 'ping' });
  await until(() => relay.deliver(ping) && witness.received.some(({ message }) => message.id === 'after'));
  expect(ws.readyState).toBe(ws.OPEN);
  expect(await home.call('pending.list')).toEqual([]);
});

test('frames to the built-in relay', async () => {
  const socket = await dialRelay(home.relayUrl);
  for (const text of await fc.sample(frame(witness.seal({ id: 'bent', method: 'ping' })), runs(3000)))
    socket.ws.send(text);
  // Whatever filters the junk has left behind now meet a real event.
  const ping = witness.seal({ id: 'last', method: 'ping' });
  socket.send('EVENT', ping);
  expect(await until(() => socket.frames.find(([, id]) => id === ping.id))).toEqual(['OK', ping.id, true, '']);
});

test('control requests', async () => {
  const app = await WireApp.paired(home);
  app.send('sign_event', [JSON.stringify(note())]);
  const [waiting] = await home.pending(1);
  // Not the methods that take any text for a relay to dial, and not those whose proper use would stop the service.
  const methods = `status invite invite.cancel pair.preview client.show client.rename key.show key.limits pending.show
    pending.decide policy.show policy.change policy.explain log.search log.show log.page relay.list relay.remove watch`;
  const names =
    'client name id items effect uri url key allow preset uses lifetimeMs change request options limit after';
  const item = fc.record({ id: mostly(fc.constant(waiting.id)), digest: junk }, { requiredKeys: ['id'] });
  const params = fc.oneof(
    fc.dictionary(fc.constantFrom(...names.split(' ')), fc.oneof(junk, fc.constant(app.pubkey)), { maxKeys: 4 }),
    fc.record({ items: fc.array(item, { maxLength: 2 }), effect: fc.constant('allow') }),
    junk,
  );
  const request = fc.record({ id: mostly(fc.nat()), method: mostly(fc.constantFrom(...methods.split(/\s+/))), params });
  const json = request.map((value) => JSON.stringify(value));
  const lines = (await fc.sample(fc.oneof(json, json, damaged(json)), runs(1200))).map((line) =>
    line.replaceAll('\n', ' '),
  );

  const socket = connect(home.paths.socket);
  await once(socket, 'connect');
  const replies = [];
  createInterface({ input: socket }).on('line', (line) => replies.push(JSON.parse(line)));
  socket.write(`${lines.join('\n')}\n`);
  await until(() => replies.filter((reply) => !reply.change).length === lines.length);
  socket.destroy();
  expect(replies.filter((reply) => 'result' in reply).length).toBeGreaterThan(50);
  expect(await home.call('pending.list')).toMatchObject([{ id: waiting.id, state: 'asking' }]);
  expect(app.received.filter(({ message }) => message.result !== 'ack')).toEqual([]);
});
