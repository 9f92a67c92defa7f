import { accessSync, constants, readFileSync, statSync } from 'node:fs';
import type { Duplex } from 'node:stream';
import { codeOf, messageOf } from '../../core/failure.js';
import { Unavailable, unloadable } from './link.js';

type Done = (error: Error | null) => void;

interface Port extends Duplex {
  open(done: Done): void;
  close(done: Done): void;
}

/** The part of serialport that is used here. */
interface SerialportPackage {
  SerialPort: {
    new (options: { path: string; baudRate: number; autoOpen: boolean; hupcl: boolean }): Port;
    list(): Promise<{ path: string; manufacturer?: string; vendorId?: string; productId?: string }[]>;
  };
}

/** Not a literal in the import, so that bunkerd compiles without the package. */
const PACKAGE: string = 'serialport';

export const loadSerialport = (): Promise<SerialportPackage> =>
  import(PACKAGE).catch((error) => Promise.reject(unloadable('serialport', messageOf(error))));

/** Several times the longest line of either protocol. */
export const MAX_LINE_BYTES = 4096;
const WATCH_MS = 500;

interface LineHandlers {
  line(line: string): void;
  /** Called once for a line over the limit. The rest of it is discarded as it comes. */
  endless(): void;
}

/** Returns the function to feed bytes to. Lines end in LF or CRLF; boot noise is not UTF-8, so bytes stay bytes. */
export function splitLines(handlers: LineHandlers): (chunk: Buffer) => void {
  let line: string | undefined = '';
  return (chunk) => {
    for (const [i, part] of chunk.toString('latin1').split('\n').entries()) {
      if (i > 0) {
        if (line !== undefined) handlers.line(line.replace(/\r+$/, ''));
        line = '';
      }
      if (line === undefined) continue;
      line += part;
      if (line.length <= MAX_LINE_BYTES) continue;
      line = undefined;
      handlers.endless();
    }
  };
}

const unplugged = (path: string) =>
  new Unavailable('the device is not plugged in', `There is no ${path}. \`bunkerd device list\` shows the ports.`);

/** For a look at a port or its folder, which can be gone or out of reach at any moment. */
export function ifPossible<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}

function groupOf(path: string): string {
  const gid = ifPossible(() => statSync(path).gid);
  const groups = ifPossible(() => readFileSync('/etc/group', 'utf8')) ?? '';
  return (gid && new RegExp(`^([^:]+):[^:]*:${gid}:`, 'm').exec(groups)?.[1]) || 'dialout';
}

function forbidden(path: string): Unavailable {
  return new Unavailable(
    "bunkerd has no permission to open the device's port",
    `To use ${path}, run \`sudo usermod -aG ${groupOf(path)} $USER\` and log in again. ` +
      'A systemd service needs the port allowed in its unit: see docs/devices/README.md.',
  );
}

/** Why this port cannot be used, as far as can be told without opening it, which may reset the device. */
export function portProblem(path: string): Unavailable | undefined {
  try {
    if (!statSync(path).isCharacterDevice()) {
      return new Unavailable('that is not a serial port', '`bunkerd device list` shows the ports.');
    }
    accessSync(path, constants.R_OK | constants.W_OK);
    return undefined;
  } catch (error) {
    return ['EACCES', 'EPERM'].includes(codeOf(error) ?? '') ? forbidden(path) : unplugged(path);
  }
}

/** serialport's errors have no code. */
function explainOpen(path: string, error: unknown): Unavailable {
  const message = messageOf(error);
  if (/denied|not permitted/i.test(message)) return forbidden(path);
  if (/No such/i.test(message)) return unplugged(path);
  if (/lock|busy|temporarily unavailable/i.test(message)) {
    return new Unavailable(
      "the device's port is busy",
      `Close the program that has it open, such as a browser tab, a serial monitor or ModemManager. \`fuser -v ${path}\` names it.`,
    );
  }
  return new Unavailable("the device's port does not open", `Check that ${path} is its serial port (${message}).`);
}

function nodeOf(path: string): string | undefined {
  const stats = ifPossible(() => statSync(path));
  return stats && `${stats.rdev}:${stats.ino}`;
}

export interface SerialLine {
  /** `line` is built from validated values only. This is the last check that it is one line of printable ASCII. */
  send(line: string): void;
  close(): Promise<void>;
}

/** Opens the port at 8N1 and never touches RTS or DTR, since a change of either resets an ESP32. */
export async function openSerial(
  path: string,
  baudRate: number,
  handlers: LineHandlers & { lost(why: Unavailable): void },
): Promise<SerialLine> {
  const { SerialPort } = await loadSerialport();
  const problem = portProblem(path);
  if (problem) throw problem;
  const node = nodeOf(path);
  const port = new SerialPort({ path, baudRate, autoOpen: false, hupcl: false });
  await new Promise<void>((resolve, reject) => {
    port.open((error) => (error ? reject(explainOpen(path, error)) : resolve()));
  });

  const lost = () => handlers.lost(new Unavailable('the device was unplugged', `Plug it in again at ${path}.`));
  // When a hung-up port reads as empty, serialport reads again for ever instead of reporting it.
  const watch = setInterval(() => nodeOf(path) === node || lost(), WATCH_MS).unref();
  port.on('data', splitLines(handlers)).on('error', lost).on('close', lost);
  return {
    send(line) {
      if (!/^[ -~]+$/.test(line)) throw new Error('refusing to write anything but printable ASCII to a device');
      port.write(`${line}\n`);
    },
    close() {
      clearInterval(watch);
      port.removeAllListeners('data');
      return new Promise((resolve) => port.close(() => resolve()));
    },
  };
}
