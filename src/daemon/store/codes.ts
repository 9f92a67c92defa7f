import type { Store, Table } from './store.js';

/** What a message showed, and so what its code can answer. */
export interface Covered {
  title: string;
  /** False when the message did not show all of it. The code then only denies. */
  approves: boolean;
  items: { id: string; digest: string }[];
}

export interface MessageCode {
  code: string;
  /** `unsent` until a relay has taken its message. */
  state: 'unsent' | 'sent' | 'spent';
  covers: Covered;
  /** When the last of its requests expires. */
  expiresAt: number;
}

const CODES: Table<MessageCode> = {
  select: 'SELECT code, state, covers, expires_at AS expiresAt FROM message_codes WHERE json_valid(covers)',
  json: ['covers'],
};

export const listUnspentCodes = (store: Store, approver: number): MessageCode[] =>
  store.select(CODES, "AND approver = ? AND state != 'spent'", approver);

export const getCode = (store: Store, approver: number, code: string): MessageCode | undefined =>
  store.select(CODES, 'AND approver = ? AND code = ?', approver, code)[0];

export function saveCode(store: Store, approver: number, { code, state, covers, expiresAt }: MessageCode): void {
  store
    .sql('INSERT INTO message_codes VALUES (?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET state = excluded.state')
    .run(approver, code, state, JSON.stringify(covers), expiresAt);
}

export function deleteCodes(store: Store, expiredBefore: number): void {
  store.sql('DELETE FROM message_codes WHERE expires_at < ?').run(expiredBefore);
}
