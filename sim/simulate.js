// One run: it builds the world, sets its actors going, and winds them down.
import { readFileSync } from 'node:fs';
import Database from 'better-sqlite3';
import { Answers } from './checks/answers.js';
import { Approvals } from './checks/approvals.js';
import { Books } from './checks/books.js';
import { Bounds } from './checks/bounds.js';
import { Offers } from './checks/offers.js';
import { Records } from './checks/records.js';
import { Releases } from './checks/releases.js';
import { Status } from './checks/status.js';
import { clock, DAY, HOUR, MINUTE } from './core/clock.js';
import { trace } from './core/trace.js';
import { life } from './machine/life.js';
import { Machine } from './machine/machine.js';
import { network } from './machine/websocket.js';
import { Account, makeOwnRelays } from './world/account.js';
import { liveOtherApprovers, Terminal } from './world/approvers.js';
import { keyAsk, SCOPES } from './world/asks.js';
import { crashMachine, troubleMachine, troubleRelay } from './world/faults.js';
import { drawHabits, FAMILY_NAMES } from './world/habits.js';
import { liveApps } from './world/lives.js';
import { Owner } from './world/owner.js';
import { Relay } from './world/relay.js';
import { liveTokens } from './world/tokens.js';

const APPS = 6;
const RELAYS = 6;

/** Every family is there, and the last relay is a paid one. */
function makeRelays(random) {
  return Array.from({ length: RELAYS }, (_, index) => {
    const family = FAMILY_NAMES[index] ?? random.pick(FAMILY_NAMES);
    const habits = { ...drawHabits(random, family), paid: index === RELAYS - 1 };
    const relay = new Relay(`relay${index + 1}`, habits, random.fork(index));
    trace.note(relay.name, JSON.stringify(habits));
    network.relays.set(relay.url, relay);
    return relay;
  });
}

async function setUp(home, plan, random) {
  const relays = makeRelays(random.fork('relays'));
  const machine = new Machine(home, random.fork('disk'));
  await machine.install(random.some(relays, random.between(2, 3)).map(({ url }) => url));
  await machine.start({ sealed: false });
  const world = {
    plan,
    relays,
    ownRelays: makeOwnRelays(random.fork('own relays')),
    machine,
    relayAt: (url) => network.relays.get(url),
    auditKey: JSON.parse(readFileSync(machine.paths.vault, 'utf8')).auditPubkey,
    // While this is open, closing a dead daemon's connection does not checkpoint its write-ahead log.
    database: new Database(machine.paths.database, { readonly: true }),
    /** Those that are paired. */
    apps: new Set(),
    books: new Books(),
  };
  world.account = new Account(world, random.fork('account'));
  const secret = world.account.key.secret.toString('hex');
  world.identity = (await machine.call('key.import', { name: 'main', secret })).result.pubkey;
  const [records, approvals] = [new Records(world), new Approvals(world)];
  const releases = new Releases(world, records, approvals);
  const [answers, status] = [new Answers(world, records), new Status(world)];
  network.tap = (text) => releases.tap(text);
  world.books.onSent = (request) => {
    answers.expect(request);
    status.asked(request);
  };
  world.checks = { records, approvals, answers, status, offers: new Offers(world), bounds: new Bounds(world) };
  world.owner = new Owner(world, random.fork('owner'));
  return world;
}

async function audit({ checks, books }) {
  for (; ; await clock.sleep(20 * MINUTE)) {
    checks.records.catchUp();
    checks.bounds.audit();
    books.forgetOld();
  }
}

async function play(home, { days, crashes }, random) {
  const calmAt = Math.round(days * DAY);
  // The crashes stop early, so that one life of the daemon is long enough for a leak to show.
  const plan = { crashes, calmAt, lastCrashAt: Math.round(0.8 * calmAt), quietAt: Infinity };
  const world = await setUp(home, plan, random);
  const { owner, account, checks, relays, ownRelays, apps } = world;
  const terminal = new Terminal(world, random.fork('terminal'));
  for (const forEver of [terminal.watchInbox(), checks.status.watch(), audit(world)]) void forEver;
  const lives = Array.from({ length: APPS }, (_, index) => liveApps(world, index + 1, random.fork(`app${index}`)));
  // Nothing waits for these, whose last token or approver may outlast the run.
  void [account.live(), liveTokens(world, random.fork('tokens')), liveOtherApprovers(world, random)];
  await Promise.all([
    owner.changeThings(),
    crashMachine(world, random.fork('crashes')),
    troubleMachine(world, random.fork('machine')),
    ...[...relays, ...ownRelays].map((relay) => troubleRelay(world, relay, random.fork(`${relay.name} faults`))),
  ]);

  trace.note('world', 'the faults have stopped');
  plan.quietAt = clock.now + 20 * MINUTE;
  await Promise.all(lives);
  for (const app of apps) {
    app.post({ method: 'ping', params: [] });
    app.post(keyAsk(app, SCOPES[0], random));
  }
  // Long enough for every working table to empty.
  await clock.sleep(2 * HOUR);
  checks.records.catchUp();
  checks.bounds.audit();
  await checks.bounds.verifyTranscript();
}

/** The outcome is in `trace`. */
export async function simulate(home, options, random) {
  const died = (error) => trace.fail('process', `nothing caught this: ${error?.stack ?? error}`);
  // The last promise jobs of a daemon that has crashed fail on its dead disk.
  process.on('unhandledRejection', (error) => (!life.alive && /SQLITE_FULL/.test(error?.message)) || died(error));
  clock.after(0, () => play(home, options, random).then(() => clock.stop(), died));
  // The actors that go on for ever would hide one that waits for something that never comes.
  const endsBy = (options.days + 1) * DAY + options.crashes * HOUR;
  clock.after(endsBy, () => trace.fail('process', 'the run never wound down'));
  await clock.run(died);
}
