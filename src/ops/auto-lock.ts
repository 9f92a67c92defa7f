import type { Running } from '../daemon/bunker.js';
import { lock } from '../daemon/keys/locking.js';
import { messageOf } from '../failure.js';
import { formatDuration } from '../text/duration.js';
import { lastRecord } from '../transcript/checkpoints.js';

const CHECK_MS = 1000;
const LAST_USE = `SELECT at FROM transcript WHERE seq > ? AND body ->> 'decision' = 'allow'
  AND (body ->> 'method' = 'sign_event' OR body ->> 'method' LIKE 'nip%crypt') ORDER BY seq DESC LIMIT 1`;

/**
 * Locks the open vault once no identity's key has been used for `afterMs`. Pings and refused requests do not count, so
 * a stranger or an idle app cannot hold it open. It goes by the time of day, which runs on while the machine sleeps.
 * Returns the function that stops it.
 */
export function lockWhenIdle(bunker: Running, afterMs: number): () => void {
  const { store, daemon, log, now } = bunker;
  let checked = lastRecord(store).seq;
  let usedAt = now();
  const timer = setInterval(() => {
    try {
      usedAt = store.sql<number>(LAST_USE).pluck().get(checked) ?? usedAt;
      checked = lastRecord(store).seq;
    } catch (error) {
      // A use that cannot be read does not count, so the vault still locks.
      log.debug(`could not read the last use of a key: ${messageOf(error)}`);
    }
    // Setting the clock back must not postpone the lock.
    usedAt = Math.min(usedAt, now());
    if (now() - usedAt < afterMs || daemon.approvals.list().some(({ state }) => state === 'signing')) return;
    lock(bunker, `no key was used for ${formatDuration(afterMs)}`);
  }, CHECK_MS);
  return () => clearInterval(timer);
}
