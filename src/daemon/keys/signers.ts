import { checkRoute, routeOf } from '../../core/devices/routes.js';
import { Failure, messageOf, OPENING } from '../../core/failure.js';
import type { AgentKey } from '../../core/http/agent-key.js';
import type { Means, Performed } from '../../core/sorts/sort.js';
import { type KeyRequest, sortOf } from '../../core/sorts/table.js';
import { checkAddressee, type Signer, type SignerCall, type SignerHealth } from '../../core/v0/signer.js';
import type { Uses } from '../parts.js';
import { LocalSigner } from '../signers/local.js';
import { checkNotAborted } from '../signers/replies.js';
import { getAgentKey, type Role, type StoredAgentKey, vaultLabel } from '../store/agent-keys.js';
import { type Identity, listIdentities } from '../store/identities.js';
import { type DeviceParts, Devices } from './devices.js';

/** Throws a `Failure` if this very key no longer has that role. */
function pinnedAgentKey({ store }: Uses<'store'>, key: AgentKey, role?: Role): StoredAgentKey {
  const stored = getAgentKey(store, key.name, role);
  if (stored?.key.public === key.public) return stored;
  throw new Failure(
    `${OPENING.cannotSign}: the agent key ${key.name} was ${stored ? 'rotated meanwhile: send the request again' : 'removed'}`,
  );
}

/** Signs with agent keys. A secret is opened for one signature and wiped, so a lock leaves none behind. */
export async function agentSigner(parts: Uses<'store' | 'vault'>) {
  const { signAs } = await import('../../core/http/curves.js');
  return (key: AgentKey, base: Buffer, role?: Role): Uint8Array => {
    const secret = parts.vault.open('identity', vaultLabel(key), pinnedAgentKey(parts, key, role).sealed);
    try {
      return signAs(key, secret, base);
    } finally {
      secret.fill(0);
    }
  };
}

export type KeyHealth = { key: string; pubkey: string; route: string } & SignerHealth;

const named = ({ name, pubkey, route }: Identity, it: SignerHealth): KeyHealth => ({ key: name, pubkey, route, ...it });

const unusable = (error: unknown): SignerHealth => ({ state: 'offline', detail: messageOf(error), lastError: null });

/** Every identity's signer. Whatever the route, a result leaves here only once it is verified. */
export class Signers {
  readonly devices: Devices;
  readonly #local = new Map<string, LocalSigner>();
  /** As they have been since the last change. A request that waits still holds its identity as it was. */
  #identities = new Map<string, Identity>();
  readonly #unlisten: () => void;
  readonly #means: Means = {
    now: () => this.parts.now(),
    agentSigner: async (key) => {
      const sign = await agentSigner(this.parts);
      return (base) => sign(key, base);
    },
  };

  constructor(private readonly parts: DeviceParts) {
    this.devices = new Devices(parts);
    this.#unlisten = parts.changes.listen((topic) => {
      if (topic === 'keys' || topic === 'lock' || topic === 'config') this.#follow();
    });
  }

  /** Throws a `Failure` for what this identity's signer would refuse. It needs neither the vault nor the device. */
  check(identity: Identity, request: KeyRequest): void {
    checkAddressee(request, identity.pubkey);
    checkRoute(identity.route, request, this.#current(identity).limits);
    const agentKey = sortOf(request).agentKey?.(request);
    if (agentKey) pinnedAgentKey(this.parts, agentKey);
  }

  alwaysAsks(identity: Identity): boolean {
    return routeOf(identity.route).alwaysAsks;
  }

  async perform(identity: Identity, request: KeyRequest, call: SignerCall): Promise<Performed> {
    this.#checkWanted(call);
    const performed = await sortOf(request).perform(
      request,
      this.#signerOf(this.#current(identity)),
      call,
      this.#means,
    );
    this.#checkWanted(call);
    return performed;
  }

  health(): KeyHealth[] {
    return listIdentities(this.parts.store).map((identity) => named(identity, this.#healthOf(identity)));
  }

  /** Like `health`, but asks each device now. Only a local key and an upstream signer need the vault for that. */
  probe(): Promise<KeyHealth[]> {
    const probed = listIdentities(this.parts.store).map(async (identity) => {
      const { route } = identity;
      const needsVault = route === 'local' || (route === 'bunker' && this.parts.vault.state !== 'open');
      const health = needsVault ? this.#healthOf(identity) : await this.devices.probe(identity).catch(unusable);
      return named(identity, health);
    });
    return Promise.all(probed);
  }

  async close(): Promise<void> {
    this.#unlisten();
    await Promise.all([...this.#local.values()].map((signer) => signer.close()));
    this.#local.clear();
    await this.devices.close();
  }

  #current(identity: Identity): Identity {
    return this.#identities.get(identity.pubkey) ?? identity;
  }

  #checkWanted({ signal }: SignerCall): void {
    checkNotAborted(signal);
    if (this.parts.vault.state !== 'open') throw new Failure('the signer is locked', 'locked');
  }

  #healthOf(identity: Identity): SignerHealth {
    if (this.parts.vault.state !== 'open')
      return { state: 'offline', detail: 'locked', lastError: null, code: 'locked' };
    if (identity.route === 'local') return { state: 'ready', detail: null, lastError: null };
    try {
      return this.devices.signerOf(identity).health();
    } catch (error) {
      return unusable(error);
    }
  }

  #signerOf(identity: Identity): Signer {
    const { pubkey, route, sealed } = identity;
    if (route !== 'local') return this.devices.signerOf(identity);
    if (!sealed) throw new Failure('this identity has no secret key here');
    return this.#local.getOrInsertComputed(
      pubkey,
      () => new LocalSigner(this.parts.vault.open('identity', pubkey, sealed)),
    );
  }

  #follow(): void {
    this.#identities = new Map(listIdentities(this.parts.store).map((identity) => [identity.pubkey, identity]));
    for (const [pubkey, signer] of this.#local) {
      if (this.parts.vault.state === 'open' && this.#identities.has(pubkey)) continue;
      void signer.close();
      this.#local.delete(pubkey);
    }
    this.devices.follow();
    this.parts.changes.emit('signers');
  }
}
