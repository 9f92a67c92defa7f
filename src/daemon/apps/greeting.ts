import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../core/failure.js';
import { formatRequest } from '../../core/nip46/message.js';
import type { Uses } from '../parts.js';
import type { Outbox, Reply } from '../relays/outbox.js';
import { type Client, getClient } from '../store/clients.js';

// Our first message to an app that showed a `nostrconnect://` URI. On a phone, that app is often in the background.

type GreetingParts = Uses<'store' | 'changes' | 'log' | 'now'> & { outbox: Outbox };

export const GREETING_MS = 5 * 60_000;
const DELIVERY_MS = 10_000;
/** How long an app with an older URI has to act on our `ack`, before we try the handshake of still older ones. */
const SILENCE_MS = 2000;

const newId = () => randomBytes(8).toString('hex');

/** Call it inside the commit that stores the pairing. */
export function keepGreeting({ outbox }: GreetingParts, client: Client, secret: string | undefined): Reply {
  const { id: pairing, transport, pubkey, relays, pairedAt } = client;
  const to = { pairing, transport, client: pubkey, relays, messageId: newId(), createdAt: 0, urgent: true };
  const greeting = outbox.answer({ ...to, cipher: 'nip44' }, { result: secret ?? 'ack' });
  return outbox.keep({ ...greeting, repeatUntil: pairedAt + GREETING_MS });
}

async function greetOldestApps({ store, outbox }: GreetingParts, greeting: Reply): Promise<void> {
  await sleep(SILENCE_MS, undefined, { ref: false });
  if (!outbox.isAwaited(greeting)) return;
  const connect = formatRequest(newId(), 'connect', [greeting.transport]);
  const draft = outbox.draft({ ...greeting, cipher: 'nip04' }, connect);
  await outbox.send(store.commit(() => outbox.keep({ ...draft, row: undefined })));
}

/** Resolves to whether a relay has taken it. If none has, it stays in the outbox. */
export function sendGreeting(parts: GreetingParts, greeting: Reply, hasSecret: boolean): Promise<boolean> {
  const sent = parts.outbox.send(greeting);
  if (!hasSecret) {
    sent
      .then((taken) => (taken ? greetOldestApps(parts, greeting) : undefined))
      .catch((error) => parts.log.warn(`could not greet an app: ${messageOf(error)}`));
  }
  return Promise.race([sent, sleep(DELIVERY_MS, false, { ref: false })]);
}

/** The client as it stands once it has spoken, or when the time is up. */
export function whenHeard({ store, changes, outbox }: GreetingParts, client: Client, waitMs: number): Promise<Client> {
  return new Promise((resolve) => {
    const current = () => (outbox.closed ? undefined : getClient(store, client.id)) ?? client;
    const finish = () => {
      clearTimeout(timer);
      unlisten();
      resolve(current());
    };
    const check = () => current().usedAt !== null && finish();
    const timer = setTimeout(finish, waitMs).unref();
    const unlisten = changes.listen((topic) => topic === 'clients' && check());
    check();
  });
}
