import * as z from 'zod';
import { requireRunning } from '../../daemon/bunker.js';
import type { LockParts } from '../../daemon/keys/locking.js';
import { lock, unlock } from '../../daemon/keys/locking.js';
import { type StatusParts, statusOf } from '../../daemon/status.js';
import { configState } from '../../ops/config-state.js';
import { listIdentities } from '../../store/identities.js';
import { getTransport } from '../../store/keys/transports.js';
import { query } from '../method.js';

export const statusMethods = {
  status: query(z.object({}), (parts: StatusParts) => ({
    ...statusOf(parts),
    ...configState(parts.paths.config),
  })),

  /** `kept` names the identities that stay in memory because they are their own transport keys. */
  lock: query(z.object({}), (parts: LockParts) => {
    lock(requireRunning(parts));
    const kept = listIdentities(parts.store).filter(({ pubkey }) => getTransport(parts.store, pubkey));
    return { locked: true, kept: kept.map(({ name }) => name) };
  }),

  unlock: query(z.object({ passphrase: z.string() }), async (parts: LockParts, { passphrase }) => {
    await unlock(requireRunning(parts), passphrase);
    return { locked: false };
  }),
};
