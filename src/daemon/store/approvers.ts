import type { Store } from './store.js';

interface Details {
  passkey: {
    /** COSE, in base64url. */
    publicKey: string;
    /** The page's host name when it was made. It works nowhere else. */
    rpId: string;
    counter: number;
    transports: string[];
  };
  oidc: { issuer: string };
  /** `greeted` once a relay has taken our first message. */
  nostr: { relays: string[]; greeted?: boolean };
}

export type ApproverType = keyof Details;

export type NewApprover<Type extends ApproverType = ApproverType> = {
  [Each in Type]: {
    name: string;
    type: Each;
    /** A passkey's credential id, a login's issuer and subject with a space between, or a Nostr public key. */
    subject: string;
    details: Details[Each];
  };
}[Type];

export type Approver<Type extends ApproverType = ApproverType> = NewApprover<Type> & { id: number; addedAt: number };

const SELECT = 'SELECT id, name, type, subject, details, added_at AS addedAt FROM approvers';

const select = <Type extends ApproverType>(store: Store, where: string, ...values: unknown[]) =>
  store.select<Approver<Type>>({ select: SELECT, json: ['details'] }, `WHERE ${where} ORDER BY id`, ...values);

/** Without a type, all of them. */
export const listApprovers = <Type extends ApproverType>(store: Store, type?: Type): Approver<Type>[] =>
  type ? select(store, 'type = ?', type) : select(store, 'true');

export const getApprover = (store: Store, id: number): Approver | undefined => select(store, 'id = ?', id)[0];

export const findApprover = <Type extends ApproverType>(
  store: Store,
  type: Type,
  subject: string,
): Approver<Type> | undefined => select<Type>(store, 'type = ? AND subject = ?', type, subject)[0];

export function insertApprover(store: Store, approver: NewApprover, addedAt: number): Approver {
  const row = { ...approver, addedAt };
  const insert = `INSERT INTO approvers (name, type, subject, details, added_at)
    VALUES (:name, :type, :subject, :details, :addedAt)`;
  return { ...approver, id: store.save(insert, row), addedAt };
}

export function updateApprover(store: Store, { id, details }: Approver): void {
  store.sql('UPDATE approvers SET details = ? WHERE id = ?').run(JSON.stringify(details), id);
}

/** Its logins go with it. */
export function deleteApprover(store: Store, id: number): void {
  store.sql('DELETE FROM approvers WHERE id = ?').run(id);
}
