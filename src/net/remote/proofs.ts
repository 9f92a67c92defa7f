import { randomBytes } from 'node:crypto';
import { NOSTR_CONNECT_KIND, type NostrEvent, tagValues } from '../../core/nostr/event.js';
import type { Outcome, Reply } from '../delivery.js';
import { meaningOf } from '../frames.js';
import type { LinkContext, SignProbe } from '../link.js';
import { backoff, elapsed } from '../timings.js';

/** Why a relay does not carry a key's messages. It is `final` when the relay has said that it never will. */
export interface Flaw {
  why: string;
  final: boolean;
}

interface Options extends Pick<LinkContext, 'timings' | 'now' | 'onChange'> {
  sign: SignProbe;
  publish(reply: Omit<Reply, 'urls'>): Promise<Outcome>;
  isSubscribed(key: string): boolean;
  /** A probe has not come back. Returns whether something is being done that may help. */
  onUnheard(key: string): boolean;
}

interface Verdict {
  flaw?: Flaw;
  at: number;
}

interface Probe {
  content: string;
  sentAt: number;
  takenAt?: number;
  refusal?: string;
}

/** The size of the shortest NIP-44 message. */
const PROBE_BYTES = 99;
const PROBE_LENGTH = (PROBE_BYTES / 3) * 4;
/** How many probes in a row a relay that has worked may lose, and how many it may put off for its rate limit. */
const PATIENCE = { lost: 2, limited: 6 };

export const CLOCK_ADVICE = "check this machine's clock";

function flawOf({ takenAt, refusal }: Probe, final: boolean): Flaw {
  if (takenAt !== undefined) return { why: 'it says that it takes our messages, and does not deliver them', final };
  if (refusal === undefined) return { why: 'it ignores our messages', final };
  if (meaningOf(refusal) !== 'clock') return { why: `it refuses our messages (${refusal})`, final };
  return { why: `it refuses our messages for their date (${refusal}): ${CLOCK_ADVICE}`, final };
}

/**
 * Finds out whether one relay carries messages, by sending a probe from a transport key to itself and waiting for it
 * on the real subscription. Relays may treat keys differently, so each key that is probed has its own verdict.
 */
export class Proofs {
  readonly #verdicts = new Map<string, Verdict>();
  /** Keys to probe as soon as they are subscribed for. */
  readonly #wanted = new Set<string>();
  /** Those of them that may have lost their place on a connection to another key. */
  readonly #audited = new Set<string>();
  readonly #probes = new Map<string, Probe>();
  #auditedAt = 0;
  #audits = 0;
  #keys: string[] = [];
  /** It outlives its key, so that a relay is not unproven again whenever its keys change. */
  #latest: Verdict | undefined;
  #passes = 0;
  #misses = 0;
  #failures = 0;
  #nextAt = 0;

  constructor(private readonly options: Options) {}

  get hasPassed(): boolean {
    return this.#passes > 0;
  }

