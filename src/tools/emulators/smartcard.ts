// A card in the virtual reader of vsmartcard's vpcd.
import { once } from 'node:events';
import { createConnection } from 'node:net';
import { Failure } from '../../core/failure.js';
import { fromHex, toHex } from '../../core/nostr/event.js';
import { selectApdu } from '../../daemon/signers/smartcard/apdu.js';
import type { Plug, Puppet } from './puppet.js';

const VPCD_PORT = 35963;
const ATR = '3b80800101';
/** vpcd's one-byte messages, besides powering on. */
const [POWER_OFF, RESET, GET_ATR] = [0x00, 0x02, 0x04];
/** Under `needs-select` the applet is not the card's default one. */
const EMULATOR_AID = 'f062756e6b657264';
/** How long each instruction's command is without an Le byte, and its answer. */
const LENGTHS = new Map([
  [0x10, { command: 4, answer: 32 }],
  [0x20, { command: 37, answer: 64 }],
]);
const GET_RESPONSE = 0xc0;
const PIECE_BYTES = 24;

const hexByte = (value: number) => toHex(Uint8Array.of(value));

/** The applet's response to a command, in hex. */
export function applet(puppet: Puppet, command: Uint8Array): string {
  const [cla, ins, p1, p2, length] = command;
  if (command.length < 4) return '6700';
  if (cla !== 0x80) return '6e00';
  if (ins !== 0x10 && ins !== 0x20) return '6d00';
  if (p1 !== 0 || p2 !== 0) return '6a86';
  if (ins === 0x10) return command.length === 4 ? `${puppet.key.pubkey}9000` : '6700';
  if (length !== 32 || command.length !== 37) return '6700';
  const id = toHex(command.subarray(5));
  puppet.say(`${puppet.fault === 'reject' ? 'refusing' : 'signing'} event ${id}`);
  if (puppet.fault === 'reject') return '6985';
  return `${puppet.signId(id).slice(puppet.fault === 'corrupt-frame' ? 2 : 0)}9000`;
}

/** The applet, on a card that wants to be told exactly how long an answer is expected. */
function needingLength(puppet: Puppet, command: Uint8Array): string {
  const lengths = LENGTHS.get(command[1] ?? 0);
  if (!lengths) return applet(puppet, command);
  const fits = command.length === lengths.command + 1 && command.at(-1) === lengths.answer;
  return fits ? applet(puppet, command.subarray(0, -1)) : `6c${hexByte(lengths.answer)}`;
}

/** The applet, on a card that keeps each answer, and gives a piece of it for every GET RESPONSE. */
function inPieces(puppet: Puppet): (command: Uint8Array) => string {
  let kept = '';
  const nextBytes = () => Math.min(kept.length / 2, PIECE_BYTES);
  const status = () => (kept ? `61${hexByte(nextBytes())}` : '9000');
  return (command) => {
    if (command[1] !== GET_RESPONSE) {
      const response = applet(puppet, command);
      kept = response.slice(0, -4);
      return kept ? status() : response;
    }
    if (command[4] !== nextBytes()) return `6c${hexByte(nextBytes())}`;
    const piece = kept.slice(0, 2 * nextBytes());
    kept = kept.slice(piece.length);
    return piece + status();
  };
}

export async function insertCard(puppet: Puppet): Promise<Plug> {
  const socket = createConnection({ host: '127.0.0.1', port: VPCD_PORT, noDelay: true });
  await once(socket, 'connect').catch(() => {
    throw new Failure(
      `No virtual reader listens on 127.0.0.1:${VPCD_PORT}. It needs pcscd with vsmartcard-vpcd, in a network ` +
        'namespace of its own: docs/devices/smartcard.md has the commands.',
    );
  });
  let selected = false;
  const piecewise = inPieces(puppet);

  function respond(message: Buffer): string | undefined {
    if (message.length === 1) {
      if (message[0] === POWER_OFF || message[0] === RESET) selected = false;
      return message[0] === GET_ATR ? ATR : undefined;
    }
    if (puppet.fault === 'needs-length') return needingLength(puppet, message);
    if (puppet.fault === 'in-pieces') return piecewise(message);
    if (puppet.fault !== 'needs-select') return applet(puppet, message);
    if (message[1] !== 0xa4) return selected ? applet(puppet, message) : '6e00';
    selected = message.equals(selectApdu(EMULATOR_AID));
    return selected ? '9000' : '6a82';
  }

  let buffered = Buffer.alloc(0);
  socket.on('data', (chunk: Buffer) => {
    buffered = Buffer.concat([buffered, chunk]);
    while (buffered.length >= 2 && buffered.length >= 2 + buffered.readUInt16BE()) {
      const end = 2 + buffered.readUInt16BE();
      const response = respond(buffered.subarray(2, end));
      buffered = buffered.subarray(end);
      if (response) socket.write(fromHex((response.length / 2).toString(16).padStart(4, '0') + response));
    }
  });
  socket.on('error', () => {}).on('end', () => puppet.say('the virtual reader has gone'));
  return {
    target: 'Virtual PCD 00 00',
    async unplug() {
      socket.destroy();
    },
  };
}
