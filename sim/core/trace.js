// What a run leaves behind: a digest of all that happened, its figures, and the first check that failed.
import { createHash } from 'node:crypto';
import { clock, DAY } from './clock.js';

const SHOWN_LENGTH = 400;
const MOST_LINES_A_TURN = 100_000;

export const formatTime = (time) => `day ${Math.floor(time / DAY)} ${new Date(time).toISOString().slice(11, 23)}`;

class Trace {
  /** Whether each line is printed too. */
  shown = false;
  figures = {};
  failure;
  /** Called when a turn goes on for ever, which `fail` cannot end. */
  onStuck = () => {};
  #hash = createHash('sha256');
  #turn = { number: 0, lines: 0 };

  note(who, what) {
    this.#hash.update(`${clock.now} ${who} ${what}\n`);
    if (this.#turn.number !== clock.turns) this.#turn = { number: clock.turns, lines: 0 };
    if (++this.#turn.lines === MOST_LINES_A_TURN) {
      this.fail('process', `the daemon is in a loop that never yields, last seen at ${who}`);
      this.onStuck();
    }
    if (!this.shown) return;
    const short = what.replace(/\b([0-9a-f]{8})[0-9a-f]{56,}|([\w+/]{8})[\w+/]{80,}=*/g, '$1$2…');
    console.log(`${formatTime(clock.now)} ${who} ${short.slice(0, SHOWN_LENGTH)}`);
  }

  count(figure, more = 1) {
    this.figures[figure] = (this.figures[figure] ?? 0) + more;
  }

  peak(figure, value) {
    this.figures[figure] = Math.max(this.figures[figure] ?? 0, value);
  }

  /** Ends the run after this turn. It does not throw, since the daemon may be on the stack and would catch that. */
  fail(check, why) {
    this.failure ??= { check, at: formatTime(clock.now), why };
    clock.stop();
  }

  digest() {
    return this.#hash.copy().digest('hex');
  }
}

export const trace = new Trace();
