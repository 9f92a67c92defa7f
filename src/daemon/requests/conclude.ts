import { Failure, messageOf, OPENING } from '../../core/failure.js';
import { type Answer, formatAuthUrl } from '../../core/nip46/message.js';
import { methodOf, reveals } from '../../core/sorts/table.js';
import { partyOf } from '../apps/clients.js';
import { requestUrl, type Uses } from '../parts.js';
import { type ReturnAddress, rememberEvent } from '../relays/envelope.js';
import type { Outbox, Reply } from '../relays/outbox.js';
import { type Client, getsAuthUrl, touchClient } from '../store/clients.js';
import { touchTokenKey } from '../store/tokens.js';
import type { RequestOutcome } from '../transcript/transcript.js';
import { askerOf, type Ticket } from './machine.js';

export type ConcludeParts = Uses<'store' | 'transcript' | 'log' | 'now'> & { outbox?: Outbox };

export interface Conclusion {
  answer: Answer;
  /** Left out only for a stranger whose transport key has no more room in the transcript. */
  outcome: RequestOutcome | undefined;
}

export interface Asker {
  /** `undefined` for a stranger. */
  client: Client | undefined;
  method: string;
  /** One for the request, and one for each repeat of it up to the commit. */
  addresses(): readonly ReturnAddress[];
}

/** What a client may be told of an error. Only a `Failure` is known to hold nothing private. */
export function errorForClient({ log }: Uses<'log'>, error: unknown): string {
  if (error instanceof Failure) return error.message;
  log.error({ stack: error instanceof Error ? error.stack : undefined }, `internal error: ${messageOf(error)}`);
  return `${OPENING.internal}: the bunker's log has the details`;
}

/**
 * The only way that an answer leaves. `finish` runs inside the commit that writes the transcript record, marks the
 * event as seen and stores the reply; the reply is sent once that is on disk. If it cannot be written, the client gets
 * an error instead. Resolves to the answer that was given.
 */
export async function conclude(parts: ConcludeParts, asker: Asker, finish: () => Conclusion): Promise<Answer> {
  const { store, transcript, log, now, outbox } = parts;
  const { client, method, addresses } = asker;
  const drafts = (answer: Answer) =>
    addresses().flatMap((address) => {
      const relays = [address.relay, ...(client?.relays ?? [])];
      return outbox?.answer({ relays, pairing: client?.id, urgent: !reveals(method), ...address }, answer) ?? [];
    });

  let concluded: Conclusion & { replies: Reply[] };
  try {
    concluded = await store.group(() => {
      const { answer, outcome } = finish();
      if (outcome) transcript.request(outcome);
      if (client) touchClient(store, client, now());
      if (client?.isToken) for (const from of addresses()) touchTokenKey(store, client.id, from.client, now());
      for (const address of addresses()) rememberEvent(parts, address, client !== undefined);
      const replies = drafts(answer);
      return { answer, outcome, replies: client && outbox ? replies.map((reply) => outbox.keep(reply)) : replies };
    });
  } catch (cause) {
    const answer = { error: errorForClient(parts, cause) };
    log.error({ client: client?.pubkey, method }, `released nothing: ${answer.error}`);
    concluded = { answer, outcome: undefined, replies: drafts(answer) };
  }

  for (const reply of concluded.replies) void outbox?.send(reply);
  if (concluded.outcome) logOutcome(parts, concluded.outcome);
  return concluded.answer;
}

function logOutcome({ log }: Uses<'log'>, { id, client, method, decision, by, reason, error }: RequestOutcome): void {
  const routine = decision === 'allow' && by !== 'owner' && !error;
  log[routine ? 'debug' : 'info']({ id, client: client.pubkey, method, decision, by }, error ?? reason);
}

/** The answer and the record of a request that has been performed or refused. `notes` are its signer's. */
export function conclusionOf(ticket: Ticket, notes: Record<string, string> | undefined): Conclusion {
  const { request, digest, client, identity, state, addresses } = ticket;
  if (state.name !== 'performed' && state.name !== 'refused') throw new Error(`a request ended while ${state.name}`);
  const { ruling, grounds, review } = state;
  const work = state.name === 'performed' ? state.work : undefined;
  const [done, error] = work && 'result' in work ? [work, undefined] : [undefined, work?.error];
  const outcome = {
    decision: ruling.decision,
    by: ruling.by,
    reason: ruling.reason,
    ruleId: ruling.ruleId,
    approver: ruling.approver,
    id: request.id,
    client: partyOf(client, askerOf(ticket)),
    identity,
    route: identity.route,
    method: methodOf(request),
    digest,
    eventId: done?.event?.id,
    error,
    request,
    review: ruling.by === 'owner' ? review : undefined,
    guards: grounds?.guards,
    // A request that policy never saw was past a limit, and its content is not kept.
    holdsSecret: grounds?.holdsSecret ?? true,
    notes: { ...notes, ...(addresses.length > 1 && { repeats: `${addresses.length - 1}` }) },
  };
  return { outcome, answer: done ? { result: done.result } : { error: error ?? ruling.reason } };
}

/**
 * Tells an app where its waiting request can be approved, if the owner chose that for it, and returns whether it did. A
 * library takes a second `auth_url` for a final error, so each call gets one at most: it is not stored, and is always
 * the same event.
 */
export function sendAuthUrl(
  parts: ConcludeParts & Uses<'page'>,
  { request, client, addresses, state, linked }: Ticket,
): boolean {
  const { store, outbox, now } = parts;
  const url = requestUrl(parts, request.id);
  const waits = (state.name === 'asking' || state.name === 'locked') && linked < addresses.length;
  if (!url || !outbox || !waits || !getsAuthUrl(store, client.id)) return false;
  for (const address of addresses.slice(linked)) {
    const createdAt = Math.max(address.createdAt, Math.floor(now() / 1000));
    const to = { ...address, createdAt, relays: [address.relay, ...client.relays], pairing: client.id, urgent: true };
    void outbox.send({ ...outbox.draft(to, formatAuthUrl(address.messageId, url)), keepsDate: true });
  }
  return true;
}
