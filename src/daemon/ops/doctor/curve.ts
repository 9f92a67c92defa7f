import { choice } from '../../../core/nostr/curve/library.js';
import type { Finding } from './finding.js';

const SETTING = 'BUNKERD_LIBSECP256K1';
const ABOUT = { check: 'curve', subject: 'secp256k1' } as const;

/** Which library signs. To be without the system's is only slower, so only one that is there and faulty is a warning. */
export function checkCurve(): Finding {
  const { passed, file } = choice;
  if (!passed) return { ...ABOUT, state: 'ok', detail: `the system's library, ${file}` };
  const because = (why: string) => `the slower WebAssembly library, because ${why}`;
  const ok = (why: string): Finding => ({ ...ABOUT, state: 'ok', detail: because(why) });
  const warn = (why: string, fix: string): Finding => ({ ...ABOUT, state: 'warn', detail: because(why), fix });
  switch (passed.why) {
    case 'off':
      return ok(`${SETTING} is off`);
    case 'absent':
      return ok('libsecp256k1 0.2.0 or later is not installed (for speed, install it and restart bunkerd)');
    case 'no-koffi':
      return ok('the optional npm package koffi did not load');
    case 'unusable':
      return warn(
        `${file} cannot be used: ${passed.cause}`,
        `Set ${SETTING} to the full path of libsecp256k1 0.2.0 or later, or unset it. Then restart bunkerd.`,
      );
    case 'self-test':
      return warn(
        `${file} gave a wrong answer in its self-test`,
        'Find out how that file was changed, install libsecp256k1 again, and restart bunkerd.',
      );
  }
}
