// `status` does not go on saying ready while an app cannot be served.
import { clock, SECOND } from '../core/clock.js';
import { trace } from '../core/trace.js';
import { RECOVERY_MS } from './answers.js';

const LOOK_MS = 20 * SECOND;

export class Status {
  #world;
  /** For each app that cannot be served: when it first asked in vain, since `status` last owned up. */
  #askedAt = new Map();

  constructor(world) {
    this.#world = world;
  }

  /** The daemon cannot know of every obstacle before an app runs into it. */
  asked({ ask: { app } }) {
    if (this.#world.apps.has(app) && this.#obstacleFor(app) && !this.#askedAt.has(app))
      this.#askedAt.set(app, clock.now);
  }

  async watch() {
    const { machine, apps } = this.#world;
    for (; ; await clock.sleep(LOOK_MS)) {
      if (this.#askedAt.size === 0) continue;
      const { result: status } = await machine.call('status');
      for (const [app, askedAt] of this.#askedAt) {
        const obstacle = status && apps.has(app) && askedAt >= machine.startedAt && this.#obstacleFor(app);
        if (obstacle && !status.ready) trace.count('times that status had to say not ready');
        if (!obstacle || !status.ready) this.#askedAt.delete(app);
        else if (clock.now - askedAt > RECOVERY_MS) trace.fail('status', `it says ready, and ${app.name} ${obstacle}`);
      }
    }
  }

  #obstacleFor(app) {
    const { trouble } = this.#world.machine;
    if (trouble.has('sealed', 'locked')) return 'faces a locked vault';
    if (trouble.has('full')) return 'faces a full disk';
    if (app.relays.some((relay) => relay.serves(app))) return undefined;
    return `cannot be served on ${app.relays.map(({ name }) => name).join(' or ')}`;
  }
}
