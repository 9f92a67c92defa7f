import { Unavailable } from './link.js';

/** Why one of the optional packages did not load, and the fix. */
export function unloadable(name: 'serialport' | 'pcsc-mini', message: string): Unavailable {
  if (message.includes('libpcsclite')) {
    const advice = 'Install it (on Debian: `sudo apt install pcscd libpcsclite1`).';
    return new Unavailable("the system's PC/SC library is missing", advice);
  }
  return new Unavailable(
    `the optional package ${name} is not installed, or does not load`,
    "Run `npm install --include=optional` in bunkerd's folder, and restart bunkerd.",
  );
}
