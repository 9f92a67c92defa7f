// `status` does not go on saying ready while an app cannot be served.
import { clock, MINUTE, SECOND } from '../core/clock.js';
import { trace } from '../core/trace.js';
import { RECOVERY_MS } from './answers.js';

const LOOK_MS = 20 * SECOND;
/** A relay that stays connected and begins to refuse may show that only to the next probe, five minutes away at most. */
const PROBED_MS = 6 * MINUTE;

export class Status {
  #world;
  /** For each app that cannot be served: when it first asked in vain, since `status` last owned up. */
  #waits = new Map();

  constructor(world) {
    this.#world = world;
  }

  /** The daemon cannot know of every obstacle before an app runs into it. */
  asked({ ask: { app } }) {
    const obstacle = this.#world.apps.has(app) && !this.#waits.has(app) && this.#obstacleFor(app);
    if (obstacle) this.#waits.set(app, { askedAt: clock.now, limitMs: obstacle.limitMs });
  }

  async watch() {
    const { machine, apps } = this.#world;
    for (; ; await clock.sleep(LOOK_MS)) {
      if (this.#waits.size === 0) continue;
      const { result: status } = await machine.call('status');
      for (const [app, wait] of this.#waits) {
        const obstacle = status && apps.has(app) && wait.askedAt >= machine.startedAt && this.#obstacleFor(app);
        if (obstacle && !status.ready) trace.count('times that status had to say not ready');
        if (!obstacle || !status.ready) {
          this.#waits.delete(app);
          continue;
        }
        wait.limitMs = Math.max(wait.limitMs, obstacle.limitMs);
        if (clock.now - wait.askedAt > wait.limitMs)
          trace.fail('status', `it says ready, and ${app.name} ${obstacle.why}`);
      }
    }
  }

  #obstacleFor(app) {
    const { trouble } = this.#world.machine;
    if (trouble.has('sealed', 'locked')) return { why: 'faces a locked vault', limitMs: RECOVERY_MS };
    if (trouble.has('full')) return { why: 'faces a full disk', limitMs: RECOVERY_MS };
    if (app.relays.some((relay) => relay.serves(app))) return undefined;
    const isHidden = app.relays.some((relay) => relay.trouble.has('refusing', 'wrong-clock'));
    const why = `cannot be served on ${app.relays.map(({ name }) => name).join(' or ')}`;
    return { why, limitMs: isHidden ? PROBED_MS : RECOVERY_MS };
  }
}
