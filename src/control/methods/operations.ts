import { z } from 'zod';
import { requireRunning } from '../../daemon/bunker.js';
import { Failure } from '../../failure.js';
import { reloadConfig } from '../../ops/reload.js';
import { change, query } from '../method.js';

/** The backup that each caller is reading. It comes in pieces because a service cannot write to its caller's files. */
const backups = new WeakMap<AbortSignal, AsyncGenerator<Buffer, void>>();

const base64Of = ({ value }: IteratorResult<Buffer, void>) => (value ? value.toString('base64') : null);

export const operationMethods = {
  reload: query(z.object({}), (bunker) => reloadConfig(requireRunning(bunker))),

  doctor: query(z.object({ notify: z.boolean().default(false) }), async (bunker, options) => {
    const { examineRunning } = await import('../../ops/doctor/doctor.js');
    return examineRunning(requireRunning(bunker), options);
  }),

  /** Returns the first piece, as base64. */
  'backup.start': change(z.object({}), async (bunker, _, caller) => {
    const { vault, transcript, now } = bunker;
    const { backupChunks } = await import('../../ops/backup/archive.js');
    if (vault.state === 'sealed') {
      throw new Failure('The vault has not been unlocked since the daemon started. Run `bunkerd unlock`.', 'locked');
    }
    if (backups.has(caller)) throw new Failure('This connection is already reading a backup.', 'usage');
    caller.throwIfAborted();
    transcript.change('backup.create');
    transcript.checkpoint();
    const chunks = backupChunks(bunker, now());
    backups.set(caller, chunks);
    caller.addEventListener('abort', () => chunks.return().catch(() => {}), { once: true });
    return base64Of(await chunks.next());
  }),

  /** Returns the next piece, or `null` after the last. */
  'backup.read': query(z.object({}), async (_bunker, _, caller) => {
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
