import * as z from 'zod';
import { Failure } from '../../core/failure.js';
import { type Parts, requireRunning } from '../bunker.js';
import { configState } from '../config/config.js';
import { type LockParts, lock, unlock } from '../keys/locking.js';
import type { DoctorParts } from '../ops/doctor/doctor.js';
import { type ReloadParts, reloadConfig } from '../ops/reload.js';
import { addRelay, listRelays, type RelayParts, removeRelay } from '../relays/list.js';
import { type StatusParts, statusOf } from '../status.js';
import { listIdentities } from '../store/identities.js';
import { getTransport } from '../store/keys/transports.js';
import { change, query } from './row.js';

/** The backup that each caller is reading. It comes in pieces because a service cannot write to its caller's files. */
const backups = new WeakMap<AbortSignal, AsyncGenerator<Buffer, void>>();

const base64Of = ({ value }: IteratorResult<Buffer, void>) => (value ? value.toString('base64') : null);

const webhookKey = () => import('../ops/notices/webhook-key.js');

export const operationMethods = {
  reload: query(z.object({}), (parts: Parts<keyof ReloadParts>) => reloadConfig(requireRunning(parts))),

  doctor: query(z.object({ notify: z.boolean().default(false) }), async (parts: Parts<keyof DoctorParts>, options) => {
    const { examineRunning } = await import('../ops/doctor/doctor.js');
    return examineRunning(requireRunning(parts), options);
  }),

  'notify.key': query(z.object({}), async ({ store }: Parts<'store'>) => (await webhookKey()).webhookPublicKey(store)),

  'notify.rotate': change(z.object({}), async (parts: Parts<'store' | 'transcript'>) =>
    (await webhookKey()).rotateWebhookKey(parts),
  ),

  /** Returns the first piece, as base64. */
  'backup.start': change(
    z.object({}),
    async (parts: Parts<'paths' | 'store' | 'vault' | 'transcript' | 'now'>, _, caller) => {
      const { vault, transcript, now } = parts;
      const { backupChunks } = await import('../ops/backup/archive.js');
      if (vault.state === 'sealed') {
        throw new Failure('The vault has not been unlocked since the daemon started. Run `bunkerd unlock`.', 'locked');
      }
      if (backups.has(caller)) throw new Failure('This connection is already reading a backup.', 'usage');
      caller.throwIfAborted();
      transcript.change('backup.create');
      transcript.checkpoint();
      const chunks = backupChunks(parts, now());
      backups.set(caller, chunks);
      caller.addEventListener('abort', () => chunks.return().catch(() => {}), { once: true });
      return base64Of(await chunks.next());
    },
  ),

  /** Returns the next piece, or `null` after the last. */
  'backup.read': query(z.object({}), async (_parts, _, caller) => {
    const chunks = backups.get(caller);
    if (!chunks) throw new Failure('No backup has been started on this connection.', 'usage');
    let piece: string | null = null;
    try {
      piece = base64Of(await chunks.next());
      return piece;
    } finally {
      if (piece === null) backups.delete(caller);
    }
  }),
};

const target = z.object({ url: z.string() });

export const relayMethods = {
  'relay.list': query(z.object({}), listRelays),
  'relay.add': change(target, (parts: RelayParts, { url }) => addRelay(parts, url)),
  'relay.remove': change(target, (parts: RelayParts, { url }) => removeRelay(parts, url)),
};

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

  unlock: query(z.object({ passphrase: z.string() }), async (parts: LockParts, { passphrase }, signal) => {
    await unlock(requireRunning(parts), passphrase, signal);
    return { locked: false };
  }),
};
