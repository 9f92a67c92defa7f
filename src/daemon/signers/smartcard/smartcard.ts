import { Failure } from '../../../core/failure.js';
import { eventId } from '../../../core/nostr/event.js';
import { isPublicKey } from '../../../core/nostr/schnorr.js';
import { withSignature } from '../../../core/v0/signer.js';
import type { DeviceCall, Link, LinkHost } from '../link.js';
import { getPublicKeyApdu, parseApduResponse, selectApdu, signApdu } from './apdu.js';
import { Pcsc } from './pcsc.js';

export async function connectSmartcard(reader: string, host: LinkHost): Promise<Link> {
  const pcsc = await Pcsc.open((why, gone = reader) => gone === reader && host.lost(why));

  async function ask({ settings: { aid } }: DeviceCall, command: Uint8Array, length: number): Promise<string> {
    return parseApduResponse(await pcsc.send(reader, aid ? [selectApdu(aid), command] : [command]), length);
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
    close: async () => pcsc.close(),
  };
}
