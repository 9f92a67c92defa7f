import * as z from 'zod';
import { Failure } from '../../core/failure.js';
import type { Proposal } from '../account/restore.js';
import { resolveIdentity } from '../store/identities.js';
import { change, query } from './row.js';

const name = z.string().optional();
const relays = z.array(z.string()).min(1).optional();

/** The restore that each caller was last shown. */
const proposals = new WeakMap<AbortSignal, Proposal>();

export const accountActs = {
  /** A relay that fails is no error: each has its own state in the result. */
  'key.sync': change('terminal', z.object({ name, relays }), async (parts, params) => {
    const { syncAccount } = await import('../account/sync.js');
    const keeper = await parts.accounts.keeper();
    return syncAccount(parts, keeper, resolveIdentity(parts.store, params.name), params.relays);
  }),

  'key.unsync': change('terminal', z.object({ name }), async (parts, params) => {
    const { stopSyncing } = await import('../account/sync.js');
    const keeper = await parts.accounts.keeper();
    return stopSyncing(parts, keeper, resolveIdentity(parts.store, params.name));
  }),

  'key.history': query('terminal', z.object({ name, kind: z.int().optional() }), async ({ store }, params) => {
    const { historyOf } = await import('../account/sync.js');
    const versions = historyOf(store, resolveIdentity(store, params.name).pubkey);
    return versions.filter(({ kind }) => kind === (params.kind ?? kind));
  }),

  /** Comes before `key.restore`, on the same connection. */
  'key.reviewRestore': change('terminal', z.object({ name, version: z.int(), relays }), async (parts, params) => {
    const { proposeRestore } = await import('../account/restore.js');
    const keeper = await parts.accounts.keeper();
    const proposal = await proposeRestore(parts, keeper, resolveIdentity(parts.store, params.name), params);
    proposals.set(parts.signal, proposal);
    return proposal.shown;
  }),

  /** Signs the reviewed request that has this digest, once. */
  'key.restore': change('terminal', z.object({ digest: z.string() }), async (parts, { digest }) => {
    const proposal = proposals.get(parts.signal);
    if (proposal?.shown.digest !== digest) {
      throw new Failure('No restore with that digest has been reviewed on this connection.', 'usage');
    }
    proposals.delete(parts.signal);
    const { restore } = await import('../account/restore.js');
    return restore(parts, await parts.accounts.keeper(), proposal, parts.signal);
  }),
};
