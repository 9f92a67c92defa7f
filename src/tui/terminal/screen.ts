import { Writable } from 'node:stream';

const CSI = '\x1b[';
// Save the title, use the alternate screen, hide the cursor, never wrap, mark pastes. LEAVE undoes each.
const ENTER = `${CSI}22;0t${CSI}?1049h${CSI}?25l${CSI}?7l${CSI}?2004h`;
export const LEAVE = `${CSI}0m${CSI}?2004l${CSI}?7h${CSI}?25h${CSI}?1049l\x1b]2;\x1b\\${CSI}23;0t`;
const ASK_STATUS = `${CSI}5n`;
const ANSWER_LOST_MS = 10_000;

/** Each of these ends the TUI as quitting does. */
export const ENDING_SIGNALS = ['SIGTERM', 'SIGINT', 'SIGHUP', 'SIGQUIT'];

export const canShowTui = (): boolean => process.stdin.isTTY && process.stdout.isTTY && process.env.TERM !== 'dumb';

// biome-ignore lint/suspicious/noControlCharactersInRegex: it looks past the colour codes that end a line
const RIGHT_BORDER = /[│╮](?:\x1b\[[\d;]*m)*$/;

/**
 * The terminal's display. Ink lays out a frame and writes it to `frames`, and this paints the lines that changed.
 * Ink's own painter clears the whole terminal for each full-screen frame, and draws nothing when `CI` is set.
 */
export class Screen {
  readonly frames: Writable;
  #painted: string[] = [];
  #open = false;
  #answers = false;
  readonly #asked: { seen(): void; lost: NodeJS.Timeout }[] = [];

  constructor(private readonly output: NodeJS.WriteStream) {
    this.frames = new Writable({
      decodeStrings: false,
      write: (frame: string, _encoding, done) => {
        if (frame.includes('\n')) this.#paint(frame.split('\n'));
        done();
      },
    });
    Object.defineProperties(this.frames, { columns: { get: () => this.columns }, rows: { get: () => this.rows } });
  }

  get columns(): number {
    return this.output.columns || 80;
  }

  get rows(): number {
    return this.output.rows || 24;
  }

  enter(): void {
    this.#open = true;
    this.#write(ENTER);
    this.repaint();
    this.whenSeen(() => {});
  }

  leave(): void {
    this.#write(LEAVE);
    this.#open = false;
  }

  repaint(): void {
    const frame = this.#painted;
    this.#painted = [];
    this.#write(`${CSI}2J`);
    this.#paint(frame);
  }

  /** Never give this an app's text. */
  title(text: string): void {
    this.#write(`\x1b]2;${text}\x1b\\`);
  }

  bell(): void {
    this.#write('\x07');
  }

  /**
   * Calls back once the terminal has drawn all that was painted so far. Its answer to a status query queues behind
   * the keys typed until then, however slow the link. A terminal that has never answered is not waited for.
   */
  whenSeen(then: () => void): void {
    const waits = this.#answers;
    if (!waits) then();
    const lost = setTimeout(() => this.#asked.shift()?.seen(), ANSWER_LOST_MS).unref();
    this.#asked.push({ seen: waits ? then : () => {}, lost });
    this.#write(ASK_STATUS);
  }

  /** The terminal answered a status query. */
  answered(): void {
    this.#answers = true;
    const query = this.#asked.shift();
    clearTimeout(query?.lost);
    query?.seen();
  }

  /** Whether an answer is on its way. Left unread, it would turn up at the shell's prompt. */
  get awaitsAnswer(): boolean {
    return this.#answers && this.#asked.length > 0;
  }

  /** Asks the terminal to put text on the clipboard. Not every terminal does. */
  copy(text: string): void {
    this.#write(`\x1b]52;c;${Buffer.from(text).toString('base64')}\x1b\\`);
  }

  #paint(frame: string[]): void {
    const lines = frame.slice(0, this.rows);
    const runsOn = (row: number) => lines[row]?.length === this.columns && /^[!-~]+$/.test(lines[row]);
    const isChanged = (row: number): boolean =>
      lines[row] !== this.#painted[row] || (runsOn(row) && isChanged(row + 1));
    let changes = '';
    let flowing = false;
    for (const [row, line] of lines.entries()) {
      if (!flowing && !isChanged(row)) continue;
      // A link that fills its rows is left for the terminal to wrap, so that it is selected and copied as one line.
      if (flowing) changes += runsOn(row) ? line : `${line || ' '}${CSI}?7l${CSI}K`;
      else if (runsOn(row)) changes += `${CSI}${row + 1}H${CSI}0m${CSI}?7h${line}`;
      else changes += `${CSI}${row + 1}H${CSI}0m${CSI}2K${this.#aligned(line)}`;
      flowing = runsOn(row);
    }
    this.#painted = lines;
    if (changes) this.#write(`${CSI}?2026h${changes}${CSI}?7l${CSI}?2026l`);
  }

  /** Terminals disagree on the width of emoji, so a border is put in its column rather than after the text. */
  #aligned(line: string): string {
    const edge = RIGHT_BORDER.exec(line)?.[0].startsWith('╮');
    const underlay = edge ? `${CSI}2m${'─'.repeat(this.columns)}${CSI}0m\r` : '';
    return underlay + line.replace(RIGHT_BORDER, `${CSI}${this.columns}G$&`);
  }

  #write(text: string): void {
    if (this.#open && this.output.writable) this.output.write(text);
  }
}
