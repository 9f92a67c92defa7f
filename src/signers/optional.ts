import { messageOf } from '../failure.js';
import { Unavailable } from './link.js';

/**
 * Loads one of the optional packages. They may be absent when bunkerd is compiled, too, so the caller declares the
 * part that it uses instead of importing their types.
 */
export async function loadOptional<Module>(name: 'serialport' | 'pcsc-mini'): Promise<Module> {
  try {
    return await import(name);
  } catch (error) {
    if (messageOf(error).includes('libpcsclite')) {
      const advice = 'Install it (on Debian: `sudo apt install pcscd libpcsclite1`) and restart bunkerd.';
      throw new Unavailable("the system's PC/SC library is missing", advice);
    }
    throw new Unavailable(
      `the optional package ${name} is not installed, or does not load`,
      "Run `npm install --include=optional` in bunkerd's folder, and restart bunkerd.",
    );
  }
}
