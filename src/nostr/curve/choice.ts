import { createRequire } from 'node:module';
import { isAbsolute } from 'node:path';
import { messageOf } from '../../failure.js';
import type { Curve } from './operations.js';
import { portableCurve } from './portable.js';
import { passesSelfTest } from './self-test.js';
import { systemCurve } from './system.js';

/** The names of versions 0.2.0 and later, newest first. Only Linux is sure not to look for them in the working folder. */
const FILES = process.platform === 'linux' ? [7, 6, 5, 2, 1].map((abi) => `libsecp256k1.so.${abi}`) : [];

/** Why the system's library is not in use. */
export type Passed = { why: 'off' | 'no-koffi' | 'absent' | 'self-test' } | { why: 'unusable'; cause: string };

export type Choice = { curve: Curve; file?: string } & ({ passed?: undefined; file: string } | { passed: Passed });

function hasKoffi(): boolean {
  try {
    return Boolean(createRequire(import.meta.url)('koffi'));
  } catch {
    return false;
  }
}

const portable = (passed: Passed, file?: string): Choice => ({ curve: portableCurve(), passed, file });

/** The system's libsecp256k1 if it is there and sound. `setting` is `off`, or the full path of the one to use. */
export function chooseCurve(setting: string | undefined): Choice {
  if (setting === 'off') return portable({ why: 'off' });
  if (setting && !isAbsolute(setting)) return portable({ why: 'unusable', cause: 'it is not a full path' }, setting);
  if (!hasKoffi()) return portable({ why: 'no-koffi' });
  for (const file of setting ? [setting] : FILES) {
    try {
      const curve = systemCurve(file);
      return passesSelfTest(curve) ? { curve, file } : portable({ why: 'self-test' }, file);
    } catch (error) {
      if (setting) return portable({ why: 'unusable', cause: messageOf(error) }, file);
    }
  }
  return portable({ why: 'absent' });
}

/** Made once, as the process starts. */
export const choice = chooseCurve(process.env.BUNKERD_LIBSECP256K1);
export const { curve } = choice;
