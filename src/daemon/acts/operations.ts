import * as z from 'zod';
import { Failure } from '../../core/failure.js';
import { requireRunning } from '../bunker.js';
import { configState } from '../config/config.js';
import { lock, unlock } from '../keys/locking.js';
import { reloadConfig } from '../ops/reload.js';
import { addRelay, listRelays, removeRelay } from '../relays/list.js';
import { statusOf } from '../status.js';
import { listIdentities } from '../store/identities.js';
import { getTransport } from '../store/transports.js';
import { change, query } from './row.js';

/** The backup that each caller is reading. It comes in pieces because a service cannot write to its caller's files. */
const backups = new WeakMap<AbortSignal, AsyncGenerator<Buffer, void>>();

const base64Of = ({ value }: IteratorResult<Buffer, void>) => (value ? value.toString('base64') : null);

const LOCKED = 'Locked. Requests wait as pending until `bunkerd unlock`.';
const KEPT = 'signs nothing now, but stays in memory: --same-key made it a transport key.';

const target = z.object({ url: z.string() });

const webhookKey = () => import('../ops/notices/webhook-key.js');

export const operationActs = {
  reload: query('terminal', z.object({}), ({ bunker }) => reloadConfig(requireRunning(bunker))),

  doctor: query('terminal', z.object({ notify: z.boolean().default(false) }), async (parts, options) => {
    const { examineRunning } = await import('../ops/doctor/doctor.js');
    return examineRunning(requireRunning(parts), options);
  }),

  'notify.key': query('terminal', z.object({}), async ({ store }) => (await webhookKey()).webhookPublicKey(store)),

  'notify.rotate': change('terminal', z.object({}), async (parts) => (await webhookKey()).rotateWebhookKey(parts)),

  /** Returns the first piece, as base64. */
  'backup.start': change('terminal', z.object({}), async (parts) => {
    const { vault, transcript, record, now, signal } = parts;
    const { backupChunks } = await import('../ops/backup/archive.js');
    if (vault.state === 'sealed') {
      throw new Failure('The vault has not been unlocked since the daemon started. Run `bunkerd unlock`.', 'locked');
    }
    if (backups.has(signal)) throw new Failure('This connection is already reading a backup.', 'usage');
    signal.throwIfAborted();
    record('backup.create');
    transcript.checkpoint();
    const chunks = backupChunks(parts, now());
    backups.set(signal, chunks);
    signal.addEventListener('abort', () => chunks.return().catch(() => {}), { once: true });
    return base64Of(await chunks.next());
  }),

  /** Returns the next piece, or `null` after the last. */
  'backup.read': query('terminal', z.object({}), async ({ signal }) => {
    const chunks = backups.get(signal);
    if (!chunks) throw new Failure('No backup has been started on this connection.', 'usage');
    let piece: string | null = null;
    try {
      piece = base64Of(await chunks.next());
      return piece;
    } finally {
      if (piece === null) backups.delete(signal);
    }
  }),

  'relay.list': query('terminal', z.object({}), listRelays),
  'relay.add': change('terminal', target, (parts, { url }) => addRelay(parts, url)),
  'relay.remove': change('terminal', target, (parts, { url }) => removeRelay(parts, url)),

  status: query('terminal', z.object({}), (parts) => ({
    ...statusOf(parts),
    ...configState(parts.paths.config),
  })),
  /** As much of `status` as the page shows. */
  standing: query('login', z.object({}), (parts) => {
    const { locked, vault, problem, clients, pending, unread } = statusOf(parts);
    return { locked, vault, problem, clients, pending, unread };
  }),

  /** `kept` names the identities that stay in memory because they are their own transport keys. */
  lock: query(
    'approver',
    z.object({}),
    (parts) => {
      lock(requireRunning(parts), parts.caller.type === 'message' ? 'by private message' : undefined);
      const kept = listIdentities(parts.store).filter(({ pubkey }) => getTransport(parts.store, pubkey));
      return { locked: true, kept: kept.map(({ name }) => name) };
    },
    { words: ({ kept }) => [LOCKED, ...kept.map((name) => `${name} ${KEPT}`)].join(' ') },
  ),

  unlock: query(
    'terminal',
    z.object({ passphrase: z.string() }),
    async (parts, { passphrase }) => {
      await unlock(requireRunning(parts), passphrase, parts.signal);
      return { locked: false };
    },
    { words: () => 'Unlocked.' },
  ),
};
