import { clock, MINUTE, SECOND } from '../core/clock.js';
import { trace } from '../core/trace.js';
import { think } from './approvers.js';
import { RULE_SCOPES } from './asks.js';

/** The person at the terminal. What they do goes through the control methods, and what they allow into the books. */
export class Owner {
  #world;
  #random;
  #grants = new WeakMap();
  /** By relay: what ends its time as a removed one. */
  #removals = new Map();

  constructor(world, random) {
    this.#world = world;
    this.#random = random;
  }

  invite(app) {
    return this.#call('invite', this.#terms(app));
  }

  pair(app, uri) {
    return this.#call('pair', { ...this.#terms(app), uri });
  }

  /** Keeps at it until the daemon has no such pairing in force. */
  async revoke({ name }) {
    for (; ; await clock.sleep(20 * SECOND)) {
      const { result: clients } = await this.#world.machine.call('client.list');
      if (clients?.every((it) => it.name !== name || it.state === 'revoked')) return;
      if (clients && (await this.#call('client.revoke', { client: name })).result) return trace.count('revocations');
    }
  }

  /** Resolves to the token's `uri` and when it `expiresAt`, or to nothing. */
  async newToken(token, lifetimeMs) {
    const { name, allow } = this.#terms(token);
    const expiresAt = clock.now + lifetimeMs;
    const { result } = await this.#call('token.new', { name, allow, lifetimeMs });
    return result && { uri: result.uri, expiresAt };
  }

  /** Keeps at it, as after a leak. */
  async rotate({ name }, lifetimeMs) {
    for (; ; await clock.sleep(20 * SECOND)) {
      const { result } = await this.#call('token.rotate', { token: name, lifetimeMs });
      if (!result) continue;
      trace.count('tokens rotated');
      return { uri: result.uri, expiresAt: clock.now + lifetimeMs };
    }
  }

  async removeApprover({ name }) {
    for (; ; await clock.sleep(20 * SECOND)) {
      const { result, error } = await this.#call('approver.remove', { name });
      if (result) return trace.count('approvers removed');
      if (error.startsWith('There is no approver')) return;
    }
  }

  async sync() {
    const relays = this.#random.some(this.#world.ownRelays, this.#random.pick([1, 2, 2])).map(({ url }) => url);
    if ((await this.#call('key.sync', { relays })).result) trace.count('syncs');
  }

  unsync() {
    return this.#call('key.unsync', {});
  }

  async restore() {
    const { machine, books, checks } = this.#world;
    const { result: versions = [] } = await machine.call('key.history');
    const { version } = this.#random.pick(versions) ?? {};
    // The two calls share a connection.
    const { signal } = new AbortController();
    const { result } = version ? await this.#call('key.reviewRestore', { version }, { signal }) : {};
    if (!result) return;
    const { request, digest, review } = structuredClone(result);
    const restore = { openedAt: clock.now, records: [], approvals: [] };
    books.restores.set(request.id, restore);
    await think(this.#world, this.#random, 2 * MINUTE, request.event_template);
    checks.approvals.given({ way: 'of a restore' }, restore, { digest, template: request.event_template, ...review });
    await this.#call('key.restore', { digest }, { signal });
  }

  async changeThings() {
    const { apps, plan } = this.#world;
    const random = this.#random;
    for (; clock.now < plan.calmAt; await clock.sleep(random.between(SECOND, 12 * MINUTE))) {
      const app = random.pick([...apps]);
      if (random.chance(0.1)) await this.#changeRelays();
      else if (app && random.chance(0.05)) void this.#dropGuard(app.grantee);
      else if (app) await this.#changeRule(app.grantee, random.pick(RULE_SCOPES));
    }
  }

  #terms(app) {
    if (!this.#grants.has(app)) {
      const scopes = RULE_SCOPES.filter(() => this.#random.chance(0.7));
      for (const scope of scopes) this.#world.books.granted(app, scope, { effect: 'allow' });
      this.#grants.set(app, scopes.join(',') || undefined);
    }
    return { name: app.name, allow: this.#grants.get(app), sameKey: app.sameKey };
  }

  /** Turns the guard of lists off for a few minutes. */
  async #dropGuard({ name, unguarded }) {
    if (unguarded.has('off')) return;
    const turn = (on) => this.#call('policy.change', { client: name, change: { type: 'guard', guard: 'lists', on } });
    const end = unguarded.begin('off');
    await turn(false);
    await clock.sleep(this.#random.between(SECOND, 10 * MINUTE));
    if ((await turn(true)).result) end();
  }

  async #changeRule(app, scope) {
    const { books, machine } = this.#world;
    const random = this.#random;
    const change = async (change) => (await this.#call('policy.change', { client: app.name, change })).result;
    const [method, kind] = scope.split(':');
    const { result: policy } = await machine.call('policy.show', { client: app.name });
    if (!policy) return;
    const ids = policy.rules.flatMap((it) =>
      it.method === method && `${it.kinds?.[0][0]}` === `${kind}` ? it.id : [],
    );
    if (ids.length > 0 && !(await change({ type: 'remove', ids }))) return;
    books.withdrawn(app, scope);

    const [uses, count, minutes] = [random.between(1, 12), random.between(1, 6), random.between(1, 30)];
    const rate = { count, perMs: minutes * MINUTE };
    const allow = random.pick([{}, {}, { uses }, { rate }, { uses, rate }, { until: clock.now + minutes * MINUTE }]);
    const rule = random.chance(0.85) ? { effect: 'allow', ...allow } : { effect: random.pick(['ask', 'deny']) };
    const options = {
      uses: rule.uses?.toString(),
      rate: rule.rate && `${count}/${minutes}m`,
      expires: rule.until && `${minutes}m`,
    };
    // Booked first, since the requests that it frees are on their way by the time that the call returns.
    const booked = books.granted(app, scope, rule);
    if (await change({ type: 'add', effect: rule.effect, perms: scope, options })) trace.count('rule changes');
    else booked.until = -1;
  }

  async #changeRelays() {
    const { relays, machine, books } = this.#world;
    const { result: listed } = await machine.call('relay.list');
    if (!listed) return;
    const own = listed.filter(({ source }) => source === 'owner');
    // Removing a relay ends the open invites that name it, as the command says.
    const removes = own.length > this.#random.between(1, 3) && !books.isAnyPairing();
    const { url } = this.#random.pick(removes ? own : relays);
    const relay = this.#world.relayAt(url);
    if (!own.some((it) => it.url === url)) relay.trouble.mark('added');
    if (!(await this.#call(removes ? 'relay.remove' : 'relay.add', { url })).result) return;
    trace.count('relay changes');
    this.#removals.get(relay)?.();
    if (removes) this.#removals.set(relay, relay.standing.begin('removed'));
  }

  async #call(method, params, options) {
    const outcome = await this.#world.machine.call(method, params, options);
    trace.note('owner', `${method} ${JSON.stringify(params)}: ${outcome.error ?? 'done'}`);
    return outcome;
  }
}
