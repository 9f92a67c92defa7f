import { isAbsolute } from 'node:path';
import type { DeviceRouteName } from '../../core/devices/routes.js';
import { Failure } from '../../core/failure.js';
import { parseBunkerUri } from '../../core/nip46/uri.js';
import { parsePubkey } from '../../core/nostr/pubkey.js';
import { generateKeyPair, isPublicKey } from '../../core/nostr/schnorr.js';
import { usableRelays } from '../../net/url.js';
import type { Address } from './connect.js';
import { chooseDevice, findReaders, findSerialPorts, stablePath } from './discover.js';
import { parseAid } from './smartcard/apdu.js';

const MAX_RELAYS = 8;

function upstreamAddress(uri: string): Address {
  const { pubkey, relays: named, secret } = parseBunkerUri(uri);
  const { relays, warnings } = usableRelays(named);
  if (relays.length > MAX_RELAYS)
    throw new Failure(`The URI names over ${MAX_RELAYS} relays. Leave some out.`, 'usage');
  const session = generateKeyPair();
  return {
    route: 'bunker',
    settings: { target: pubkey, relays, session: session.pubkey },
    credentials: () => ({ session: Uint8Array.from(session.secret), invite: secret }),
    warnings,
  };
}

/** Reads the TARGET of `key attach`. A port or a reader may be left out when there is only one. */
export async function resolveTarget(route: DeviceRouteName, target?: string, aid?: string): Promise<Address> {
  if (aid !== undefined && route !== 'smartcard') throw new Failure('--aid is for the smartcard route only.', 'usage');
  switch (route) {
    case 'nsd':
    case 'nsealr-serial': {
      const path = target || chooseDevice(await findSerialPorts(), 'USB serial port');
      if (!isAbsolute(path)) throw new Failure('Give the whole path of the port, such as /dev/ttyUSB0.', 'usage');
      return { route, settings: { target: stablePath(path) } };
    }
    case 'smartcard': {
      const applet = aid === undefined ? {} : { aid: parseAid(aid) };
      return { route, settings: { target: chooseDevice(await findReaders(), 'card reader', target), ...applet } };
    }
    case 'qr': {
      if (!target) throw new Failure('A QR vault cannot be asked for its key. Give its npub as TARGET.', 'usage');
      const pubkey = parsePubkey(target);
      if (!isPublicKey(pubkey)) throw new Failure('That public key is not on the curve. Check it for typos.', 'usage');
      return { route, settings: { target: pubkey } };
    }
    case 'bunker':
      return upstreamAddress(target ?? '');
  }
}
