import type { Store } from '../store.js';

/** Whether this client's waiting requests are answered with a link to the page. */
export const getsAuthUrl = (store: Store, client: number): boolean =>
  store.count('auth_url_clients WHERE client = ?', client) > 0;

export function setAuthUrl(store: Store, client: number, on: boolean): void {
  const sql = on
    ? 'INSERT OR IGNORE INTO auth_url_clients VALUES (?)'
    : 'DELETE FROM auth_url_clients WHERE client = ?';
  store.sql(sql).run(client);
}
