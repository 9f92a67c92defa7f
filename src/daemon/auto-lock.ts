import { lastRecord } from '../store/transcript-checkpoints.js';
import { formatDuration } from '../text/duration.js';
import type { Running } from './bunker.js';
import { lock } from './locking.js';

const CHECK_MS = 1000;

/**
 * Locks the open vault once no identity's key has been used for `afterMs`. Pings and refused requests do not count, so
 * a stranger or an idle app cannot hold it open. It goes by the time of day, which runs on while the machine sleeps.
 * Returns the function that stops it.
 */
export function lockWhenIdle(bunker: Running, afterMs: number): () => void {
  const { store, daemon, now } = bunker;
  let checked = lastRecord(store).seq;
  let usedAt = now();
  const timer = setInterval(() => {
    const used = store
      .sql<number>(
        `SELECT at FROM transcript WHERE seq > ? AND body ->> 'decision' = 'allow'
           AND (body ->> 'method' = 'sign_event' OR body ->> 'method' LIKE 'nip%crypt') ORDER BY seq DESC LIMIT 1`,
      )
      .pluck()
      .get(checked);
    checked = lastRecord(store).seq;
    // The lesser of the two, so that setting the clock back does not postpone the lock.
    usedAt = Math.min(used ?? usedAt, now());
    if (now() - usedAt < afterMs || daemon.approvals.list().some(({ state }) => state === 'signing')) return;
    lock(bunker, `no key was used for ${formatDuration(afterMs)}`);
  }, CHECK_MS);
  return () => clearInterval(timer);
}
