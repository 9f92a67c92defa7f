import { describe, expect, test } from 'vitest';
import { MAX_BACKLOG_BYTES } from '../../src/net/backlog.js';
import { meaningOf } from '../../src/net/frames.js';
import { faultyRelay, message, startPool, tarpit, until } from './rig.js';

const contents = (relay) => relay.events.map((event) => event.content);
const LARGE = 'x'.repeat(100_000);

test('a reply is sent as soon as one relay takes it, and a late relay gets the same event', async () => {
  let open = false;
  const [quick, late] = [await faultyRelay(), await faultyRelay({ verifyClient: () => open })];
  const { publish } = startPool([await tarpit(), late, quick]);
  expect(await publish('hello')).toBe('sent');
  open = true;
  await until(() => late.events.length);
  expect(late.events).toEqual(quick.events);
});

test('a reply is kept through an outage, and signed again with the time at which it leaves', async () => {
  let open = false;
  const relay = await faultyRelay({ verifyClient: () => open });
  const { publish, clock } = startPool([relay], { timings: { resealMs: 0 } });
  const outcome = publish('hello');
  clock.ahead = 300_000;
  open = true;
  expect(await outcome).toBe('sent');
  expect(relay.events[0].created_at).toBeGreaterThan(Date.now() / 1000 + 200);
});

test('a reply that was in flight when the socket died is sent again', async () => {
  const onEvent = (_, peer) => (relay.connections === 1 ? (peer.ws.terminate() ?? false) : undefined);
  const relay = await faultyRelay({ onEvent });
  expect(await startPool([relay]).publish('hello')).toBe('sent');
  expect(relay.sent('EVENT')).toHaveLength(2);
});

test('a reply expires at its deadline, and one that is waiting at shutdown is reported as stopped', async () => {
  const { pool, publish } = startPool([await tarpit()]);
  const waiting = publish('patient');
  expect(await publish('hasty', { deadline: Date.now() + 20 })).toBe('expired');
  await pool.close();
  expect(await waiting).toBe('stopped');
});

test('a relay that is down holds a bounded backlog, and gives up decrypts before signatures', async () => {
  const { pool, publish, app, key } = startPool([await tarpit()]);
  const event = message(app, key, 'x'.repeat(1024 * 1024));
  const signature = publish('signature');
  const decrypts = Array.from({ length: 100 }, () => publish('', { urgent: false, seal: () => event }));
  await pool.close();
  const kept = (await Promise.all(decrypts)).filter((outcome) => outcome === 'stopped');
  expect(kept.length * event.content.length).toBeLessThanOrEqual(MAX_BACKLOG_BYTES);
  expect(kept.length).toBeGreaterThan(20);
  expect(await signature).toBe('stopped');
});

test('`mute` means that the client is away: the reply is retried, and the relay is not blamed', async () => {
  const relay = await faultyRelay({ onEvent: () => (relay.sent('EVENT').length < 4 ? 'mute: nobody' : undefined) });
  const { pool, publish } = startPool([relay]);
  expect(await publish('hello')).toBe('sent');
  expect(pool.status()[0]).toMatchObject({ state: 'connected', lastRefusal: null });
});

test('the replies for a client that is away try one at a time, and all follow when it is back', async () => {
  let away = true;
  const relay = await faultyRelay({ onEvent: () => (away ? 'mute: nobody' : undefined) });
  const { publish } = startPool([relay]);
  const outcomes = Array.from({ length: 50 }, (_, index) => publish(`reply ${index}`));
  await until(() => relay.sent('EVENT').length >= 55);
  expect(relay.sent('EVENT').length).toBeLessThan(70);
  away = false;
  expect(new Set(await Promise.all(outcomes))).toEqual(new Set(['sent']));
});

