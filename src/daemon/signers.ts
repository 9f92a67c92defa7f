import type { Logger } from 'pino';
import { Failure } from '../failure.js';
import type { NostrEvent } from '../nostr/event.js';
import { verifyHash } from '../nostr/schnorr.js';
import { isSigning, type KeyRequest } from '../request/request.js';
import { checkNotAborted } from '../signers/abort.js';
import { LocalSigner } from '../signers/local.js';
import { checkRoute, routeOf } from '../signers/routes.js';
import type { Signer, SignerCall, SignerHealth } from '../signers/signer.js';
import { checkAddressee, verifySigned } from '../signers/verify.js';
import { getIdentity, type Identity, listIdentities } from '../store/identities.js';
import type { Store } from '../store/store.js';
import type { Vault } from '../vault/vault.js';
import type { Changes } from './changes.js';

interface Options {
  store: Store;
  vault: Vault;
  changes: Changes;
  log: Logger;
  now: () => number;
  /** For what a device does wrong outside any request. */
  transcript?: { change(action: string, o: { identity?: { pubkey: string; name: string }; detail?: string }): void };
  proxy?: () => string | undefined;
}

/** Every identity's signer. Whatever the route, a result leaves here only once it is verified. */
export class Signers {
  readonly #o: Options;
  readonly #local = new Map<string, LocalSigner>();
  readonly #unlisten: () => void;

  constructor(options: Options) {
    this.#o = options;
    this.#unlisten = options.changes.listen((topic) => {
      if (topic === 'keys' || topic === 'lock') this.#follow();
    });
  }

  /** Throws a `Failure` for what this identity's signer would refuse. It needs neither the vault nor the device. */
  check(identity: Identity, request: KeyRequest): void {
    checkAddressee(request, identity.pubkey);
    checkRoute(identity.route, request, identity.limits);
  }

  alwaysAsks(identity: Identity): boolean {
    return routeOf(identity.route).alwaysAsks;
  }

  async perform(
    identity: Identity,
    request: KeyRequest,
    call: SignerCall,
  ): Promise<{ result: string; event?: NostrEvent }> {
    this.#checkWanted(call);
    const signer = this.#signerOf(identity);
    if (!isSigning(request)) {
      if (!signer.cipher) throw new Failure(`the ${identity.route} route cannot encrypt or decrypt`);
      const result = await signer.cipher(request, call);
      this.#checkWanted(call);
      return { result };
    }
    const event = verifySigned(request, await signer.sign(request, call), verifyHash);
    this.#checkWanted(call);
    return { result: JSON.stringify(event), event };
  }

  health(): ({ key: string; pubkey: string; route: string } & SignerHealth)[] {
    const open = this.#o.vault.state === 'open';
    return listIdentities(this.#o.store).map(({ name, pubkey, route }) => ({
      key: name,
      pubkey,
      route,
      state: open ? 'ready' : 'offline',
      detail: open ? null : 'locked',
      lastError: null,
    }));
  }

  start(): void {
    this.#follow();
  }

  async close(): Promise<void> {
    this.#unlisten();
    await Promise.all([...this.#local.values()].map((signer) => signer.close()));
    this.#local.clear();
  }

  #checkWanted({ signal }: SignerCall): void {
    checkNotAborted(signal);
    if (this.#o.vault.state !== 'open') throw new Failure('the signer is locked', 'locked');
  }

  #signerOf({ pubkey, route, sealed }: Identity): Signer {
    if (route !== 'local' || !sealed) throw new Failure('this identity has no secret key here');
    const signer = this.#local.get(pubkey) ?? new LocalSigner(this.#o.vault.open('identity', pubkey, sealed));
    this.#local.set(pubkey, signer);
    return signer;
  }

  #follow(): void {
    for (const [pubkey, signer] of this.#local) {
      if (this.#o.vault.state === 'open' && getIdentity(this.#o.store, pubkey)) continue;
      void signer.close();
      this.#local.delete(pubkey);
    }
    this.#o.changes.emit('signers');
  }
}
