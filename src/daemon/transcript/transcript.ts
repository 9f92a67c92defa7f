import { setImmediate as nextTurn } from 'node:timers/promises';
import { Failure } from '../../core/failure.js';
import { kindName, kindRow } from '../../core/kinds/table.js';
import { sha256Hex } from '../../core/nostr/event.js';
import type { GuardName } from '../../core/policy/guards.js';
import { subjectOf } from '../../core/policy/rule.js';
import {
  type ChangeRecord,
  type Checkpoint,
  type Content,
  facetOf,
  type Head,
  nameRange,
  type RequestRecord,
  signedHash,
  type TranscriptRecord,
} from '../../core/records/record.js';
import type { Review } from '../../core/review/review.js';
import { eventOf, type KeyRequest, sortOf } from '../../core/sorts/table.js';
import { canonicalJson } from '../../core/v0/request.js';
import type { Store } from '../store/store.js';
import { findMismatch, lastRecord, saveCheckpoint, signedHead } from './checkpoints.js';
import { prunable } from './query.js';
import { Indexer } from './word-index.js';

export interface Party {
  pubkey: string;
  name: string;
  /** Who chose a client's name. */
  namedBy?: RequestRecord['clientNamedBy'];
  /** The token that this key acts as. */
  token?: string;
}

/** All that the daemon knows of a finished request. What may be kept of it is decided here. */
export interface RequestOutcome
  extends Pick<
    RequestRecord,
    'id' | 'route' | 'method' | 'decision' | 'by' | 'reason' | 'approver' | 'digest' | 'error'
  > {
  client: Party;
  identity: Party;
  ruleId?: number | null;
  eventId?: string;
  request?: KeyRequest;
  /** Only when the owner was asked. */
  review?: Review;
  holdsSecret?: boolean;
  /** The verdict's `guards`. */
  guards?: GuardName[];
  notes?: Record<string, string>;
}

type Unlinked<T> = Omit<T, 'seq' | 'at' | 'prev'>;

/** Makes text that a client may have chosen fit to keep, in at most `max` characters. */
type Clean = (text: string, max: number) => string;

function whyWithheld({ request, holdsSecret, by }: RequestOutcome): RequestRecord['withheld'] {
  // What a limit refused may be of any size, and may never have been searched for secrets.
  if (request && by === 'limit') return 'limit';
  if (holdsSecret) return 'secret';
  return request && kindRow(eventOf(request)?.kind).plaintext ? 'message' : undefined;
}

function contentOf({ request, review }: RequestOutcome): string | undefined {
  const content: Content = { request: request && sortOf(request).kept ? request : undefined, review };
  return content.request || content.review ? canonicalJson(content) : undefined;
}

/** With the salt, a guess at the digest could be checked. */
function withoutSalt(approver: RequestRecord['approver']): RequestRecord['approver'] {
  return approver?.inclusion ? { ...approver, inclusion: { ...approver.inclusion, salt: undefined } } : approver;
}

export function recordOf(outcome: RequestOutcome, clean: Clean): { record: Unlinked<RequestRecord>; content?: string } {
  const { id, client, identity, route, decision, by, request, guards, error, notes } = outcome;
  const subject = request && subjectOf(request);
  const withheld = whyWithheld(outcome);
  const content = withheld ? undefined : contentOf(outcome);
  // The digest and the id of an event are unsalted hashes of it, from which a short message could be guessed.
  const guessable = withheld !== undefined && kindRow(subject?.kind).plaintext;
  const record: Unlinked<RequestRecord> = {
    type: 'request',
    id,
    client: client.pubkey,
    clientName: clean(client.name, 100),
    clientNamedBy: client.namedBy,
    token: client.token,
    identity: identity.pubkey,
    key: identity.name,
    route,
    method: clean(outcome.method, 64),
    kind: subject?.kind,
    peer: withheld ? undefined : subject?.peer,
    login: withheld ? undefined : subject?.login,
    path: withheld ? undefined : subject?.path,
    agentKey: withheld ? undefined : subject?.agentKey,
    guards: guards?.length ? guards : undefined,
    decision,
    by,
    reason: clean(outcome.reason, 500),
    ruleId: outcome.ruleId ?? undefined,
    approver: guessable ? withoutSalt(outcome.approver) : outcome.approver,
    digest: guessable ? undefined : outcome.digest,
    eventId: guessable ? null : (outcome.eventId ?? null),
    error: error && clean(error, 500),
    // A device's notes can include its own digest of the event.
    notes: withheld ? undefined : notes,
    withheld,
    contentHash: content && sha256Hex(content),
  };
  return { record, content };
}