  /** Whether it carries the messages of any key, or is taken to while no probe can be signed. */
  get proven(): boolean {
    return this.hasPassed || (this.#latest !== undefined && !this.#latest.flaw);
  }

  /** The first time that keys share a login, the probe of one says nothing of the others. */
  get isInDoubt(): boolean {
    return this.#audits === 1 && this.#audited.size > 0;
  }

  /** A key that has not been probed is taken to fare as the others do. */
  flaw(key?: string): Flaw | undefined {
    const own = this.#verdicts.get(key ?? '');
    return own ? own.flaw : this.proven ? undefined : this.#latest?.flaw;
  }

  /** The flaw of some key, on a relay that may well carry the others. */
  get anyFlaw(): Flaw | undefined {
    if (this.#passes === this.#verdicts.size) return this.flaw();
    return [...this.#verdicts.values()].find(({ flaw }) => flaw)?.flaw;
  }

  isProving(key: string): boolean {
    return this.#wanted.has(key) || this.#probes.has(key) || this.#audited.size > 0;
  }

  setKeys(keys: string[]): void {
    this.#keys = keys;
    const kept = new Set(keys);
    for (const byKey of [this.#verdicts, this.#wanted, this.#audited, this.#probes]) {
      for (const key of byKey.keys()) if (!kept.has(key)) byKey.delete(key);
    }
    this.#count();
  }

  /** Has a key probed, unless it has passed within `maxAgeMs`. */
  want(key: string, maxAgeMs: number): void {
    const verdict = this.#verdicts.get(key);
    const isFresh = verdict && !verdict.flaw && elapsed() - verdict.at < maxAgeMs;
    if (!isFresh && !this.#probes.has(key) && this.#keys.includes(key)) this.#wanted.add(key);
    this.#send();
  }

  /** A reply of this key has been refused. */
  doubt(key: string): void {
    if (!this.flaw(key)) this.want(key, this.options.timings.probeBackMs);
  }

  audit(keys: string[]): void {
    this.#auditedAt = elapsed();
    if (this.#audited.size === 0) this.#audits++;
    for (const key of keys) {
      this.#audited.add(key);
      this.#retry(key);
    }
    this.#send();
  }

  /** The connection is new, and the relay may have changed its ways. */
  renew(): void {
    this.#nextAt = 0;
  }

  /** Returns whether the event is a probe, old or new. */
  onEvent(event: NostrEvent): boolean {
    const { pubkey: key, content } = event;
    if (content.length !== PROBE_LENGTH || tagValues(event, 'p')[0] !== key) return false;
    if (this.#probes.get(key)?.content === content) this.#judge(key, undefined);
    return true;
  }

  tick(): void {
    const { probeBackMs, echoMs } = this.options.timings;
    const time = elapsed();
    for (const [key, probe] of [...this.#probes]) {
      const isOver = time - probe.sentAt >= probeBackMs;
      if (!this.options.isSubscribed(key)) this.#retry(key);
      else if ((isOver || time - (probe.takenAt ?? time) >= echoMs) && this.options.onUnheard(key)) this.#retry(key);
      else if (isOver) this.#miss(key, probe);
    }
    if (this.#audited.size > 0 && time - this.#auditedAt >= 2 * probeBackMs) {
      this.#audited.clear();
      this.options.onChange();
    }
    if (time >= this.#nextAt && this.#probes.size === 0) this.#wantNext();
    this.#send();
  }

  /** The keys take turns. Those with a flaw go first, but not so that the rest are never looked at. */
  #wantNext(): void {
    const judgedAt = (key: string) => this.#verdicts.get(key)?.at ?? -1;
    const keys = this.#keys.filter(this.options.isSubscribed).sort((a, b) => judgedAt(a) - judgedAt(b));
    const flawed = this.#failures % 2 === 1 ? keys.find((key) => this.#verdicts.get(key)?.flaw) : undefined;
    const key = flawed ?? keys[0];
    if (key !== undefined) this.#wanted.add(key);
  }

  #retry(key: string): void {
    this.#probes.delete(key);
    this.#wanted.add(key);
  }

  #send(): void {
    const { timings, now, sign, publish, isSubscribed } = this.options;
    for (const key of [...this.#wanted].filter(isSubscribed)) {
      this.#wanted.delete(key);
      const content = Buffer.concat([Buffer.of(2), randomBytes(PROBE_BYTES - 1)]).toString('base64');
      const seal = () =>
        sign(key, { kind: NOSTR_CONNECT_KIND, created_at: Math.floor(now() / 1000), tags: [['p', key]], content });
      const first = seal();
      if (!first) {
        // With the vault sealed, nothing can be learned and nothing is answered. Unlocking renews the subscriptions.
        this.#latest ??= { at: elapsed() };
        this.#nextAt = elapsed() + timings.reproveMaxMs;
        this.#audited.delete(key);
        this.options.onChange();
        continue;
      }
      const probe: Probe = { content, sentAt: elapsed() };
      const isCurrent = () => this.#probes.get(key) === probe;
      this.#probes.set(key, probe);
      void publish({
        transport: key,
        client: key,
        urgent: true,
        deadline: now() + timings.probeBackMs,
        seal: () => (elapsed() - probe.sentAt < 1000 ? first : (seal() ?? first)),
        withdrawn: () => !isCurrent(),
        onRefusal: (words) => {
          probe.refusal = words;
        },
      }).then((outcome) => {
        if (outcome === 'sent') probe.takenAt = elapsed();
        if (outcome === 'refused' && isCurrent() && probe.refusal !== undefined) this.#judge(key, flawOf(probe, true));
      });
    }
  }

  #miss(key: string, probe: Probe): void {
    const isLimited = probe.takenAt === undefined && meaningOf(probe.refusal ?? '') === 'rate';
    const hasWorked = this.proven && !this.flaw(key);
    if (!hasWorked || ++this.#misses >= PATIENCE[isLimited ? 'limited' : 'lost']) {
      this.#judge(key, flawOf(probe, false));
      return;
    }
    this.#probes.delete(key);
    this.#audited.delete(key);
    if (isLimited) this.#nextAt = 0;
    else this.#wanted.add(key);
    this.options.onChange();
  }

  #judge(key: string, flaw: Flaw | undefined): void {
    const { timings } = this.options;
    const before = this.#verdicts.get(key);
    // The relay has changed its mind, and probably about the other keys too.
    if (before?.flaw && !flaw) this.#verdicts.clear();
    else if (flaw && !before?.flaw) this.#recheck(key);
    this.#latest = { flaw, at: elapsed() };
    this.#verdicts.set(key, this.#latest);
    this.#probes.delete(key);
    this.#audited.delete(key);
    this.#misses = 0;
    this.#count();
    if (!this.anyFlaw) this.#failures = 0;
    const wait = this.anyFlaw
      ? backoff(this.#failures++, { retryMinMs: timings.retryMinMs * 4, retryMaxMs: timings.reproveMaxMs })
      : timings.reproveMs;
    this.#nextAt = elapsed() + wait;
    this.options.onChange();
  }

  /** One key has failed. Another that had passed shows whether the fault is with that key or with the relay. */
  #recheck(failed: string): void {
    const [witness, ...rest] = [...this.#verdicts].flatMap(([key, { flaw }]) => (flaw || key === failed ? [] : key));
    for (const key of rest) this.#verdicts.delete(key);
    if (witness !== undefined && !this.#probes.has(witness)) this.#wanted.add(witness);
  }

  #count(): void {
    this.#passes = [...this.#verdicts.values()].filter(({ flaw }) => !flaw).length;
  }
}