test.each([
  ['blocked: not on the list', 'refused', 1],
  ['restricted: pay first', 'refused', 1],
  ['duplicate: have it', 'sent', 1],
  ['error: database busy', 'sent', 2],
  ['invalid: ephemeral event expired', 'sent', 2],
])('after "%s" a reply is %s', async (words, outcome, tries) => {
  const relay = await faultyRelay({ onEvent: () => (relay.sent('EVENT').length === 1 ? words : undefined) });
  expect(await startPool([relay]).publish('hello')).toBe(outcome);
  expect(relay.sent('EVENT')).toHaveLength(tries);
});

test('a relay that never says OK still gets every reply', async () => {
  const relay = await faultyRelay({ sendsOk: false });
  const { publish } = startPool([relay], { timings: { ackMs: 50 } });
  for (let index = 0; index < 200; index++) publish(`reply ${index}`);
  await until(() => new Set(contents(relay)).size === 200);
});

test.each([
  ['has answered before', (publish) => publish('first'), () => false],
  ['complains only by NOTICE', () => {}, (peer) => peer.send('NOTICE', 'rate-limited: slow down') ?? false],
])('a reply is kept until it is taken, by a relay that swallows it for a time and %s', async (_, begin, swallow) => {
  let tries = 0;
  const relay = await faultyRelay({
    onEvent: ({ content }, peer) => (content === 'hello' && ++tries < 6 ? swallow(peer) : undefined),
  });
  const { publish } = startPool([relay], { timings: { ackMs: 200 } });
  await begin(publish);
  expect(await publish('hello')).toBe('sent');
  expect(relay.connections).toBe(1);
});

test('a relay that speaks up only to refuse is not sent the same reply for ever', async () => {
  const onEvent = ({ content }) => (content === 'refused' ? 'blocked: no' : undefined);
  const relay = await faultyRelay({ sendsOk: false, onEvent });
  const { publish } = startPool([relay], { timings: { ackMs: 200 } });
  const tries = (text) => contents(relay).filter((content) => content === text).length;
  await publish('refused');
  for (const text of ['first', 'second', 'third']) {
    publish(text);
    await until(() => tries(text) >= 3);
  }
  expect(tries('first')).toBe(3);
});

describe('a relay that rate-limits', () => {
  test('gets signatures before decrypts, and clients in turn', async () => {
    let open = false;
    const relay = await faultyRelay({ verifyClient: () => open });
    const { publish } = startPool([relay]);
    const [a, b] = ['a', 'b'].map((letter) => letter.repeat(64));
    const outcomes = [
      ...['a1', 'a2', 'a3'].map((name) => publish(name, { client: a, urgent: false })),
      ...['b1', 'b2'].map((name) => publish(name, { client: b, urgent: false })),
      publish('signature', { client: a }),
    ];
    open = true;
    await Promise.all(outcomes);
    expect(contents(relay)).toEqual(['signature', 'a1', 'b1', 'a2', 'b2', 'a3']);
  });

  test("gives one turn to the client keys that share it, as a token's do", async () => {
    let open = false;
    const relay = await faultyRelay({ verifyClient: () => open });
    const { publish } = startPool([relay]);
    const outcomes = [...'abcd'].map((name) =>
      publish(name, { client: name.repeat(64), turn: name < 'd' ? '1' : '2' }),
    );
    open = true;
    await Promise.all(outcomes);
    expect(contents(relay)).toEqual([...'adbc']);
  });

  test('is paced until it has taken everything, and a signature overtakes the backlog', async () => {
    let takenAt = 0;
    const onEvent = () => {
      if (performance.now() - takenAt < 10) return 'rate-limited: you are noting too much';
      takenAt = performance.now();
    };
    const relay = await faultyRelay({ onEvent });
    const { pool, publish } = startPool([relay]);
    const decrypts = Array.from({ length: 100 }, (_, index) => publish(`decrypt ${index}`, { urgent: false }));
    await until(() => relay.events.length >= 3);
    expect(await publish('signature')).toBe('sent');
    expect(new Set(await Promise.all(decrypts))).toEqual(new Set(['sent']));
    expect(contents(relay).indexOf('signature')).toBeLessThan(70);
    expect(relay.sent('EVENT').length).toBeLessThan(400);
    expect(pool.status()[0].lastRefusal).toBe('rate-limited: you are noting too much');
  });

  test('does not slow another relay', async () => {
    const [strict, easy] = [await faultyRelay({ onEvent: () => 'rate-limited: no' }), await faultyRelay()];
    const { publish } = startPool([strict, easy], { timings: { paceMinMs: 600_000, paceMaxMs: 600_000 } });
    await Promise.all(Array.from({ length: 200 }, (_, index) => publish(`reply ${index}`)));
    expect(easy.events).toHaveLength(200);
    expect(strict.sent('EVENT').length).toBeLessThanOrEqual(64);
  });
});

