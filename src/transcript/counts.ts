import { KEY_METHODS } from '../sorts/sorts.js';
import type { Store } from '../store/store.js';

/** When an identity's key was last used, among the records past `after`. */
export function lastKeyUse(store: Store, after: number): number | undefined {
  return store
    .sql<number>(`SELECT at FROM transcript WHERE seq > ? AND body ->> 'decision' = 'allow'
      AND body ->> 'method' IN (SELECT value FROM json_each(?)) ORDER BY seq DESC LIMIT 1`)
    .pluck()
    .get(after, JSON.stringify(KEY_METHODS));
}

/** How many of the requests past `after` had each decision. */
export function countDecisions(store: Store, after: number): { decision: string; count: number }[] {
  return store
    .sql<{ decision: string; count: number }>(
      `SELECT decision, count(*) AS count FROM transcript CROSS JOIN transcript_facets ON id = facet
       WHERE seq > ? AND decision != '' GROUP BY decision`,
    )
    .all(after);
}
