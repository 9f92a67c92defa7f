import type { Store } from './store.js';

/** An identity that the owner has synced. */
export interface Account {
  identity: string;
  /** Its own relays, which its profile and lists are read from. */
  relays: string[];
  /** When one of them last showed that we have what it has. */
  checkedAt: number | null;
}

type Row = Omit<Account, 'relays'> & { relays: string };

const SELECT = 'SELECT identity, relays, checked_at AS checkedAt FROM accounts';

const fromRow = (row: Row): Account => ({ ...row, relays: JSON.parse(row.relays) });

export function getAccount(store: Store, identity: string): Account | undefined {
  const row = store.sql<Row>(`${SELECT} WHERE identity = ?`).get(identity);
  return row && fromRow(row);
}
