import { Failure, messageOf } from '../../core/failure.js';
import type { Answer } from '../../core/nip46/message.js';
import { reveals } from '../../core/sorts/table.js';
import { OPENING } from '../../core/text/openings.js';
import type { Uses } from '../parts.js';
import { type ReturnAddress, rememberEvent } from '../relays/envelope.js';
import type { Outbox, Reply } from '../relays/outbox.js';
import { type Client, touchClient } from '../store/clients.js';
import { touchTokenKey } from '../store/tokens.js';
import type { RequestOutcome } from '../transcript/transcript.js';

export type ConcludeParts = Uses<'store' | 'transcript' | 'log' | 'now'> & { outbox: Outbox };

export interface Conclusion {
  answer: Answer;
  /** Left out only for a stranger whose transport key has no more room in the transcript. */
  outcome: RequestOutcome | undefined;
}

export interface Asker {
  /** `undefined` for a stranger. */
  client: Client | undefined;
  method: string;
  /** One for the request, and one for each repeat of it. */
  addresses: ReturnAddress[];
}

/** What a client may be told of an error. Only a `Failure` is known to hold nothing private. */
export function errorForClient({ log }: Uses<'log'>, error: unknown): string {
  if (error instanceof Failure) return error.message;
  log.error({ stack: error instanceof Error ? error.stack : undefined }, `internal error: ${messageOf(error)}`);
  return `${OPENING.internal}: the bunker's log has the details`;
}

/**
 * The only way that an answer leaves. `settle` runs inside the commit that writes the transcript record, marks the
 * event as seen and stores the reply; the reply is sent once that is on disk. If it cannot be written, the client gets
 * an error instead. Resolves to the answer that was given.
 */
export async function conclude(parts: ConcludeParts, asker: Asker, settle: () => Conclusion): Promise<Answer> {
  const { store, transcript, log, now, outbox } = parts;
  const { client, method, addresses } = asker;
  const draft = (address: ReturnAddress, answer: Answer) => {
    const relays = [address.relay, ...(client?.relays ?? [])];
    return outbox.answer({ relays, pairing: client?.id, urgent: !reveals(method), ...address }, answer);
  };

  let concluded: Conclusion & { replies: Reply[] };
  try {
    concluded = await store.group(() => {
      const { answer, outcome } = settle();
      if (outcome) transcript.request(outcome);
      if (client) touchClient(store, client, now());
      if (client?.isToken) for (const from of addresses) touchTokenKey(store, client.id, from.client, now());
      for (const address of addresses) rememberEvent(parts, address, client !== undefined);
      const replies = addresses.map((address) => draft(address, answer));
      return { answer, outcome, replies: client ? replies.map((reply) => outbox.keep(reply)) : replies };
    });
  } catch (cause) {
    const answer = { error: errorForClient(parts, cause) };
    log.error({ client: client?.pubkey, method }, `released nothing: ${answer.error}`);
    concluded = { answer, outcome: undefined, replies: addresses.map((address) => draft(address, answer)) };
  }

  for (const reply of concluded.replies) void outbox.send(reply);
  if (concluded.outcome) logOutcome(parts, concluded.outcome);
  return concluded.answer;
}

function logOutcome({ log }: Uses<'log'>, { id, client, method, decision, by, reason, error }: RequestOutcome): void {
  const routine = decision === 'allow' && by !== 'owner' && !error;
  log[routine ? 'debug' : 'info']({ id, client: client.pubkey, method, decision, by }, error ?? reason);
}
