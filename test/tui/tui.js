import jsQR from 'jsqr';
import { expect } from 'vitest';
import { Terminal } from '../../scripts/terminal.js';
import { onCleanup, PROGRAM } from '../support/home.js';

export const KEYS = { enter: '\r', escape: '\x1b', up: '\x1b[A', down: '\x1b[B', right: '\x1b[C', ctrlC: '\x03' };

/** `CI` is set because Ink, left to itself, then draws nothing. */
export function openTui(home, { args = ['tui'], env, ...size } = {}) {
  const { NO_COLOR, FORCE_COLOR, ...inherited } = home.env;
  const tui = new Terminal(process.execPath, [PROGRAM, ...args], {
    env: { ...inherited, CI: 'true', ...env },
    ...size,
  });
  let running = true;
  tui.exited.then(() => {
    running = false;
  });
  tui.close = () => {
    if (running) tui.program.kill('SIGTERM');
    return tui.exited;
  };
  onCleanup(tui.close);
  return tui;
}

export function expectRestored({ emulator, output }) {
  expect(emulator.buffer.active.type).toBe('normal');
  expect(emulator.modes).toMatchObject({ bracketedPasteMode: false, wraparoundMode: true });
  expect(output.lastIndexOf('\x1b[?25h')).toBeGreaterThan(output.lastIndexOf('\x1b[?25l'));
}

/** Waits until the key is offered as the screen words it, such as `a approve`, and presses it. */
export async function decide(tui, offer, ...afterwards) {
  const [key] = offer.split(' ');
  await tui.see(offer);
  return tui.press(KEYS[key] ?? key, ...afterwards);
}

/** Sends a request and waits for nothing. */
export const ask = (app, template) => app.send('sign_event', [JSON.stringify(template)]);

/** Denies whatever a test has left waiting. */
export async function denyAll(home) {
  const items = await home.call('pending.list');
  if (items.length > 0) await home.call('pending.decide', { items, effect: 'deny' });
}

/** What a camera would read from the screen, on a dark theme or a light one. */
export function scan(tui, theme = 'dark') {
  const scale = 4;
  const [width, height] = [tui.emulator.cols * scale, tui.emulator.rows * 2 * scale];
  const pixels = new Uint8ClampedArray(width * height * 4);
  const shade = (isDefault, color, byDefault) => (isDefault ? byDefault : color === 231 ? 255 : 0);
  const { rows } = tui;
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const cell = rows[Math.floor(y / scale / 2)].getCell(Math.floor(x / scale));
      const inked = ['█', Math.floor(y / scale) % 2 === 0 ? '▀' : '▄'].includes(cell.getChars());
      const value = inked
        ? shade(cell.isFgDefault(), cell.getFgColor(), theme === 'dark' ? 255 : 0)
        : shade(cell.isBgDefault(), cell.getBgColor(), theme === 'dark' ? 0 : 255);
      pixels.set([value, value, value, 255], (y * width + x) * 4);
    }
  }
  return jsQR(pixels, width, height, { inversionAttempts: 'dontInvert' })?.data;
}

/** A follow list of so many people. `ahead` dates it after the lists that a test has signed meanwhile. */
export function follows(total, ahead = 0) {
  const tags = Array.from({ length: total }, (_, at) => ['p', `${at}`.padStart(64, 'a')]);
  return { kind: 3, content: '', tags, created_at: Math.floor(Date.now() / 1000) + ahead };
}
