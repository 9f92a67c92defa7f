// Pairing works whenever it could, and no app is sent where it cannot be served.
import { clock } from '../core/clock.js';
import { trace } from '../core/trace.js';
import { RECOVERY_MS } from './answers.js';

export class Offers {
  #world;

  constructor(world) {
    this.#world = world;
  }

  async invited(app, askedAt, error) {
    if (!error) return;
    const { result: listed = [] } = await this.#world.machine.call('relay.list');
    const own = listed.flatMap(({ source, url }) => (source === 'owner' ? this.#world.relayAt(url) : []));
    const relay = this.#soundAmong(own, app, askedAt);
    if (relay) trace.fail('answers', `${app.name} got no invite, though ${relay.name} was in order: ${error}`);
  }

  pasted(app, pastedAt, error) {
    const staying = app.relays.filter((it) => !it.mayBeLeft(app.relays, pastedAt));
    const relay = this.#soundAmong(staying, app, pastedAt);
    if (!relay || (app.signer && !error)) return;
    trace.fail(
      'answers',
      `${app.name} was not paired, though ${relay.name} was in order: ${error ?? 'no greeting came'}`,
    );
  }

  sentTo(app, by) {
    const since = clock.now - RECOVERY_MS;
    const isDead = ({ habits, trouble }) => habits.paid || trouble.hasSince(since, 'down', 'unreachable');
    if (app.relays.every(isDead)) trace.fail('answers', `${by} sent ${app.name} to no relay that works`);
    // One that cannot be reached cannot be found out, and is offered beside those that work.
    const paid = app.relays.find(({ habits, trouble }) => habits.paid && trouble.clear(since));
    if (paid) trace.fail('answers', `${by} sent ${app.name} to ${paid.name}, which never takes our replies`);
  }

  #soundAmong(relays, app, since) {
    const from = since - RECOVERY_MS;
    if (!this.#world.machine.trouble.clear(from, clock.now)) return undefined;
    return relays.find((relay) => relay.suits(app) && relay.trouble.clear(from));
  }
}
