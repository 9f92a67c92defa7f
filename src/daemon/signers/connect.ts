import type { Logger } from 'pino';
import type { DeviceRouteName } from '../../core/devices/routes.js';
import type { DeviceSettings, Link, LinkHost } from './link.js';
import type { QrDesk } from './nsealr/qr.js';

/** Where a device is. */
export interface Address {
  route: DeviceRouteName;
  settings: DeviceSettings;
  /** For `bunker`: gives a copy of the session key, and the URI's secret on first contact. */
  credentials?(): { session: Uint8Array; invite?: string };
  /** What was left out of the target as it was given. */
  warnings?: string[];
}

interface Surroundings {
  log: Logger;
  now(): number;
  proxy: string | undefined;
  qr(): Promise<QrDesk>;
}

/** A route's code, and its optional package, are loaded only when an identity uses that route. */
export async function connect(address: Address, host: LinkHost, { qr, ...around }: Surroundings): Promise<Link> {
  const { target, relays = [] } = address.settings;
  switch (address.route) {
    case 'nsd':
      return new (await import('./nsd.js')).NsdLink(host).open(target);
    case 'nsealr-serial':
      return new (await import('./nsealr/serial.js')).NsealrSerialLink(host).open(target);
    case 'smartcard':
      return (await import('./smartcard/smartcard.js')).connectSmartcard(target, host);
    case 'qr':
      return (await qr()).link(target);
    case 'bunker': {
      const { UpstreamLink } = await import('./upstream.js');
      if (!address.credentials) throw new Error('an upstream signer needs a session key');
      return new UpstreamLink({ remote: target, relays, ...address.credentials(), ...around }, host);
    }
  }
}
