import { choice } from '../../../core/nostr/curve/library.js';
import { about, type Finding } from './finding.js';

const SETTING = 'BUNKERD_LIBSECP256K1';

/** Which library signs. To be without the system's is only slower, so only one that is there and faulty is a warning. */
export function checkCurve(): Finding {
  const { passed, file } = choice;
  const { ok, warn } = about('curve', 'secp256k1');
  if (!passed) return ok(`the system's library, ${file}`);
  const slower = 'the slower WebAssembly library, because';
  switch (passed.why) {
    case 'off':
      return ok(`${slower} ${SETTING} is off`);
    case 'absent':
      return ok(`${slower} libsecp256k1 0.2.0 or later is not installed (for speed, install it and restart bunkerd)`);
    case 'no-koffi':
      return ok(`${slower} the optional npm package koffi did not load`);
    case 'unusable':
      return warn(
        `${slower} ${file} cannot be used: ${passed.cause}`,
        `Set ${SETTING} to the full path of libsecp256k1 0.2.0 or later, or unset it. Then restart bunkerd.`,
      );
    case 'self-test':
      return warn(
        `${slower} ${file} gave a wrong answer in its self-test`,
        'Find out how that file was changed, install libsecp256k1 again, and restart bunkerd.',
      );
  }
}
