// What a record says of an approver. docs/transcript.md describes it for those who verify it without bunkerd.

export const ACTS = ['approve', 'invite', 'pair', 'resume', 'auth-url', 'receipt'] as const;

/** What a passkey agreed to. Its SHA-256, as compact JSON with sorted keys, is the challenge that the passkey signed. */
export interface Statement {
  spec: 'bunkerd/approval/v1';
  /** Names the bunker. */
  auditKey: string;
  /** The page's address. */
  origin: string;
  nonce: string;
  act: (typeof ACTS)[number];
  /** The root of the tree over the requests that it approves. */
  requests?: string;
  /** The public key of the app that it pairs or changes. */
  client?: string;
  /** The rest of what was asked for, such as how long to remember it. */
  terms: Record<string, string | number | boolean>;
}

/** A WebAuthn assertion, with its three parts in base64url. */
export interface Assertion {
  statement: Statement;
  authenticatorData: string;
  clientDataJSON: string;
  signature: string;
}

/** Shows that a request is among those of a statement, and gives away nothing of the others. */
export interface Inclusion {
  /** The hash of the salt and the request's digest. */
  commitment: string;
  /** Left out of a record that does not hold the digest. */
  salt?: string;
  path: string[];
}

/** Who acted, when it was not the owner at a terminal. */
export interface RecordedApprover {
  name: string;
  type: 'passkey' | 'oidc' | 'nostr';
  subject: string;
  assertion?: Assertion;
  inclusion?: Inclusion;
}

/** The approver that an `approver.add` or `approver.remove` record is about. */
export interface Enrolled extends Pick<RecordedApprover, 'name' | 'type' | 'subject'> {
  /** Of a passkey that is added: its public key as a JWK, and the host name that it is for. */
  jwk?: Record<string, string>;
  rpId?: string;
}

const WAYS = { passkey: 'passkey', oidc: 'login', nostr: 'private message' };

/** Such as `phone (passkey)`. */
export const approverLabel = ({ name, type }: Pick<RecordedApprover, 'name' | 'type'>): string =>
  `${name} (${WAYS[type]})`;
