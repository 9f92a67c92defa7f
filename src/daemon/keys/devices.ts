import { parseRoute } from '../../core/devices/routes.js';
import { Failure, messageOf } from '../../core/failure.js';
import type { Signer, SignerHealth } from '../../core/v0/signer.js';
import type { Uses } from '../parts.js';
import { type Address, connect } from '../signers/connect.js';
import { Device, DeviceSigner } from '../signers/device.js';
import { settingsSchema } from '../signers/link.js';
import type { QrDesk } from '../signers/nsealr/qr.js';
import { type Identity, listIdentities } from '../store/identities.js';

export type DeviceParts = Uses<'config' | 'store' | 'vault' | 'record' | 'changes' | 'log' | 'now'>;

interface Entry {
  device: Device;
  address: Address;
  /** The identities on it. */
  keys: Pick<Identity, 'name' | 'pubkey'>[];
  /** How many `key attach` commands are using it. */
  borrowers: number;
  probedAt: number;
}

const PROBE_MS = 1000;
const DESCRIBE_MS = 15_000;
/** Where a try costs more: a process, or an event on somebody's relay. A request never waits for the next try. */
const SLOWER_PROBE_MS: Record<string, number> = { smartcard: 3000, bunker: 30_000 };
/** A babbling device must not fill the disk, or hide another's faults. */
const FAULTS_PER_MINUTE = 20;

/** The devices that identities are attached to. Two identities on one port or reader share one, and its queue. */
export class Devices {
  readonly #entries = new Map<string, Entry>();
  readonly #closing = new Set<Promise<void>>();
  #desk: Promise<QrDesk> | undefined;
  #watch: NodeJS.Timeout | undefined;
  #announcing = false;
  #closed = false;

  constructor(private readonly parts: DeviceParts) {}

