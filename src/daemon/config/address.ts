import { isIP } from 'node:net';
import { Failure } from '../../core/failure.js';

export interface Address {
  host: string;
  port: number;
}

/** `HOST:PORT`, `[IPv6]:PORT`, or a port alone, which means loopback. Port 0 is any free port. */
export function parseListen(text: string): Address {
  const [, ipv6, name, port] = /^(?:\[(.+)\]:|([\w.-]*):)?(\d{1,5})$/.exec(text.trim()) ?? [];
  if (port === undefined || Number(port) > 65_535 || (ipv6 !== undefined && isIP(ipv6) !== 6)) {
    throw new Failure('An address to listen on is HOST:PORT, such as 127.0.0.1:4646 or [::1]:4646.', 'usage');
  }
  return { host: ipv6 ?? (name || '127.0.0.1'), port: Number(port) };
}

export const isLoopbackHost = (host: string): boolean =>
  host === 'localhost' || host === '::1' || (isIP(host) === 4 && host.startsWith('127.'));
