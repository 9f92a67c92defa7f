import { pino } from 'pino';
import { invoke } from '../../dist/daemon/acts/table.js';
import { openBunker } from '../../dist/daemon/bunker.js';
import { startDaemon } from '../../dist/daemon/daemon.js';
import { pathsIn } from '../../dist/daemon/home/paths.js';
import { unlock } from '../../dist/daemon/keys/locking.js';
import { createHome } from '../../dist/daemon/setup.js';
import { clock } from '../core/clock.js';
import { Spells } from '../core/spells.js';
import { trace } from '../core/trace.js';
import { disk } from './disk.js';
import { life } from './life.js';

const PASSPHRASE = 'correct horse battery staple';
export const PAGE_URL = 'https://bunker.test';

function write(line) {
  trace.note('log', line.trimEnd());
  if (life.alive && line.includes('internal error')) trace.fail('answers', `the daemon logged ${line}`);
}

/** The computer that the daemon runs on. Its troubles are `down`, `sealed`, `locked`, `full` and `nearly-full`. */
export class Machine {
  trouble = new Spells();
  startedAt = 0;
  #log = pino({ base: null, timestamp: false }, { write });
  #bunker;
  /** What fails each control call that is under way. */
  #calls = new Set();
  #endDown = this.trouble.begin('down');
  #endLock = () => {};

  constructor(home, random) {
    this.paths = pathsIn(home);
    disk.hasRoom = () => !this.trouble.has('full') && !(this.trouble.has('nearly-full') && random.chance(0.5));
  }

  get isUp() {
    return life.alive && this.#bunker !== undefined;
  }

  async install(relays) {
    life.begin();
    await createHome(this.paths, PASSPHRASE, { relays });
    life.end();
  }

  /** As `bunkerd run --no-listen --web` does. Resolves to whether it came up, which it may not on a full disk. */
  async start({ sealed }) {
    trace.note('machine', sealed ? 'starts with no passphrase' : 'starts');
    life.begin();
    try {
      const bunker = openBunker(this.paths, this.#log);
      bunker.page = { url: PAGE_URL };
      if (!sealed) await unlock(bunker, PASSPHRASE);
      await startDaemon(bunker, { listen: false });
      this.#bunker = bunker;
    } catch (error) {
      if (this.trouble.clear(clock.now, clock.now, ['full', 'nearly-full'])) throw error;
      trace.note('machine', `could not start: ${error.message}`);
      trace.count('starts that a full disk stopped');
      life.end();
      return false;
    }
    this.startedAt = clock.now;
    this.#endDown();
    if (sealed) this.#endLock = this.trouble.begin('sealed');
    return true;
  }

  /** With no orderly stop: its timers, its sockets and whatever it had not committed are simply gone. */
  crash() {
    trace.note('machine', 'crashes');
    trace.count('crashes');
    life.end();
    this.#bunker = undefined;
    this.#endLock();
    this.#endDown = this.trouble.begin('down');
    // A turn later, so that a call whose commit has just been made still reports that.
    for (const cutOff of this.#calls) clock.after(0, cutOff);
  }

  /** A control method, as a command or the page would call it. Resolves to `{result}` or `{error}`. */
  call(method, params = {}, { door = { via: 'terminal' }, signal = new AbortController().signal } = {}) {
    if (!this.isUp) return Promise.resolve({ error: 'the daemon is not running' });
    return new Promise((resolve) => {
      const finish = (outcome) => {
        this.#calls.delete(cutOff);
        resolve(outcome);
      };
      const cutOff = () => finish({ error: 'the daemon died' });
      this.#calls.add(cutOff);
      invoke(this.#bunker, door, method, params, signal).then(
        (result) => finish({ result }),
        (error) => finish({ error: error.message }),
      );
    });
  }

  async lock() {
    if (!this.isUp || this.trouble.has('sealed', 'locked')) return;
    this.#endLock = this.trouble.begin('locked');
    await this.call('lock');
  }

  async unlock() {
    const end = this.#endLock;
    const { error } = await this.call('unlock', { passphrase: PASSPHRASE });
    trace.note('owner', `unlocks: ${error ?? 'done'}`);
    if (!error) end();
  }
}
