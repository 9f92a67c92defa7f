import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { parseDeviceRoute } from '../../core/devices/routes.js';
import { messageOf } from '../../core/failure.js';
import { toNpub } from '../../core/nostr/event.js';
import { FAULTS } from '../../tools/emulators/faults.js';
import { COMMANDS, Emulator, type EmulatorOptions } from '../../tools/emulators/start.js';
import type { JsonOption } from '../options.js';
import { note, print, printJson } from '../terminal.js';

export type EmulateFlags = JsonOption & Omit<EmulatorOptions, 'say' | 'show'>;

/** The shell stops a job that reads its terminal after `&`. Linux says which job has the terminal. */
function inBackground(): boolean {
  try {
    const [, , group, , , foreground] = readFileSync('/proc/self/stat', 'utf8')
      .replace(/^.*\) /s, '')
      .split(' ');
    return process.stdin.isTTY && group !== foreground;
  } catch {
    return false;
  }
}

async function obeyInput(emulator: Emulator): Promise<void> {
  for await (const line of createInterface({ input: process.stdin })) {
    await emulator.obey(line).catch((error) => note(`emulator: ${messageOf(error)}`));
  }
}

/** Runs until it is interrupted. A QR vault, which has nothing else to listen to, also ends with its input. */
export async function emulate(name: string, options: EmulateFlags): Promise<void> {
  const route = parseDeviceRoute(name);
  const emulator = new Emulator(route, { ...options, say: (line) => note(`emulator: ${line}`), show: print });
  const interrupted = new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, resolve);
  });
  // While it is unplugged and its input has ended, nothing else keeps the process alive.
  const alive = setInterval(() => {}, 60_000);
  try {
    await emulator.plug();
    const { target } = emulator;
    const { pubkey } = emulator.puppet.key;
    note(
      `EMULATOR of the ${route} route. Its key is a throw-away: use it for nothing real.`,
      `  Key       ${toNpub(pubkey)}`,
      `  Attach    bunkerd key attach demo ${route} '${target}'`,
      `  Commands  ${COMMANDS}`,
      `  Faults    ${FAULTS[route].join(', ')}`,
    );
    if (options.json) printJson({ emulator: true, route, target, pubkey, npub: toNpub(pubkey) });
    else if (route !== 'qr' && !process.stdout.isTTY) print(target);
    const input = inBackground() ? interrupted : obeyInput(emulator);
    await (route === 'qr' ? Promise.race([interrupted, input]) : interrupted);
  } finally {
    clearInterval(alive);
    process.stdin.destroy();
    await emulator.close();
  }
}
