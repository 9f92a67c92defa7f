import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { DeviceRouteName } from '../../core/devices/routes.js';
import { Failure } from '../../core/failure.js';
import { toNpub } from '../../core/nostr/event.js';
import { nsdFirmware } from './nsd.js';
import { nsealrFirmware, qrVault } from './nsealr.js';
import { plugSerial } from './pty.js';
import { type Plug, Puppet, type PuppetOptions } from './puppet.js';
import { insertCard } from './smartcard.js';
import { upstreamSigner } from './upstream.js';

export const COMMANDS = 'approve, reject, manual, auto, fault NAME, fault none, switch-key, unplug, plug';

export interface EmulatorOptions extends PuppetOptions {
  /** Where a serial emulator's port appears. */
  port?: string;
  /** Takes the codes that a QR vault shows. */
  show(code: string): void;
}

/** A stand-in for one route's device, driven by typed commands. */
export class Emulator {
  readonly puppet: Puppet;
  target = '';
  readonly #connect: () => Promise<Plug>;
  readonly #scan: ((text: string) => Promise<void>) | undefined;
  readonly #folder: string | undefined;
  #plug: Plug | undefined;

  constructor(route: DeviceRouteName, options: EmulatorOptions) {
    const puppet = new Puppet(route, options);
    this.puppet = puppet;
    if (route === 'nsd' || route === 'nsealr-serial') {
      this.#folder = options.port ? undefined : mkdtempSync(join(tmpdir(), 'bunkerd-emulator-'));
      const path = resolve(this.#folder ?? '', options.port || route);
      this.#connect = () => plugSerial(path, (route === 'nsd' ? nsdFirmware : nsealrFirmware)(puppet));
    } else if (options.port) {
      throw new Failure('--port is for the serial routes, nsd and nsealr-serial.', 'usage');
    } else if (route === 'qr') {
      this.#scan = qrVault(puppet, options.show);
      this.#connect = async () => ({ target: toNpub(puppet.key.pubkey), unplug: async () => {} });
    } else {
      this.#connect = route === 'bunker' ? upstreamSigner(puppet) : () => insertCard(puppet);
    }
  }

  async plug(): Promise<void> {
    this.#plug ??= await this.#connect();
    this.target = this.#plug.target;
  }

  async unplug(): Promise<void> {
    const plug = this.#plug;
    this.#plug = undefined;
    this.puppet.press(undefined);
    await plug?.unplug();
  }

  /** One of `COMMANDS`, or for a QR vault a scanned code. */
  async obey(line: string): Promise<void> {
    const { puppet } = this;
    if (this.#scan && line.includes('nsealr1')) {
      const scanned = this.#scan(line);
      // The next line may be the `approve` that it waits for.
      return puppet.manual ? undefined : scanned;
    }
    const [command = '', argument = ''] = line.trim().split(/\s+/);
    if (command === '') return;
    if (command === 'approve' || command === 'reject') {
      if (!puppet.press(command === 'approve')) throw new Failure('Nothing is waiting for that.', 'usage');
    } else if (command === 'manual' || command === 'auto') puppet.manual = command === 'manual';
    else if (command === 'fault') puppet.setFault(argument);
    else if (command === 'switch-key') puppet.switchKey();
    else if (command === 'unplug') await this.unplug();
    else if (command === 'plug') await this.plug();
    else throw new Failure(`The commands are: ${COMMANDS}.`, 'usage');
    puppet.say(`ok: ${`${command} ${argument}`.trim()}`);
  }

  async close(): Promise<void> {
    await this.unplug();
    if (this.#folder) rmSync(this.#folder, { recursive: true, force: true });
  }
}
