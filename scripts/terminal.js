// A program in a pseudo-terminal, with a terminal emulator to read its screen. For the screenshot and the tests.
import { setTimeout as sleep } from 'node:timers/promises';
import headless from '@xterm/headless';
import pty from 'node-pty';

const [FRAME_START, FRAME_END] = ['\x1b[?2026h', '\x1b[?2026l'];

export class Terminal {
  /** Every byte that the program has written. */
  output = '';
  title = '';
  bells = 0;
  /** @type {string[] | undefined} While this is a list, answers to queries wait in it, as on a stalled link. */
  heldAnswers;
  #unfinished = '';

  /**
   * @param {string} command
   * @param {string[]} args
   * @param {{ env: NodeJS.ProcessEnv, columns?: number, rows?: number }} options
   */
  constructor(command, args, { env, columns = 80, rows = 24 }) {
    this.emulator = new headless.Terminal({ cols: columns, rows, allowProposedApi: true });
    this.program = pty.spawn(command, args, { name: 'xterm-256color', cols: columns, rows, env });
    this.program.onData((data) => {
      // A frame can arrive in pieces. As on a terminal with synchronized output, it is drawn whole or not at all.
      const unread = this.#unfinished + data;
      const start = unread.lastIndexOf(FRAME_START);
      const drawn = start > unread.lastIndexOf(FRAME_END) ? unread.slice(0, start) : unread;
      this.#unfinished = unread.slice(drawn.length);
      this.output += drawn;
      this.emulator.write(drawn);
    });
    this.emulator.onData((answer) => (this.heldAnswers ? this.heldAnswers.push(answer) : this.type(answer)));
    this.emulator.onTitleChange((title) => {
      this.title = title;
    });
    this.emulator.onBell(() => this.bells++);
    /** @type {Promise<number>} The exit code, once the last of the output has been drawn. */
    this.exited = new Promise((resolve) => {
      this.program.onExit(({ exitCode }) => this.emulator.write('', () => resolve(exitCode)));
    });
  }

  /** The rows on screen, as the emulator holds them. */
  get rows() {
    const buffer = this.emulator.buffer.active;
    return Array.from({ length: this.emulator.rows }, (_, row) => buffer.getLine(buffer.baseY + row) ?? []).flat();
  }

  get text() {
    return this.rows.map((row) => row.translateToString(true)).join('\n');
  }

  /** @param {string} keys */
  type(keys) {
    this.program.write(keys);
  }

  /** @param {string} text */
  paste(text) {
    this.type(`\x1b[200~${text}\x1b[201~`);
  }

  /**
   * @param {number} columns
   * @param {number} rows
   */
  resize(columns, rows) {
    this.emulator.resize(columns, rows);
    this.program.resize(columns, rows);
  }

  /**
   * Waits until all of these are on screen at once, and returns the screen.
   * @param {(string | RegExp)[]} wanted
   */
  async see(...wanted) {
    for (const end = Date.now() + 45_000; Date.now() < end; await sleep(10)) {
      const { text } = this;
      if (wanted.every((it) => (typeof it === 'string' ? text.includes(it) : it.test(text)))) return text;
    }
    throw new Error(`Never saw ${wanted.join(' and ')} on this screen:\n${this.text}`);
  }

  /**
   * Types, then waits like `see`.
   * @param {string} keys
   * @param {(string | RegExp)[]} wanted
   */
  press(keys, ...wanted) {
    this.type(keys);
    return this.see(...wanted);
  }
}
