import { secp256k1 } from '@noble/curves/secp256k1.js';
import { fromHex, isHex32, sha256Hex, toHex } from '../../core/nostr/event.js';
import { EMULATOR_NAME } from '../../daemon/signers/link.js';
import { BOOT_NOISE, ENDLESS_LINE, type Firmware } from './pty.js';
import type { Puppet } from './puppet.js';

const PAUSE_MS = 2000;

/** The firmware answers whatever it is given: for x alone, or a point off the curve, with a wrong secret. */
function sharedSecret(secret: Uint8Array, point: string): string {
  try {
    return toHex(secp256k1.getSharedSecret(secret, fromHex(`04${point}`)).subarray(1));
  } catch {
    return sha256Hex(point);
  }
}

export const nsdFirmware =
  (puppet: Puppet): Firmware =>
  (write) => {
    const print = (line: string) => write(`${line}\r\n`);
    let prompting = false;
    // Input that comes during a pause waits in the serial buffer.
    let work = puppet.pause(PAUSE_MS);
    write(BOOT_NOISE);
    print(`/log ${EMULATOR_NAME}: not a real device`);

    async function sign(id: string): Promise<void> {
      prompting = true;
      const approved = await puppet.prompt(`sign event ${id}`);
      prompting = false;
      if (approved === undefined) return;
      if (approved) await puppet.pause(PAUSE_MS);
      const signature = puppet.signId(id).slice(puppet.fault === 'corrupt-frame' ? 7 : 0);
      if (puppet.fault === 'endless-line') write(ENDLESS_LINE);
      else puppet.answer(() => print(`/sign-message ${approved ? signature : 'Rejected'}`));
      await puppet.pause(PAUSE_MS);
    }

    async function obey(line: string): Promise<void> {
      const [command, argument] = line.split(' ');
      if (command === '/ping' && argument) return print(`/ping 0 ${EMULATOR_NAME}`);
      if (command === '/wipe') return puppet.setFault('no-key');
      if (command === '/restore') return puppet.switchKey();
      print(`/log received ${command}`);
      const keyless = puppet.fault === 'no-key';
      if (command === '/public-key') {
        print(`/public-key ${keyless ? '' : puppet.key.pubkey}`);
        return puppet.pause(PAUSE_MS);
      }
      if (keyless || !argument) return;
      if (command === '/shared-secret') print(`/shared-secret ${sharedSecret(puppet.key.secret, argument)}`);
      if (command === '/sign-message' && isHex32(argument)) await sign(argument);
    }

    return (line) => {
      if (!prompting && puppet.fault !== 'silent') work = work.then(() => obey(line));
    };
  };
