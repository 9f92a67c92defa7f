import type { Store } from '../store/store.js';
import { readable } from './query.js';
import type { RequestRecord } from './record.js';

/**
 * The requests that expired from `since` on and after the owner's last decision, newest first. The words of a facet
 * only narrow the search, because an app's name is among them.
 */
export function expiredUnattended(store: Store, since: number, limit: number): RequestRecord[] {
  const seqs = store
    .sql<number>(`SELECT seq FROM transcript INDEXED BY transcript_by_facet WHERE facet IN (
        SELECT id FROM transcript_facets WHERE words LIKE '% deny timeout %' OR words LIKE '% by the owner%'
      ) ORDER BY seq DESC LIMIT ?`)
    .pluck()
    .all(limit);
  const body = store.sql<string>('SELECT body FROM transcript WHERE seq = ?').pluck();
  const expired: RequestRecord[] = [];
  for (const seq of seqs) {
    const record = readable(seq, body.get(seq) ?? '');
    if (record.type !== 'request') continue;
    if (record.at < since || record.by === 'owner') break;
    if (record.by === 'timeout') expired.push(record);
  }
  return expired;
}