describe('a reply that is too large', () => {
  const ifLarge = (react) => ({ onEvent: (event, peer) => (event.content.length > 65_536 ? react(peer) : undefined) });

  test.each([
    ['OK false', ifLarge(() => 'invalid: event too large: 100342')],
    ['a NOTICE', ifLarge((peer) => peer.send('NOTICE', 'event exceeded max size') ?? false)],
    ['close code 1009', { maxPayload: 65_536 }],
    ['hanging up', ifLarge((peer) => peer.ws.terminate() ?? false)],
  ])('is recognised by %s, and small replies still pass', async (_, options) => {
    const relay = await faultyRelay(options);
    const { publish } = startPool([relay]);
    expect(await Promise.all([publish('before'), publish(LARGE), publish('after')])).toEqual([
      'sent',
      'too-large',
      'sent',
    ]);
  });

  test.each([
    ['silence', false],
    ['a refusal that lasts', 'error: no'],
  ])('is recognised by %s', async (_, reaction) => {
    const timings = { ackMs: 200, rebuffMs: 200, pingMs: 50 };
    const { publish } = startPool([await faultyRelay(ifLarge(() => reaction))], { timings });
    expect([await publish('small'), await publish(LARGE)]).toEqual(['sent', 'too-large']);
  });

  test('is not confused with one that meets a passing fault', async () => {
    let refusals = 0;
    const relay = await faultyRelay(ifLarge(() => (++refusals < 8 ? 'error: database busy' : undefined)));
    const { publish } = startPool([relay], { timings: { ackMs: 200, pingMs: 100, deadMs: 2000 } });
    expect(await publish(LARGE)).toBe('sent');
    relay.goSilent();
    expect(await publish(`${LARGE} again`)).toBe('sent');
  });

  test('is sent if any relay takes it', async () => {
    const { publish } = startPool([await faultyRelay({ maxPayload: 65_536 }), await faultyRelay()]);
    expect(await publish(LARGE)).toBe('sent');
  });

  test('is reported without waiting for a relay that is down', async () => {
    const relays = [await faultyRelay({ maxPayload: 65_536 }), await tarpit()];
    expect(await startPool(relays, { timings: { oversizeMs: 20 } }).publish(LARGE)).toBe('too-large');
  });
});

test.each([
  ['invalid: event too large: 70000', 'size'],
  ['message too large (300000 > 262144)', 'size'],
  ['invalid: content is longer than 102400 bytes', 'size'],
  ['invalid: must be less than or equal to 102400 chars at "[1].content"', 'size'],
  ['rate-limited: max message size per minute', 'rate'],
  ['blocked: slow down', 'rate'],
  ['invalid: created_at too early', 'clock'],
  ['invalid: event creation date is too far off from the current time', 'clock'],
  ['blocked: event too much in the future', 'clock'],
  ['blocked: your subscription has expired', 'restricted'],
  ['ERROR: auth-required: sign in', 'auth'],
  ['pow: 28 bits needed', 'final'],
  ['', 'passing'],
])('"%s" means %s', (words, meaning) => {
  expect(meaningOf(words)).toBe(meaning);
});
