// What a record says of an approver. docs/transcript.md describes it for those who verify it without bunkerd.
import { sha256Hex } from '../nostr/event.js';
import { canonicalJson } from '../v0/request.js';

/** What a passkey agreed to. Its SHA-256, as compact JSON with sorted keys, is the challenge that the passkey signed. */
export interface Statement {
  spec: 'bunkerd/approval/v1';
  /** Names the bunker. */
  auditKey: string;
  /** The page's address. */
  origin: string;
  nonce: string;
  /** Such as `approve` or `invite`. */
  act: string;
  /** The root of the tree over the requests that it approves. */
  requests?: string;
  /** The public key of the app that it pairs or changes. */
  client?: string;
  /** The rest of what was asked for, such as how long to remember it. */
  terms: Record<string, string | number | boolean>;
  /** Each change that it agrees to, once. Statements from before there was this field have only the others. */
  changes?: Listing[];
}

/** One change in a statement. Hashes stand for its text, since a receipt can show the statement and hide the record. */
export interface Listing {
  action: string;
  /** Of its `client` and `identity`. */
  parties: string;
  /** Of its `issued`, or else its `detail`. */
  terms: string;
}

/** The fields of a change's record that a statement fixes. */
export interface Change {
  action: string;
  client?: string;
  identity?: string;
  detail?: string;
  issued?: { record: number; claims?: string };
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

// One touch of a passkey can approve a thousand requests. They are the leaves of a Merkle tree, so that each record
// proves its own place with a few hashes.

export const challengeOf = (statement: Statement): string =>
  Buffer.from(sha256Hex(canonicalJson(statement)), 'hex').toString('base64url');

export const commitmentOf = (salt: string, digest: string): string => sha256Hex(`digest ${salt} ${digest}`);

const leafOf = (id: string, commitment: string): string => sha256Hex(`leaf ${id} ${commitment}`);

const parentOf = (a: string, b: string): string => sha256Hex(`node ${[a, b].sort().join(' ')}`);

export const rootOf = (id: string, { commitment, path }: Inclusion): string =>
  path.reduce(parentOf, leafOf(id, commitment));

/** The root over some requests, of which there is at least one, and each one's proof by its id. */
export function treeOf(
  requests: { id: string; digest: string }[],
  newSalt: () => string,
): { root: string; inclusions: Map<string, Inclusion> } {
  const inclusions = new Map<string, Inclusion>();
  for (const { id, digest } of requests) {
    const salt = newSalt();
    inclusions.set(id, { commitment: commitmentOf(salt, digest), salt, path: [] });
  }
  const grow = (leaves: [string, Inclusion][]): string => {
    const [first, second] = leaves;
    if (!first) throw new RangeError('a tree needs a leaf');
    if (!second) return leafOf(first[0], first[1].commitment);
    const [left, right] = [leaves.slice(0, leaves.length >> 1), leaves.slice(leaves.length >> 1)];
    const [leftHash, rightHash] = [grow(left), grow(right)];
    for (const [, { path }] of left) path.push(rightHash);
    for (const [, { path }] of right) path.push(leftHash);
    return parentOf(leftHash, rightHash);
  };
  return { root: grow([...inclusions]), inclusions };
}

/** A rule gets its number only as it is made, so that is left out. */
export const listingOf = ({ action, client, identity, detail = '', issued }: Change): Listing => ({
  action,
  parties: sha256Hex(canonicalJson({ client, identity })),
  terms: sha256Hex(canonicalJson(issued ?? detail.replace(/^rule \d+: /, ''))),
});

/** How many times the statement lists exactly this change. */
export function lists({ changes = [] }: Statement, change: Change): number {
  const wanted = canonicalJson(listingOf(change));
  return changes.filter((it) => canonicalJson(it) === wanted).length;
}
