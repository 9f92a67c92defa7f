import { setTimeout as sleep } from 'node:timers/promises';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { note } from '../support/app.js';
import { until } from '../support/home.js';
import { QuickApp } from '../support/quick-app.js';
import { homeOn, startRelay } from '../support/relay-home.js';

const KILLS = 50;
const IN_FLIGHT = 16;
const USES = 20;

/** Apps that talk straight to the relay, which replays to each new daemon what is unanswered and the newest besides. */
function switchboard(relay) {
  const apps = new Map();
  const calls = new Map();
  const answers = [];
  relay.onEvent = (event) => {
    // A probe is for no app.
    const answer = apps.get(event.tags[0][1])?.open(event);
    if (!answer) return;
    answers.push(answer);
    const call = calls.get(answer.id);
    call.answer ??= answer;
    call.resolve(answer);
  };
  relay.onReq = () => {
    const all = [...calls.values()];
    relay.events = all.filter(({ answer }, index) => !answer || index > all.length - 50).map(({ event }) => event);
  };
  const ask = (app, method, params) =>
    new Promise((resolve) => {
      const { id, event } = app.seal(method, params);
      apps.set(app.pubkey, app);
      calls.set(id, { event, resolve });
      relay.deliver(event);
    });
  return { ask, answers };
}

test('kill -9 at 50 moments under load loses no record, no pairing and no limit', { timeout: 600_000 }, async () => {
  const relay = await startRelay({ replay: true });
  const home = await homeOn([relay]);
  const { ask, answers } = switchboard(relay);
  const invite = async (terms) => (await home.call('invite', terms)).uri;
  const connect = (app) => ask(app, 'connect', ['', app.secret]);
  const sign = (app, template) => ask(app, 'sign_event', [JSON.stringify(template)]);

  const [bot, limited] = [new QuickApp(await invite({ allow: 'sign_event:1' })), new QuickApp(await invite({}))];
  await Promise.all([connect(bot), connect(limited)]);
  await home.ok('policy', 'allow', limited.pubkey, 'sign_event:7', '--uses', `${USES}`);

  let sent = 0;
  let loading = true;
  const load = Array.from({ length: IN_FLIGHT }, async () => {
    while (loading) expect(await sign(bot, note(`note ${sent++}`))).not.toHaveProperty('error');
  });
  const pairings = [];
  for (const [round, delay] of (await fc.sample(fc.nat(80), { seed: 5, numRuns: KILLS })).entries()) {
    const before = answers.length;
    await until(() => answers.length > before);
    // Two apps race for an invite that has one use.
    const uri = await invite({});
    const winners = [];
    for (const app of [new QuickApp(uri), new QuickApp(uri)]) {
      connect(app).then(({ result }) => result === 'ack' && winners.push(app.pubkey));
    }
    pairings.push(winners);
    sign(limited, note(`reaction ${round}`, { kind: 7 }));
    await sleep(delay);
    await home.restart('SIGKILL');
  }
  loading = false;
  await Promise.all(load);

  await until(() => pairings.every((winners) => winners.length > 0));
  expect(pairings.flat()).toHaveLength(KILLS);
  const clients = (await home.call('client.list')).map(({ pubkey }) => pubkey);
  expect(clients.sort()).toEqual([bot.pubkey, limited.pubkey, ...pairings.flat()].sort());

  await home.pending(KILLS - USES);
  const signed = () => [...new Set(answers.map(({ result }) => result))].filter((result) => result.startsWith('{'));
  await until(() => signed().length >= sent + USES);
  const events = signed().map((json) => JSON.parse(json));
  expect(events.filter(({ kind }) => kind === 7)).toHaveLength(USES);
  // Equal lists: every result has its record, and no request was signed or recorded twice.
  const recorded = (await home.jsonLines('log', '--all')).flatMap(({ eventId }) => eventId ?? []);
  expect(recorded.sort()).toEqual(events.map(({ id }) => id).sort());
  expect(await home.run('log', 'verify')).toMatchObject({ code: 0 });
});
