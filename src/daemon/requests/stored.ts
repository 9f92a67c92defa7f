// A request that waits is stored whole, and encrypted, because it may hold the plaintext of a message.

import { dependsOnAccount } from '../../core/kinds/table.js';
import { GUARD_NAMES } from '../../core/policy/guards.js';
import { kindOf } from '../../core/sorts/table.js';
import type { Uses } from '../parts.js';
import { getClient } from '../store/clients.js';
import { getIdentity } from '../store/identities.js';
import { listPending } from '../store/requests.js';
import { recordOfRequest } from '../transcript/query.js';
import { newTicket, next, type Ticket } from './machine.js';

/** Requests that were stored before they had a state lack the fields that `newTicket` fills in. */
type Stored = Omit<Parameters<typeof newTicket>[0], 'client' | 'identity'> & Partial<Ticket> & { clientId: number };

export function sealTicket({ vault }: Uses<'vault'>, { client, identity, digest, ...rest }: Ticket): Uint8Array {
  const stored: Stored = { clientId: client.id, ...rest };
  return vault.seal('pending', rest.request.id, Buffer.from(JSON.stringify(stored)));
}

/** `undefined` if it is over: its app or key has gone, or it has its record. */
function openTicket({ store, vault }: Uses<'store' | 'vault'>, id: string, sealed: Uint8Array): Ticket | undefined {
  const { clientId, ...stored }: Stored = JSON.parse(Buffer.from(vault.open('pending', id, sealed)).toString());
  const [client, identity] = [getClient(store, clientId), getIdentity(store, stored.request.signer.pubkey)];
  if (!client || !identity || recordOfRequest(store, id)) return undefined;
  // With no state, it is not known whether a guard had held it.
  const heldBy = dependsOnAccount(kindOf(stored.request)) ? GUARD_NAMES : [];
  return next({ ...newTicket({ ...stored, client, identity }), heldBy, ...stored }, { type: 'restarted' });
}

/** The stored requests, oldest first, and the ids of the rows that are of no more use. One never spoils another. */
export function storedTickets(parts: Uses<'store' | 'vault'>) {
  const found = { tickets: [] as Ticket[], over: [] as string[], damaged: [] as string[] };
  for (const { id, sealed } of listPending(parts.store)) {
    try {
      const ticket = openTicket(parts, id, sealed);
      if (ticket) found.tickets.push(ticket);
      else found.over.push(id);
    } catch (error) {
      if (parts.vault.state === 'sealed') throw error;
      found.damaged.push(id);
    }
  }
  return found;
}
