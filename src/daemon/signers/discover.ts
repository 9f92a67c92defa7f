// Finds ports and readers without opening any: opening a port can reset the device behind it.
import { readdirSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { Failure } from '../../core/failure.js';
import { ifPossible, loadSerialport, portProblem } from './serial.js';
import { Pcsc } from './smartcard/pcsc.js';

interface FoundDevice {
  type: 'serial' | 'smartcard';
  /** What to give `key attach`. */
  target: string;
  description: string;
  /** Why it cannot be used as it is, and the fix. */
  problem: string | null;
}

/** USB adapters and native USB ports, on Linux and macOS. A PC's own ttyS ports are never a signer. */
const LIKELY_PORT = /^(tty(USB|ACM)\d+|cu\.(usb|wch|SLAB).*)$/;

const entries = (folder: string) => ifPossible(() => readdirSync(folder).sort()) ?? [];
const realPath = (path: string) => ifPossible(() => realpathSync(path));

/** The port's name under /dev/serial/by-id, which stays the same when ttyUSB0 comes back as ttyUSB1. */
export function stablePath(path: string, dev = '/dev'): string {
  const byId = join(dev, 'serial/by-id');
  const real = realPath(path);
  const names = entries(byId).map((name) => join(byId, name));
  return names.find((name) => real !== undefined && realPath(name) === real) ?? path;
}

export function likelyPorts(dev = '/dev'): string[] {
  return entries(dev)
    .filter((name) => LIKELY_PORT.test(name))
    .map((name) => stablePath(join(dev, name), dev));
}

export async function findSerialPorts(): Promise<FoundDevice[]> {
  const { SerialPort } = await loadSerialport();
  const ports = likelyPorts();
  // This needs udevadm, and only adds the makers' names.
  const known = ports.length > 0 ? await SerialPort.list().catch(() => []) : [];
  return ports.map((target) => {
    const usb = known.find(({ path }) => path === realPath(target));
    const description = [usb?.manufacturer, usb?.vendorId && `${usb.vendorId}:${usb.productId}`].filter(Boolean);
    const problem = portProblem(target)?.message ?? null;
    return { type: 'serial', target, description: description.join(' ') || 'USB serial port', problem };
  });
}

export async function findReaders(): Promise<FoundDevice[]> {
  const pcsc = await Pcsc.open();
  const readers = [...pcsc.readers];
  pcsc.close();
  return readers.map(([target, hasCard]) => ({
    type: 'smartcard',
    target,
    description: 'card reader',
    problem: hasCard ? null : 'there is no card in it',
  }));
}

/** The one device among `found` that the owner can mean by `wanted`, which may be part of a name, or nothing. */
export function chooseDevice(found: FoundDevice[], what: string, wanted = ''): string {
  const exact = found.filter(({ target }) => target === wanted);
  const named = exact.length
    ? exact
    : found.filter(({ target }) => target.toLowerCase().includes(wanted.toLowerCase()));
  const usable = named.filter(({ problem }) => !problem);
  const [only, another] = usable.length ? usable : named;
  if (only && !another) return only.target;
  if (found.length === 0) throw new Failure(`No ${what} was found. Plug it in, and look with \`bunkerd device list\`.`);
  const list = found.map(({ target, problem }) => `"${target}"${problem ? ` (${problem})` : ''}`).join(', ');
  throw new Failure(`${only ? `Say which ${what}, as TARGET` : `No ${what} has that name`}. There are: ${list}.`);
}
