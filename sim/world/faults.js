// What goes wrong, until the run winds down.
import { clock, MINUTE, SECOND } from '../core/clock.js';
import { trace } from '../core/trace.js';
import { disk } from '../machine/disk.js';
import { keyAsk, SCOPES } from './asks.js';

const BACKLOG = { requests: 700, gapMs: 100 };

async function lasting(trouble, sort, random, longestMs = 12 * MINUTE) {
  const end = trouble.begin(sort);
  await clock.sleep(random.between(SECOND, random.pick([30 * SECOND, longestMs])));
  end();
}

/** Waits for the next fault, which comes sooner in a short run. Resolves to false once the faults have stopped. */
async function isFaultDue({ calmAt }, random, longestGapMs) {
  const gap = random.between(SECOND, Math.min(longestGapMs, calmAt / 2));
  await clock.sleep(Math.min(gap, calmAt - clock.now));
  return clock.now < calmAt;
}

const eachSession = (sort, harm) => (relay) => {
  relay.trouble.mark(sort);
  for (const session of [...relay.sessions]) harm(session);
};

const RELAY_FAULTS = {
  down(relay, random) {
    for (const session of [...relay.sessions]) session.hangUp(1001);
    return lasting(relay.trouble, 'down', random);
  },
  unreachable(relay, random) {
    for (const session of [...relay.sessions]) session.vanish();
    return lasting(relay.trouble, 'unreachable', random);
  },
  refusing: (relay, random) => lasting(relay.trouble, 'refusing', random),
  async 'wrong-clock'(relay, random) {
    relay.skew = random.pick([-3600, 3600]);
    await lasting(relay.trouble, 'wrong-clock', random);
    relay.skew = 0;
  },
  'hangs up': eachSession('cut', (session) => session.hangUp(1006)),
  'half-open': eachSession('cut', (session) => session.vanish()),
  'closes subscriptions': eachSession('cut', (session) => session.dropSubscriptions({ silently: false })),
  'loses subscriptions': eachSession('cut', (session) => session.dropSubscriptions({ silently: true })),
  'oversized frame'(relay, random) {
    const to = random.pick([...relay.apps])?.signer;
    relay.giant = { to, until: clock.now + relay.habits.keepsMs };
    eachSession('oversized', (session) => session.isSubscribedFor(to) && session.socket.deliverTooMuch())(relay);
  },
};

export async function troubleRelay({ plan }, relay, random) {
  while (await isFaultDue(plan, random, 80 * MINUTE)) {
    const [name, fault] = random.pick(Object.entries(RELAY_FAULTS));
    trace.note(relay.name, `fault: ${name}`);
    trace.count('relay faults');
    await fault(relay, random);
    trace.note(relay.name, `fault over: ${name}`);
  }
}

export async function troubleMachine({ plan, machine }, random) {
  while (await isFaultDue(plan, random, 180 * MINUTE)) {
    const sort = random.pick(['full', 'nearly-full', 'locked']);
    trace.note('machine', `fault: ${sort}`);
    trace.count(sort === 'locked' ? 'locks' : 'full disks');
    if (sort === 'locked') {
      await machine.lock();
      await clock.sleep(random.between(SECOND, 12 * MINUTE));
      await machine.unlock();
    } else await lasting(machine.trouble, sort, random);
    trace.note('machine', `fault over: ${sort}`);
  }
}

/** An idle daemon has little to lose, so it is given work, and dies at one of the next commits or moments. */
function crashAtWork({ machine, apps }, random) {
  const app = random.pick([...apps].filter(({ isAwake }) => isAwake));
  for (let left = app ? random.between(1, 4) : 0; left > 0; left--)
    void app.call(keyAsk(app, random.pick(SCOPES), random));
  const moment = random.pick(['before', 'after', 'any']);
  let commits = random.between(1, 4);
  return new Promise((resolve) => {
    const crash = () => {
      disk.onCommit = () => {};
      anyway.act = undefined;
      machine.crash();
      resolve();
    };
    const anyway = clock.after(moment === 'any' ? random.between(0, 2 * SECOND) : 30 * SECOND, crash);
    disk.onCommit = (now) => now === moment && --commits === 0 && crash();
  });
}

/** More requests than a relay replays at once, sent while nobody is there. Resolves to whether any app was fit to. */
async function sendBacklog({ apps, books, checks }, random) {
  const keeps = (relay, app) => relay.habits.keepsMs > 0 && relay.serves(app);
  const isFit = (app) =>
    app.isAwake && app.relays.some((relay) => keeps(relay, app)) && books.isFreelyAllowed(app, SCOPES[0]);
  const app = random.pick([...apps].filter(isFit));
  if (!app) return false;
  trace.count('backlogs of 700');
  const backlog = [];
  for (let left = BACKLOG.requests; left > 0 && app.isAwake && apps.has(app); left--) {
    backlog.push(app.post(keyAsk(app, SCOPES[0], random)));
    await clock.sleep(BACKLOG.gapMs);
  }
  checks.answers.expectInOrder(backlog);
  return true;
}

export async function crashMachine(world, random) {
  const { plan, machine } = world;
  const times = Array.from({ length: plan.crashes }, () => random.between(5 * MINUTE, plan.lastCrashAt));
  let isBacklogDue = false;
  for (const time of times.sort((a, b) => a - b)) {
    await clock.sleep(time - clock.now);
    if (random.chance(0.4)) await world.account.race();
    await crashAtWork(world, random);
    if (isBacklogDue || random.chance(Math.min(0.1, 20 / plan.crashes)))
      isBacklogDue = !(await sendBacklog(world, random));
    const sealed = random.chance(0.1);
    do await clock.sleep(random.between(SECOND, random.chance(0.1) ? 10 * MINUTE : 10 * SECOND));
    while (!(await machine.start({ sealed })));
    while (machine.trouble.has('sealed')) {
      await clock.sleep(random.between(SECOND, 8 * MINUTE));
      await machine.unlock();
    }
  }
}
