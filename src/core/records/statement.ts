// The hashes in what a passkey signs. docs/transcript.md describes them for those who verify it without bunkerd.
import { sha256Hex } from '../nostr/event.js';
import { canonicalJson } from '../v0/request.js';
import type { ChangeRecord, Inclusion, Listing, Statement } from './record.js';

/** The fields of a change's record that a statement fixes. */
type Change = Pick<ChangeRecord, 'action' | 'client' | 'identity' | 'detail' | 'issued'>;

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
