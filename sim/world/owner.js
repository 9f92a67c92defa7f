import { clock, HOUR, MINUTE, SECOND } from '../core/clock.js';
import { trace } from '../core/trace.js';
import { labelOf, SCOPES } from './asks.js';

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

  /** Looks at the inbox now and then, and is sometimes away for longer than a request waits. */
  async watchInbox() {
    const random = this.#random;
    for (; ; await clock.sleep(random.between(2 * SECOND, random.chance(0.02) ? 15 * MINUTE : 40 * SECOND))) {
      const { result: rows = [] } = await this.#world.machine.call('pending.list');
      for (const { id } of random.some(rows, 10)) await this.#decide(id);
    }
  }

  async changeThings() {
    const { apps, plan } = this.#world;
    const random = this.#random;
    for (; clock.now < plan.calmAt; await clock.sleep(random.between(SECOND, 12 * MINUTE))) {
      const app = random.pick([...apps]);
      if (random.chance(0.1)) await this.#changeRelays();
      else if (app) await this.#changeRule(app, random.pick(SCOPES));
    }
  }

  #terms(app) {
    if (!this.#grants.has(app)) {
      const scopes = SCOPES.filter(() => this.#random.chance(0.7));
      for (const scope of scopes) this.#world.books.granted(app, scope, { effect: 'allow' });
      this.#grants.set(app, scopes.join(',') || undefined);
    }
    return { name: app.name, allow: this.#grants.get(app), sameKey: app.sameKey };
  }

  async #decide(id) {
    const { books, machine } = this.#world;
    const random = this.#random;
    const { result: shown } = await machine.call('pending.show', { id });
    if (shown?.state !== 'asking') return;
    const ask = books.asks.get(labelOf(shown.request));
    if (!ask) return trace.fail('decisions', `request ${id} waits for the owner, and no app sent it lately`);
    await clock.sleep(random.between(0, 2 * SECOND));
    const effect = random.chance(0.75) ? 'allow' : 'deny';
    const remember = effect === 'allow' && random.chance(0.1) && !books.ruleOf(ask.app, ask.scope) ? HOUR : undefined;
    // Booked first, since a crash may keep the owner from learning whether it took effect.
    if (remember) books.granted(ask.app, ask.scope, { effect, until: clock.now + remember, unsure: true });
    if (effect === 'allow') ask.approvals.add(id);
    const { result } = await this.#call('pending.decide', { items: [{ id, digest: shown.digest }], effect, remember });
    if (result) trace.count(effect === 'allow' ? 'approvals' : 'denials');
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

  async #call(method, params) {
    const outcome = await this.#world.machine.call(method, params);
    trace.note('owner', `${method} ${JSON.stringify(params)}: ${outcome.error ?? 'done'}`);
    return outcome;
  }
}
