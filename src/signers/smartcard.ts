import { Failure } from '../failure.js';
import { eventId } from '../nostr/event.js';
import { isPublicKey } from '../nostr/schnorr.js';
import { checkNotAborted } from './abort.js';
import { getPublicKeyApdu, parseApduResponse, selectApdu, signApdu } from './apdu.js';
import { type DeviceCall, type Link, type LinkHost, Unavailable } from './link.js';
import { type Card, Pcsc } from './pcsc.js';
import { withSignature } from './verify.js';

const ANSWER_MS = 20_000;
const MORE_DATA = 0x61;

/** Under T=0 a card says how much data it has, and hands it over when asked. */
async function exchange(transmit: Card['transmit'], command: Uint8Array): Promise<Uint8Array> {
  const response = await transmit(command);
  const [status, length = 0] = response.subarray(-2);
  return status === MORE_DATA ? transmit(Uint8Array.of(0x00, 0xc0, 0x00, 0x00, length)) : response;
}

export async function connectSmartcard(reader: string, host: LinkHost): Promise<Link> {
  const pcsc = await Pcsc.open((why, gone = reader) => gone === reader && host.lost(why));
  let asking: Promise<unknown> = Promise.resolve();

  async function ask({ settings, signal }: DeviceCall, command: Uint8Array, length: number): Promise<string> {
    const hung = new Unavailable('the card does not answer', 'Take it out and insert it again.');
    const timer = setTimeout(() => host.lost(hung), ANSWER_MS);
    const answer = pcsc.withCard(reader, async (transmit) => {
      if (settings.aid) parseApduResponse(await exchange(transmit, selectApdu(settings.aid)));
      checkNotAborted(signal);
      return parseApduResponse(await exchange(transmit, command), length);
    });
    asking = answer.catch(() => {});
    return answer.finally(() => clearTimeout(timer));
  }

  return {
    async describe() {
      const warnings = ['The card has no screen or button, so every signature needs your approval here.'];
      return { model: 'nSealr smartcard', signs: true, warnings };
    },
    async readKey(call) {
      const key = await ask(call, getPublicKeyApdu(), 32);
      if (!isPublicKey(key)) throw new Failure("the card's public key is not a point on the curve");
      return key;
    },
    async sign(request, call) {
      const id = eventId(request.signer.pubkey, request.event_template);
      return withSignature(request, await ask(call, signApdu(id), 64));
    },
    async close() {
      // A command cannot be cancelled, and stopping the client during one would block the whole process.
      await asking;
      pcsc.close();
    },
  };
}