interface Options {
  store: Store;
  audit: {
    readonly auditPubkey: string;
    /** `undefined` until the vault has been opened. */
    signAudit(hash: string): string | undefined;
    containsSecret?(text: string): boolean;
  };
  now: () => number;
  /** Called inside the transaction, so a listener that reads the record must wait a turn. */
  onAppend(): void;
}

/** What a change is about. */
export type About = { client?: Party; identity?: Party } & Pick<
  ChangeRecord,
  'detail' | 'approver' | 'enrolled' | 'voucher' | 'issued'
>;

const CHECKPOINT_DELAY_MS = 1000;
const PRUNE_BATCH = 500;
/** An `nsec` is 63 characters long, and shorter text cannot hold a key. */
const SHORTEST_SECRET = 63;

/** Writes the hash-chained record of requests and changes, and signs it. */
export class Transcript {
  readonly #store: Store;
  readonly #indexer: Indexer;
  /** The hashes of what this process has appended since it last signed. Anything else is not ours to vouch for. */
  readonly #own = new Set<string>();
  #signed: Checkpoint | undefined;
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(private readonly options: Options) {
    this.#store = options.store;
    this.#indexer = new Indexer(options.store);
  }

  /** Joins the caller's transaction, if there is one. */
  request(outcome: RequestOutcome): void {
    const { record, content } = recordOf(outcome, this.#clean);
    this.#append(record, content);
  }

  /** Records anything that is not a request, such as `key.add` or `lock`. Joins the caller's transaction. */
  change(action: string, about?: About): void {
    this.#append(this.draft(action, about));
  }

  /** The record that `change` would write. */
  draft(action: string, about: About = {}): Unlinked<ChangeRecord> {
    const { client, identity, detail, approver, enrolled, voucher, issued } = about;
    return {
      type: 'change',
      action,
      client: client?.pubkey,
      clientName: client && this.#clean(client.name, 100),
      clientNamedBy: client?.namedBy,
      identity: identity?.pubkey,
      key: identity?.name,
      detail: detail && this.#clean(detail, 2000),
      approver,
      enrolled,
      voucher,
      issued,
    };
  }

  /**
   * Signs the transcript as it stands, if the vault has been opened. A signature covers every earlier record, so what
   * this process did not write, or what differs from the last signature, is first recorded as such. So call it when
   * the vault is first opened, to take stock of what happened while nothing could be signed.
   */
  checkpoint(): void {
    const { audit } = this.options;
    const store = this.#store;
    if (this.#sign('head', lastRecord(store)) === undefined) return;
    const mayRollBack = store.writing;
    const signed = store.commit(() => {
      const mismatch = findMismatch(store, audit.auditPubkey, this.#signed);
      if (mismatch) this.#append({ type: 'change', action: 'log.mismatch', ...mismatch });
      else this.#noteUnsigned();
      const [last, before] = [lastRecord(store), signedHead(store)];
      if (last.seq === before?.seq && last.hash === before.hash) return before;
      const [checkpoint, head] = [this.#sign('checkpoint', last), this.#sign('head', last)];
      if (checkpoint && head) saveCheckpoint(store, checkpoint, head);
      return head;
    });
    if (mayRollBack) return;
    this.#signed = signed;
    this.#own.clear();
    this.#cancelCheckpoint();
    this.#indexer.wake();
  }

  /** Like `checkpoint`, but when the database cannot be written it tries again later. The store reports the fault. */
  tryCheckpoint(): void {
    this.#cancelCheckpoint();
    try {
      this.checkpoint();
    } catch {
      if (!this.#closed) this.#scheduleCheckpoint();
    }
  }

  /**
   * Removes the events and reviews of the records made before `before`, and records that. A large backlog goes in
   * batches, one to a turn of the event loop. Resolves to how many records lose their content.
   */
  async prune(before: number): Promise<number> {
    const store = this.#store;
    const { first, through, count } = prunable(store, before);
    if (count === 0) return 0;
    const detail = `removed the contents of ${nameRange(first, through)}`;
    if (!this.#sign('head', lastRecord(store)))
      throw new Failure('Pruning is signed, so it needs the passphrase.', 'locked');
    this.#append({ type: 'change', action: 'log.prune', detail, range: [first, through] });
    this.checkpoint();
    await this.#removeContents(through);
    return count;
  }

  /** Signs what is left. Call it before the store is closed. */
  close(): void {
    this.#closed = true;
    this.#indexer.stop();
    this.#store.flush();
    if (this.#own.size > 0) this.tryCheckpoint();
    this.#cancelCheckpoint();
  }

  readonly #clean: Clean = (text, max) => {
    if (text.length >= SHORTEST_SECRET && this.options.audit.containsSecret?.(text)) return '(held a secret key)';
    return (text.length > max ? `${text.slice(0, max - 1)}…` : text).toWellFormed();
  };

  #append(fields: Unlinked<RequestRecord> | Unlinked<ChangeRecord>, content?: string): void {
    const store = this.#store;
    if (!store.writing) {
      store.commit(() => this.#append(fields, content));
      return;
    }
    const last = lastRecord(store);
    const record: TranscriptRecord = {
      seq: last.seq + 1,
      at: Math.floor(this.options.now()),
      prev: last.hash,
      ...fields,
    };
    const body = canonicalJson(record);
    const hash = sha256Hex(body);
    store
      .sql('INSERT INTO transcript (seq, at, facet, request_id, hash, body) VALUES (?, ?, ?, ?, ?, ?)')
      .run(record.seq, record.at, this.#facetId(record), record.type === 'request' ? record.id : null, hash, body);
    // Whoever cuts records off the end may leave their contents behind, which must not stop the bunker.
    if (content) store.sql('INSERT OR REPLACE INTO transcript_contents VALUES (?, ?)').run(record.seq, content);
    this.#own.add(hash);
    this.#scheduleCheckpoint();
    this.options.onAppend();
  }

  #facetId(record: TranscriptRecord): number | bigint {
    const columns = '(client, identity, kind, decision, words)';
    const facet = facetOf(record, record.type === 'request' ? kindName(record.kind) : undefined);
    const find = () =>
      this.#store.sql<number>(`SELECT id FROM transcript_facets WHERE ${columns} = (?, ?, ?, ?, ?)`).pluck().get(facet);
    return (
      this.#store.recall(`facet ${facet.join(' ')}`, find) ??
      this.#store.sql(`INSERT INTO transcript_facets ${columns} VALUES (?, ?, ?, ?, ?)`).run(facet).lastInsertRowid
    );
  }

  #noteUnsigned(): void {
    const tail = this.#store.sql<Head>('SELECT seq, hash FROM transcript WHERE seq > ? ORDER BY seq');
    let range: [number, number] | undefined;
    for (const { seq, hash } of tail.iterate(signedHead(this.#store)?.seq ?? 0)) {
      if (!this.#own.has(hash)) range = [range?.[0] ?? seq, seq];
    }
    if (!range) return;
    const detail = `found ${nameRange(...range)} unsigned, as after a crash or a command run without the passphrase`;
    this.#append({ type: 'change', action: 'log.unsigned', detail, range });
  }

  #sign(type: 'checkpoint' | 'head', head: Head): Checkpoint | undefined {
    const sig = this.options.audit.signAudit(signedHash(type, head));
    return sig === undefined ? undefined : { ...head, sig };
  }

  #scheduleCheckpoint(): void {
    this.#timer ??= setTimeout(() => this.tryCheckpoint(), CHECKPOINT_DELAY_MS).unref();
  }

  #cancelCheckpoint(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  async #removeContents(through: number): Promise<void> {
    const remove = this.#store.sql(`DELETE FROM transcript_contents WHERE seq IN (
      SELECT seq FROM transcript_contents WHERE seq <= ? ORDER BY seq LIMIT ${PRUNE_BATCH})`);
    while (!this.#closed && this.#store.commit(() => remove.run(through)).changes === PRUNE_BATCH) await nextTurn();
    if (this.#closed) return;
    this.#store.scrub();
    this.#indexer.wake({ fromStart: true });
  }
}
