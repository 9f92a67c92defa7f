import { once } from 'node:events';
import { createServer } from 'node:net';
import { pino } from 'pino';
import { expect, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { generateKeyPair, signEvent } from '../../src/core/nostr/schnorr.js';
import { BuiltinRelay } from '../../src/net/builtin/server.js';
import { RelayPool } from '../../src/net/pool.js';
import { FaultyRelay } from '../support/faulty-relay.js';

/** Retries are quick. The waits that give a connection up keep their defaults unless a test is about them. */
const QUICK = { tickMs: 5, retryMinMs: 5, retryMaxMs: 40, paceMinMs: 4, paceMaxMs: 40, sleepMs: 3_600_000 };

export const until = (check) => expect.poll(check, { interval: 5 }).toBeTruthy();

export function closing(resource) {
  onTestFinished(() => resource.close());
  return resource;
}

export const faultyRelay = async (options) => closing(await FaultyRelay.start(options));

export async function builtinRelay(limits) {
  return closing(await BuiltinRelay.start({ host: '127.0.0.1', port: 0, log: pino({ enabled: false }), limits }));
}

/** Accepts TCP connections and says nothing. */
export async function tarpit() {
  const sockets = [];
  const server = createServer((socket) => sockets.push(socket.on('error', () => {})));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return { url: `ws://127.0.0.1:${server.address().port}`, sockets };
}

export function message(from, to, content = 'hello', fields = {}) {
  const created_at = Math.floor(Date.now() / 1000);
  return signEvent({ kind: 24133, created_at, tags: [['p', to]], content, ...fields }, from);
}

/** A pool that listens on the relays for `keyCount` new transport keys. */
export function startPool(relays, { keyCount = 1, timings, ...options } = {}) {
  const pairs = Array.from({ length: keyCount }, generateKeyPair);
  const keys = pairs.map((pair) => pair.pubkey);
  const urls = relays.map((relay) => relay.url);
  const app = generateKeyPair();
  const heard = [];
  const logged = [];
  const clock = { ahead: 0 };
  const now = () => Date.now() + clock.ahead;
  const pairOf = (key) => pairs.find((pair) => pair.pubkey === key);
  const pool = closing(
    new RelayPool({
      log: pino({}, { write: (line) => logged.push(JSON.parse(line)) }),
      now,
      onEvent: (event, source) => heard.push({ event, ...source }),
      onChange: () => {},
      signAuth: (key, template) => signEvent(template, pairOf(key)),
      timings: { ...QUICK, ...timings },
      ...options,
    }),
  );
  for (const relay of relays) if (relay instanceof BuiltinRelay) pool.attach(relay.url, relay);
  pool.listen(new Map(urls.map((url) => [url, keys])));

  const publish = (content, { transport = keys[0], client = app.pubkey, ...rest } = {}) => {
    const seal = () => message(pairOf(transport), client, content, { created_at: Math.floor(now() / 1000) });
    return pool.publish({ urls, transport, client, urgent: true, deadline: now() + 600_000, seal, ...rest });
  };
  /** Waits until the relay is subscribed for the key, and then until a request through it has arrived. */
  const reaches = async (relay, key = keys[0]) => {
    const event = message(app, key, `request ${heard.length}`);
    await until(() => heard.some((entry) => entry.event.id === event.id) || (relay.deliver(event) && false));
  };
  const connected = () => until(() => pool.status().every(({ state }) => state === 'connected'));
  return { pool, pairs, keys, key: keys[0], urls, app, heard, logged, clock, publish, reaches, connected };
}

/** A bare NIP-01 connection. `ask` sends a frame and returns the next one. */
export async function dialRelay(url, options) {
  const ws = new WebSocket(url, options);
  const frames = [];
  let wake = () => {};
  ws.on('message', (data) => {
    frames.push(JSON.parse(data));
    wake();
  });
  const closed = new Promise((resolve) => ws.on('close', resolve));
  await once(ws, 'open');
  ws.on('error', () => {});
  onTestFinished(() => ws.terminate());
  const send = (...frame) => ws.send(JSON.stringify(frame));
  const next = async () => {
    if (frames.length === 0) await new Promise((resolve) => (wake = resolve));
    return frames.shift();
  };
  const ask = (...frame) => {
    send(...frame);
    return next();
  };
  return { ws, frames, closed, send, next, ask };
}
