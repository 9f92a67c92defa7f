import { formatAuthUrl } from '../../core/nip46/message.js';
import { requestUrl, type Uses } from '../parts.js';
import type { Outbox } from '../relays/outbox.js';
import { getsAuthUrl } from '../store/clients.js';
import type { Ticket } from './ticket.js';

/**
 * Tells an app where its waiting request can be approved, if the owner chose that for it. A library takes a second
 * `auth_url` for a final error, so each call gets one at most: it is not stored, and is always the same event.
 */
export function sendAuthUrl(parts: Uses<'store' | 'page' | 'now'> & { outbox: Outbox }, ticket: Ticket): void {
  const { client, addresses, state, linked } = ticket;
  const url = requestUrl(parts, ticket.request.id);
  const waits = !ticket.refused && (state === 'asking' || state === 'locked');
  if (!url || !waits || !getsAuthUrl(parts.store, client.id)) return;
  ticket.linked = addresses.length;
  for (const address of addresses.slice(linked)) {
    const createdAt = Math.max(address.createdAt, Math.floor(parts.now() / 1000));
    const to = { ...address, createdAt, relays: [address.relay, ...client.relays], pairing: client.id, urgent: true };
    void parts.outbox.send({ ...parts.outbox.draft(to, formatAuthUrl(address.messageId, url)), keepsDate: true });
  }
}
