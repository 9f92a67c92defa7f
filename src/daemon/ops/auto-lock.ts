import { messageOf } from '../../core/failure.js';
import { formatDuration } from '../../core/text/duration.js';
import type { RunningParts } from '../bunker.js';
import { type LockParts, lock } from '../keys/locking.js';
import { lastRecord } from '../transcript/checkpoints.js';
import { lastKeyUse } from '../transcript/query.js';

const CHECK_MS = 1000;

/**
 * Locks the open vault once no identity's key has been used for `afterMs`. Pings and refused requests do not count, so
 * a stranger or an idle app cannot hold it open. It goes by the time of day, which runs on while the machine sleeps.
 * Returns the function that stops it.
 */
export function lockWhenIdle(parts: LockParts & RunningParts<'requests' | 'now'>, afterMs: number): () => void {
  const { store, requests, log, now } = parts;
  let checked = lastRecord(store).seq;
  let usedAt = now();
  const timer = setInterval(() => {
    try {
      usedAt = lastKeyUse(store, checked) ?? usedAt;
      checked = lastRecord(store).seq;
    } catch (error) {
      // A use that cannot be read does not count, so the vault still locks.
      log.debug(`could not read the last use of a key: ${messageOf(error)}`);
    }
    // Setting the clock back must not postpone the lock.
    usedAt = Math.min(usedAt, now());
    if (now() - usedAt < afterMs || requests.list().some(({ state }) => state.name === 'signing')) return;
    lock(parts, `no key was used for ${formatDuration(afterMs)}`);
  }, CHECK_MS);
  return () => clearInterval(timer);
}
