// The owner's follow list, which apps replace through the bunker, and which is also edited where the key is at hand.
import { keyPair, signEvent } from '../../dist/core/nostr/schnorr.js';
import { clock, MINUTE, SECOND } from '../core/clock.js';
import { trace } from '../core/trace.js';
import { network } from '../machine/websocket.js';
import { FOLLOWS, LIST_SCOPE, listAsk } from './asks.js';
import { matches } from './filter.js';
import { drawHabits } from './habits.js';
import { Relay } from './relay.js';

/** The second answers after a request has stopped waiting for it. */
const LATENCIES_MS = [40, 700];
const PEOPLE = 24;

/** One of the owner's own relays. It keeps the newest follow list that has reached it, and private messages a while. */
class OwnRelay extends Relay {
  #list;

  publish(event) {
    if (event.kind !== FOLLOWS) return super.publish(event);
    if (event.created_at <= this.#list?.created_at) return 'duplicate: have a newer one';
    this.#list = event;
    for (const session of this.sessions) session.offer(event);
  }

  replay(filter) {
    return this.#list && matches(filter, this.#list) ? [this.#list] : super.replay(filter);
  }
}

export function makeOwnRelays(random) {
  const storing = { keepsMs: 20 * MINUTE, maxAgeS: Infinity, maxSubscriptions: 32 };
  return LATENCIES_MS.map((latencyMs, index) => {
    const habits = { ...drawHabits(random, 'nostr-rs-relay'), ...storing, latencyMs };
    const relay = new OwnRelay(`own${index + 1}`, habits, random.fork(index));
    network.relays.set(relay.url, relay);
    return relay;
  });
}

export class Account {
  #world;
  #random;
  #people;
  /** The tags of the last few lists, oldest first. */
  #recent;

  constructor(world, random) {
    this.#world = world;
    this.#random = random;
    this.key = keyPair(random.bytes(32));
    this.#people = Array.from({ length: PEOPLE }, () => ['p', random.bytes(32).toString('hex')]);
    this.#recent = [this.#people.slice(0, 2)];
  }

  /** An app asks for a new list, and publishes it if it gets it. */
  async sendList(app, tags = this.#draft()) {
    const answer = await app.call(listAsk(tags, app, this.#random));
    if (answer && !answer.error) this.#publish(JSON.parse(answer.result));
  }

  editElsewhere(tags = this.#draft()) {
    const event = signEvent({ kind: FOLLOWS, created_at: clock.date, tags, content: '' }, this.key);
    trace.note('elsewhere', `writes a list of ${tags.length} in ${event.id}`);
    trace.count('lists written elsewhere');
    this.#world.books.lists.push({ ...event, madeAt: clock.now, isFromElsewhere: true });
    this.#publish(event);
  }

  /** While an app's list waits, the one that it was compared with is replaced: by one much like it, or by any. */
  async race() {
    const { apps, books, owner, checks } = this.#world;
    const random = this.#random;
    const awake = [...apps].filter(({ isAwake }) => isAwake);
    const app = random.pick(awake.filter((it) => books.isFreelyAllowed(it, LIST_SCOPE))) ?? random.pick(awake);
    if (!app) return;
    const tags = random.chance(0.6) ? random.some(this.#people, 3) : this.#draft();
    void this.sendList(app, tags);
    await clock.sleep(random.between(2 * SECOND, 20 * SECOND));
    await checks.approvals.look();
    this.editElsewhere(random.chance(0.6) ? tags.slice(1) : this.#draft());
    await clock.sleep(random.between(SECOND, 5 * SECOND));
    if (random.chance(0.3)) await owner.sync();
  }

  async live() {
    const { plan, owner } = this.#world;
    const random = this.#random;
    // The daemon has never seen this one, so its first lists have nothing to be compared with.
    this.editElsewhere(this.#recent[0]);
    while (clock.now < plan.calmAt) {
      await clock.sleep(random.between(SECOND, Math.min(60 * MINUTE, plan.calmAt / 20)));
      const roll = random.between(1, 100);
      if (roll <= 55) await this.race();
      else if (roll <= 70) this.editElsewhere();
      else if (roll <= 85) await owner.sync();
      else if (roll <= 97) await owner.restore();
      else await owner.unsync();
    }
  }

  /** One more follow on the latest list or a stale one, or a list that owes nothing to any. */
  #draft() {
    const random = this.#random;
    if (random.chance(0.3)) return random.some(this.#people, random.pick([2, PEOPLE - 6]));
    const base = random.chance(0.7) ? this.#recent.at(-1) : random.pick(this.#recent);
    const added = random.pick(this.#people);
    return [...base.filter(([, pubkey]) => pubkey !== added[1]), added];
  }

  /** It reaches each relay at once, late or never, so they hold different copies. */
  #publish(event) {
    const random = this.#random;
    this.#recent = [...this.#recent.slice(-9), event.tags];
    for (const relay of this.#world.ownRelays) {
      const delay = random.chance(0.75) ? relay.drawLatency() : random.between(SECOND, 30 * MINUTE);
      if (random.chance(0.9)) clock.after(delay, () => relay.isUp && relay.publish(event));
    }
  }
}
