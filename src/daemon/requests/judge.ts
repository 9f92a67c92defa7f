import { codeOf } from '../../core/failure.js';
import { namedIds } from '../../core/kinds/erasure.js';
import type { Background } from '../../core/kinds/kind.js';
import { isCompared, kindRow } from '../../core/kinds/table.js';
import { addressOf, type NostrEvent } from '../../core/nostr/event.js';
import { type Decision, decide } from '../../core/policy/decide.js';
import { type GuardName, runGuards } from '../../core/policy/guards.js';
import { isMetered, type Rule } from '../../core/policy/rule.js';
import { eventText } from '../../core/sorts/event.js';
import { eventOf, type KeyMethod, type KeyRequest, methodOf, sortOf } from '../../core/sorts/table.js';
import { getAccount } from '../store/accounts.js';
import type { Client } from '../store/clients.js';
import { getIdentity } from '../store/identities.js';
import { listGuardsOff, rulesForMethod, slotTakenAt, spendRule } from '../store/rules.js';
import type { Store } from '../store/store.js';
import { accountKindsOf, newestVersion, noteAccountEvent } from '../store/versions.js';

export interface Verdict extends Decision {
  /** True even when the secret guard is off, since the transcript must not keep the secret either way. */
  holdsSecret: boolean;
  background: Background;
  guardsOff: readonly GuardName[];
  /** The allowing rule, when it has uses or a rate to spend. */
  meter?: Pick<Rule, 'id' | 'rate'>;
}

interface Options {
  store: Store;
  vault: { containsSecret(text: string): boolean };
  now: () => number;
}

/** Names the profile or list that it would replace, if it is one. */
export function slotOf(request: KeyRequest): string | undefined {
  const event = eventOf(request);
  if (!event || !isCompared(event.kind)) return undefined;
  return [request.signer.pubkey, ...Object.values(addressOf(event))].join(':');
}

/** Gathers the rules and facts for `decide`, and keeps count of what its decisions spend. */
export class Judge {
  readonly #store: Store;
  readonly #vault: Options['vault'];
  readonly #now: () => number;
  /** For each rule, the requests that it has allowed and that are not yet recorded. */
  readonly #reserved = new Map<number, number>();

  constructor({ store, vault, now }: Options) {
    this.#store = store;
    this.#vault = vault;
    this.#now = now;
  }

  /** Never throws and changes nothing. */
  judge(
    request: KeyRequest,
    client: Client,
    { alwaysAsk, arrivedAt }: { alwaysAsk: boolean; arrivedAt?: number },
  ): Verdict {
    let holdsSecret = true;
    try {
      holdsSecret = this.#vault.containsSecret(sortOf(request).outgoing(request));
      const now = this.#now();
      const rules = this.rules(client, methodOf(request));
      const guardsOff = listGuardsOff(this.#store, client.id);
      const background = this.#background(request);
      const decision = decide(request, rules, {
        now,
        arrivedAt,
        state: client.state,
        guardsOff,
        alwaysAsk,
        ...background,
        holdsSecret,
      });

      const verdict: Verdict = Object.assign(decision, { holdsSecret, background, guardsOff });
      if (decision.effect !== 'allow') return verdict;
      const rule = rules.find((it) => it.id === decision.ruleId);
      if (rule && isMetered(rule)) verdict.meter = { id: rule.id, rate: rule.rate };
      return verdict;
    } catch (error) {
      // Not ask: a rule that could not be read may be one that denies. The error's own text may quote the request.
      const reason = `the bunker could not read this client's policy (${codeOf(error) ?? 'damaged data'})`;
      const nothing = { ruleId: null, warnings: [], guards: [], heeded: [], background: {}, guardsOff: [] };
      return { effect: 'deny', by: 'error', reason, holdsSecret, ...nothing };
    }
  }

  /**
   * Call this straight after an allow, before anything else is judged, so that concurrent requests cannot share a
   * rule's last use. Call the result once the record is committed or the request has failed.
   */
  reserve({ meter }: Verdict): () => void {
    if (meter) this.#count(meter.id, 1);
    let held = true;
    return () => {
      if (held && meter) this.#count(meter.id, -1);
      held = false;
    };
  }

  /** Spends a use and a rate slot. Belongs in the transaction of the request's record. */
  charge({ meter }: Verdict): void {
    if (meter) spendRule(this.#store, meter, this.#now());
  }

  /** Keeps what the guards need to know of it. Belongs in the transaction of the request's record. */
  signed(event: NostrEvent): void {
    if (!kindRow(event.kind).part) return;
    const holdsSecret = this.#vault.containsSecret(eventText(event));
    noteAccountEvent(this.#store, event, { source: 'signed', now: this.#now(), holdsSecret });
  }

  /** What is known of the account, as far as it bears on this request. An ordinary note costs no query. */
  #background(request: KeyRequest): Background {
    const event = eventOf(request);
    const { pubkey } = request.signer;
    if (event && kindRow(event.kind).deletes)
      return { namedKinds: accountKindsOf(this.#store, pubkey, namedIds(event)) };
    if (!event || !isCompared(event.kind)) return {};
    return {
      previous: newestVersion(this.#store, pubkey, addressOf(event))?.template,
      madeHere: getIdentity(this.#store, pubkey)?.madeHere,
      synced: Boolean(getAccount(this.#store, pubkey)?.checkedAt),
    };
  }

  /** The guards that object to what a result was found to hold, and whether any of them is on for the client. */
  objections(request: KeyRequest, client: Client): { guards: GuardName[]; heeded: boolean } {
    const guards = runGuards(request, { now: this.#now(), holdsSecret: false }).map(({ guard }) => guard);
    const guardsOff = listGuardsOff(this.#store, client.id);
    return { guards, heeded: guards.some((guard) => !guardsOff.includes(guard)) };
  }

  /** A client's rules for one method, with the uses and rate that they have left at this moment. */
  rules(client: Client, method: KeyMethod): Rule[] {
    return rulesForMethod(this.#store, client.id, method).map((rule) => this.#metered(rule, this.#now()));
  }

  #count(ruleId: number, change: number): void {
    const count = (this.#reserved.get(ruleId) ?? 0) + change;
    if (count > 0) this.#reserved.set(ruleId, count);
    else this.#reserved.delete(ruleId);
  }

  /** The rule as it will stand once its reservations are spent. */
  #metered(rule: Rule, now: number): Rule {
    if (!isMetered(rule)) return rule;
    const reserved = this.#reserved.get(rule.id) ?? 0;
    const used = rule.used + reserved;
    if (!rule.rate) return { ...rule, used };
    const takenAt = reserved >= rule.rate.count ? now : slotTakenAt(this.#store, rule.id, rule.rate, used);
    return { ...rule, used, busyUntil: takenAt === undefined ? undefined : takenAt + rule.rate.perMs };
  }
}
