// ISO 7816-4's two ways for a card to say that an answer needs another command.

const MORE_DATA = 0x61;
const WRONG_LE = 0x6c;
/** Our longest answer has 64 bytes, so this is enough for a card that gives one at a time. */
const MAX_PIECES = 64;

type Transmit = (command: Uint8Array) => Promise<Uint8Array>;

/** The command with this Le byte, in place of the one that it may have had. */
function withLe(command: Uint8Array, le: number): Uint8Array {
  const end = command.length > 5 ? 5 + (command[4] ?? 0) : 4;
  return Uint8Array.of(...command.subarray(0, end), le);
}

/** `6Cxx` asks for the same command with an Le of xx. It is granted once. */
async function sendSized(transmit: Transmit, command: Uint8Array): Promise<Uint8Array> {
  const response = await transmit(command);
  const [status, le] = response.subarray(-2);
  return status === WRONG_LE && le !== undefined ? transmit(withLe(command, le)) : response;
}

/** The whole response to a command. `61xx` says that xx more bytes wait for a GET RESPONSE. */
export async function exchange(transmit: Transmit, command: Uint8Array): Promise<Buffer> {
  let response = Buffer.from(await sendSized(transmit, command));
  for (let pieces = 0; pieces < MAX_PIECES && response.at(-2) === MORE_DATA; pieces++) {
    const getResponse = Uint8Array.of(0x00, 0xc0, 0x00, 0x00, ...response.subarray(-1));
    response = Buffer.concat([response.subarray(0, -2), await sendSized(transmit, getResponse)]);
  }
  return response;
}
