import { describe, expect, test } from 'vitest';
import { backoff, DEFAULT_TIMINGS } from '../../src/net/timings.js';
import { faultyRelay, message, startPool, tarpit, until } from './rig.js';

const IMPATIENT = { pingMs: 50, probeMs: 100, deadMs: 1000 };

describe('the default timings', () => {
  const t = DEFAULT_TIMINGS;

  test('notice a half-open socket within 45 s, after a ping and a REQ', () => {
    // One tick to see the last bytes, and one to see the silence.
    expect(t.deadMs + 2 * t.tickMs).toBeLessThanOrEqual(45_000);
    expect(t.pingMs).toBeLessThan(t.probeMs);
    expect(t.probeMs).toBeLessThan(t.deadMs);
  });

  test('replace a dead subscription within 2 minutes, even if the relay ignores the renewal', () => {
    expect(t.renewMs + t.eoseMs + 2 * t.tickMs + t.retryMaxMs).toBeLessThanOrEqual(120_000);
  });

  test('speak before an idle limit of 60 s, and sign again before a reply is 60 s old', () => {
    expect(t.pingMs + 2 * t.tickMs).toBeLessThan(60_000);
    expect(t.resealMs).toBeLessThan(60_000);
  });

  test('back off by doubling, with jitter, up to a cap', () => {
    const longest = (failures) => backoff(failures, t, () => 1);
    expect([0, 1, 2, 7, 5000].map(longest)).toEqual([250, 500, 1000, 20_000, 20_000]);
    expect(backoff(7, t, () => 0)).toBe(10_000);
  });
});

test('a relay is retried for ever, and its outage is one line in the log', async () => {
  let attempts = 0;
  const relay = await faultyRelay({ verifyClient: (_, done) => done(++attempts > 20, 503) });
  const { pool, reaches, logged, connected } = startPool([relay]);
  await reaches(relay);
  await connected();
  expect(pool.status()[0].lastError).toMatch(/503/);
  expect(logged.map(({ msg }) => msg)).toEqual(['relay unreachable; retrying', 'relay connected']);
});

test('a relay that restarts is subscribed to again', async () => {
  const relay = await faultyRelay();
  const { pool, reaches } = startPool([relay]);
  await reaches(relay);
  await relay.close();
  await until(() => pool.status()[0].state === 'disconnected');
  expect(pool.status()[0].latencyMs).toBeNull();
  await relay.listen();
  await reaches(relay);
  await until(() => typeof pool.status()[0].latencyMs === 'number');
});

test('a half-open socket is given up', async () => {
  const relay = await faultyRelay();
  const { pool, reaches } = startPool([relay], { timings: IMPATIENT });
  await reaches(relay);
  relay.goSilent();
  await reaches(relay);
  expect(pool.status()[0].lastError).toBe('the relay stopped answering');
});

test('a relay that ignores pings is asked with a REQ, and kept', async () => {
  const relay = await faultyRelay({ answersPings: false });
  const { pool } = startPool([relay], { timings: { ...IMPATIENT, deadMs: 2000 } });
  await until(() => relay.sent('CLOSE').filter(([, id]) => id === 'probe').length > 22);
  expect(relay.connections).toBe(1);
  expect(pool.status()[0]).toMatchObject({ state: 'connected', latencyMs: expect.any(Number) });
});

test('a handshake that hangs is tried again', async () => {
  const pit = await tarpit();
  const { pool } = startPool([pit], { timings: { connectMs: 30 } });
  await until(() => pit.sockets.length >= 3);
  expect(pool.status()[0]).toMatchObject({ state: 'disconnected', lastError: 'no answer to the connection' });
});

describe('after a sleep', () => {
  test('a socket that died meanwhile is replaced without the usual wait', async () => {
    const relay = await faultyRelay();
    const never = 3_600_000;
    const timings = { pingMs: never, probeMs: never, deadMs: never, eoseMs: never, renewMs: never, wakeMs: 30 };
    const { reaches, clock } = startPool([relay], { timings });
    await reaches(relay);
    relay.goSilent();
    clock.ahead = 2 * never;
    await reaches(relay);
    expect(relay.connections).toBeGreaterThan(1);
  });

  test('a socket that survived is kept, and its subscription renewed', async () => {
    const relay = await faultyRelay();
    const { reaches, clock } = startPool([relay]);
    await reaches(relay);
    relay.forgetSubscriptions();
    clock.ahead = 7_200_000;
    await reaches(relay);
    expect(relay.connections).toBe(1);
  });

  test('the backoff is not served', async () => {
    let open = false;
    const relay = await faultyRelay({ verifyClient: () => open });
    const { pool, reaches, clock } = startPool([relay], { timings: { retryMinMs: 3_600_000, retryMaxMs: 3_600_000 } });
    await until(() => pool.status()[0].state === 'disconnected');
    open = true;
    clock.ahead = 7_200_000;
    await reaches(relay);
    expect(relay.connections).toBe(1);
  });
});

test('garbage costs nothing: not the connection, and not the next request', async () => {
  const relay = await faultyRelay();
  const { reaches, heard, app, key } = startPool([relay]);
  await reaches(relay);
  const [{ ws }] = relay.peers;
  const note = message(app, key, 'a note', { kind: 1 });
  const frames = [['EVENT'], ['EVENT', 's1', null], ['EVENT', 's1', note], ['OK', 5], ['CLOSED', {}], ['AUTH', []], {}];
  for (const garbage of ['', '<html>', '['.repeat(1_000_000), ...frames.map((f) => JSON.stringify(f))])
    ws.send(garbage);
  ws.send(Buffer.from([0xff, 0xfe, 0]), { binary: false });
  await reaches(relay);
  expect(relay.connections).toBe(1);
  expect(heard.filter(({ event }) => !event.content.startsWith('request'))).toEqual([]);
});

test('a frame past the size limit ends the connection, and service resumes', async () => {
  const relay = await faultyRelay();
  const { pool, reaches } = startPool([relay]);
  await reaches(relay);
  for (const { ws } of relay.peers) ws.send('x'.repeat(5 * 1024 * 1024));
  await until(() => pool.status()[0].lastError);
  expect(pool.status()[0].lastError).toMatch(/too large a frame/);
  await reaches(relay);
});

test('an error in the handler of one event does not stop the next', async () => {
  const relay = await faultyRelay();
  const onEvent = () => {
    throw new Error('a bug');
  };
  const { connected, logged, app, key } = startPool([relay], { onEvent });
  await connected();
  relay.deliver(message(app, key));
  relay.deliver(message(app, key));
  await until(() => logged.filter(({ reason }) => reason === 'a bug').length === 2);
  expect(relay.connections).toBe(1);
});