  signerOf(identity: Identity): Signer {
    const address = this.#addressOf(identity);
    return new DeviceSigner(this.#entryAt(address).device, identity.pubkey, address.settings);
  }

  /** Its health after asking it now. */
  async probe(identity: Identity): Promise<SignerHealth> {
    const address = this.#addressOf(identity);
    const { device } = this.#entryAt(address);
    await device.probe(address.settings);
    const health = device.health(identity.pubkey);
    // Only this route's firmware can answer for its key and yet refuse to sign.
    if (health.state !== 'ready' || address.route !== 'nsealr-serial') return health;
    const call = { signal: AbortSignal.timeout(DESCRIBE_MS), note() {} };
    const { signs, warnings } = await device.use(address.settings, call, (link, it) => link.describe(it));
    return signs ? health : { ...health, state: 'offline', detail: warnings.join(' '), code: 'signing-disabled' };
  }

  /** Keeps a device open while `use` runs. It stays open afterwards if an identity is attached to it by then. */
  async borrow<T>(address: Address, use: (device: Device) => Promise<T>): Promise<T> {
    const entry = this.#entryAt(address);
    entry.borrowers++;
    try {
      return await use(entry.device);
    } finally {
      entry.borrowers--;
      // This one holds its session key outside the vault, where locking would not reach it.
      if (address.route === 'bunker') this.#remove(this.#idOf(address));
      this.follow();
    }
  }

  attaching(): string[] {
    return [...this.#entries.values()].flatMap(
      ({ borrowers, device }) => (borrowers > 0 && device.health().detail) || [],
    );
  }

  qr(): Promise<QrDesk> {
    const fault = this.#faultRecorder('qr', () => []);
    this.#desk ??= import('../signers/nsealr/qr.js').then(
      ({ QrDesk }) => new QrDesk({ change: () => this.#announce(), fault }),
    );
    return this.#desk;
  }

  /** From now on devices are opened without waiting for a request, and again when they come back. */
  start(): void {
    this.#watch ??= setInterval(() => this.#reconnect(), PROBE_MS).unref();
    this.follow();
  }

  /** Brings the open devices in line with the identities, the vault and the proxy. */
  follow(): void {
    if (this.#closed) return;
    for (const entry of this.#entries.values()) entry.keys = [];
    for (const identity of listIdentities(this.parts.store)) {
      if (identity.route === 'local' || (identity.route === 'bunker' && this.parts.vault.state !== 'open')) continue;
      try {
        this.#entryAt(this.#addressOf(identity)).keys.push({ name: identity.name, pubkey: identity.pubkey });
      } catch (error) {
        this.parts.log.error({ key: identity.name, reason: messageOf(error) }, 'cannot use this key');
      }
    }
    for (const [id, entry] of this.#entries) if (entry.keys.length + entry.borrowers === 0) this.#remove(id);
    if (this.#watch) this.#reconnect();
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#watch);
    for (const id of this.#entries.keys()) this.#remove(id);
    await Promise.all(this.#closing);
  }

  #addressOf({ route: name, pubkey, sealed, ...identity }: Identity): Address {
    const route = parseRoute(name);
    const settings = settingsSchema.safeParse(identity.settings).data;
    if (route === 'local' || !settings) throw new Failure('this key has no device: attach it again');
    const credentials = sealed ? () => ({ session: this.parts.vault.open('identity', pubkey, sealed) }) : undefined;
    return { route, settings, credentials };
  }

  /** With the proxy in it, a change of proxy ends the connections that were made the old way. */
  #idOf({ route, settings }: Address): string {
    return route === 'bunker'
      ? `${route} ${settings.session} ${this.parts.config.proxy}`
      : `${route} ${settings.target}`;
  }

  #entryAt(address: Address): Entry {
    if (this.#closed) throw new Failure('the bunker is stopping');
    const id = this.#idOf(address);
    const known = this.#entries.get(id);
    if (known) return known;
    const { log, now } = this.parts;
    const device = new Device({
      connect: (host) => connect(address, host, { log, now, proxy: this.parts.config.proxy, qr: () => this.qr() }),
      onChange: () => this.#announce(),
      onFault: this.#faultRecorder(address.route, () => entry.keys),
    });
    const entry: Entry = { device, address, keys: [], borrowers: 0, probedAt: 0 };
    this.#entries.set(id, entry);
    return entry;
  }

  #remove(id: string): void {
    const closing = this.#entries.get(id)?.device.close();
    this.#entries.delete(id);
    if (!closing) return;
    this.#closing.add(closing);
    void closing.then(() => this.#closing.delete(closing));
  }

  #reconnect(): void {
    const now = this.parts.now();
    for (const entry of this.#entries.values()) {
      const { route, settings } = entry.address;
      if (entry.borrowers > 0 || !entry.device.offline) continue;
      if (Math.abs(now - entry.probedAt) < (SLOWER_PROBE_MS[route] ?? 0)) continue;
      entry.probedAt = now;
      void entry.device.probe(settings);
    }
  }

  /** Once for all the changes of one turn of the event loop. */
  #announce(): void {
    if (this.#announcing) return;
    this.#announcing = true;
    setImmediate(() => {
      this.#announcing = false;
      if (!this.#closed) this.parts.changes.emit('signers');
    });
  }

  #faultRecorder(route: string, keys: () => Entry['keys']): (what: string) => void {
    const { store, record, log, now } = this.parts;
    let minute = 0;
    let faults = 0;
    return (what) => {
      if (minute !== Math.floor(now() / 60_000)) [minute, faults] = [Math.floor(now() / 60_000), 0];
      if (this.#closed || ++faults > FAULTS_PER_MINUTE) return;
      const last = faults === FAULTS_PER_MINUTE ? ' (further faults in this minute are not recorded)' : '';
      const detail = `${route}: ${what}${last}`;
      const [identity] = keys();
      log.warn({ key: identity?.name, detail }, 'device fault');
      store
        .group(() => record('device.fault', { identity, detail }))
        .catch((error) => log.error({ reason: messageOf(error) }, 'could not record a device fault'));
    };
  }
}
