// A request that waits is stored whole, and encrypted, because it may hold the plaintext of a message.

import { messageOf } from '../../core/failure.js';
import { dependsOnAccount } from '../../core/kinds/table.js';
import { GUARD_NAMES } from '../../core/policy/guards.js';
import { kindOf } from '../../core/sorts/table.js';
import type { Uses } from '../parts.js';
import { type ReturnAddress, rememberEvent } from '../relays/envelope.js';
import { getClient } from '../store/clients.js';
import { getIdentity } from '../store/identities.js';
import { deletePending, listPending, updatePending } from '../store/requests.js';
import { recordOfRequest } from '../transcript/query.js';
import { isOver, newTicket, next, type Ticket } from './machine.js';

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

/** Judging gives a new ticket even when nothing has changed. Neither that nor a job's ping is worth a write. */
const gistOf = ({ digest, linked, heldBy, state }: Ticket) => JSON.stringify([digest, linked, heldBy, state]);

/** Keeps the rows of stored requests up to date with their tickets. */
export class Rows {
  /** The ids of those that have changed since they were last written, or are over. */
  readonly behind = new Set<string>();

  constructor(
    private readonly parts: Uses<'store' | 'vault' | 'log' | 'now'>,
    private readonly find: (id: string) => Ticket | undefined,
  ) {}

  /** `heard` is an event to remember in the same commit. */
  update(before: Ticket, ticket: Ticket, heard: ReturnAddress | undefined): void {
    if (!heard && gistOf(before) === gistOf(ticket)) return;
    this.behind.add(ticket.request.id);
    void this.#write([ticket.request.id], heard);
  }

  catchUp(): void {
    if (this.behind.size > 0) void this.#write([...this.behind]);
  }

  /** Writes the tickets as they stand at the commit. */
  async #write(ids: string[], heard?: ReturnAddress): Promise<void> {
    const { store, log } = this.parts;
    try {
      await store.group(() => {
        for (const id of ids) {
          const ticket = this.find(id);
          if (!this.behind.delete(id)) continue;
          if (!ticket) deletePending(store, id);
          else if (!isOver(ticket)) updatePending(store, id, sealTicket(this.parts, ticket));
        }
        if (heard) rememberEvent(this.parts, heard, true);
      });
    } catch (error) {
      for (const id of ids) this.behind.add(id);
      log.debug(`could not update the pending requests: ${messageOf(error)}`);
    }
  }
}
