import { clock, HOUR } from '../core/clock.js';
import { MEMORY, Spells } from '../core/spells.js';
import { trace } from '../core/trace.js';

/**
 * The simulation's own account of what apps sent and the owner allowed, which the checks hold the daemon to.
 * An ask is one thing that an app wants, and a request is one event that asks for it.
 */
export class Books {
  /** By message id, oldest first. */
  requests = new Map();
  /** Those that use the key, by label. */
  asks = new Map();
  /** By public key: the client keys, each with its apps and its counts by method. */
  clients = new Map();
  /** Each has `revokedAt` once it is over. */
  tokens = [];
  /** The follow lists that were signed, here or elsewhere, each with when it was `madeAt`. */
  lists = [];
  /** By id: what `key restore` has put before the owner. */
  restores = new Map();
  /** When each message of an approver's was sent, as long as the daemon has to remember it. */
  messages = [];
  onSent = (_request) => {};
  #rules = new WeakMap();

  joined(app) {
    const { key } = app;
    if (!this.clients.has(key.pubkey)) this.clients.set(key.pubkey, { key, apps: [], tallies: {} });
    this.clients.get(key.pubkey).apps.push(app);
    /** When the owner had its guard of lists turned off. */
    app.grantee.unguarded ??= new Spells();
    app.joinedAt = clock.now;
  }

  /** From now on it may rightly be refused. */
  leaving(app) {
    app.leavingAt ??= clock.now;
  }

  /** From now on it must be. */
  left(app) {
    app.leftAt ??= clock.now;
  }

  isAnyPairing() {
    return [...this.clients.values()].some(({ apps }) => apps.some(({ state }) => state === 'pairing'));
  }

  open(app, what) {
    const ask = {
      ...what,
      app,
      openedAt: clock.now,
      requests: 0,
      records: [],
      results: new Set(),
      approvals: [],
    };
    if (ask.label) this.asks.set(ask.label, ask);
    return ask;
  }

  sent(ask, { id, params, event }) {
    const request = { ask, id, params, event, sentAt: clock.now, relays: ask.app.relays, takenBy: [] };
    ask.requests++;
    this.tally(ask.app.key.pubkey, ask.method).sent++;
    this.requests.set(id, request);
    trace.count('requests');
    this.onSent(request);
    return request;
  }

  tally(pubkey, method) {
    const { tallies } = this.clients.get(pubkey);
    tallies[method] ??= { sent: 0, recorded: 0, allowed: 0, released: 0 };
    return tallies[method];
  }

  /** `rule` has an `effect`, and may have `uses`, a `rate`, an `until`, or be `unsure` to have been stored. */
  granted({ grantee }, scope, rule) {
    const booked = { scope, from: clock.now, until: Infinity, spentAt: [], ...rule };
    const kept = this.#rules.get(grantee)?.filter(({ until }) => until > clock.now - MEMORY) ?? [];
    this.#rules.set(grantee, [...kept, booked]);
    return booked;
  }

  withdrawn(app, scope) {
    for (const rule of this.rulesAt(app, scope, clock.now)) rule.until = clock.now;
  }

  /** In the very millisecond of a change, these are the old rule and the new. */
  rulesAt({ grantee }, scope, time) {
    return (this.#rules.get(grantee) ?? []).filter((it) => it.scope === scope && it.from <= time && time <= it.until);
  }

  ruleOf(app, scope) {
    return this.rulesAt(app, scope, clock.now).at(-1);
  }

  /** Whether one rule has allowed this, with no limit, ever since that time. */
  isFreelyAllowed(app, scope, since = clock.now) {
    const { effect, uses, rate, unsure, from, until } = this.ruleOf(app, scope) ?? {};
    return effect === 'allow' && !uses && !rate && !unsure && from < since && until > clock.now;
  }

  /** Keeps the books as bounded as the daemon has to be. */
  forgetOld() {
    const longAgo = clock.now - MEMORY;
    for (const [id, { sentAt }] of this.requests) if (sentAt < longAgo) this.requests.delete(id);
    for (const [label, { openedAt }] of this.asks) if (openedAt < longAgo) this.asks.delete(label);
    for (const [id, { openedAt }] of this.restores) if (openedAt < longAgo) this.restores.delete(id);
    this.lists = this.lists.filter(({ madeAt }) => madeAt >= longAgo);
    this.messages = this.messages.filter((sentAt) => sentAt > clock.now - 50 * HOUR);
  }
}
