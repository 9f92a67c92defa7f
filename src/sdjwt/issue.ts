import { randomBytes, randomInt } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { createDecoy, Disclosure, Jwt } from '@sd-jwt/core';
import { compact, hasher, type Json } from './parts.js';

interface Issuance {
  header: Json;
  clear: Json;
  hidden: Json;
  /** How many digests stand for the hidden claims, decoys included. */
  slots: number;
  /** The same for each hidden list whose items are hidden one by one. */
  listSlots: Record<string, number>;
  sign(data: string): string;
}

const HASH = { hasher, alg: 'sha-256' } as const;
const DIGESTS_A_TURN = 256;

const salt = () => randomBytes(16).toString('base64url');

/** The digests in their order, among decoys. Decoys at the end would let an item's place tell how many come before it. */
async function amongDecoys(disclosures: Disclosure[], slots: number): Promise<string[]> {
  const digests: string[] = [];
  for (let next = 0, left = Math.max(slots, disclosures.length); left > 0; left--) {
    const real = randomInt(left) < disclosures.length - next ? disclosures[next++] : undefined;
    digests.push(await (real ? real.digest(HASH) : createDecoy(HASH, salt)));
    if (left % DIGESTS_A_TURN === 0) await nextTurn();
  }
  return digests;
}

/** An SD-JWT with every disclosure. */
export async function issueSdJwt({ header, clear, hidden, slots, listSlots, sign }: Issuance): Promise<string> {
  const claims: Disclosure[] = [];
  let items: Disclosure[] = [];
  for (const [name, value] of Object.entries(hidden)) {
    const room = listSlots[name];
    if (room === undefined || !Array.isArray(value)) {
      claims.push(new Disclosure([salt(), name, value]));
      continue;
    }
    const list = value.map((item) => new Disclosure([salt(), item]));
    items = items.concat(list);
    claims.push(new Disclosure([salt(), name, (await amongDecoys(list, room)).map((digest) => ({ '...': digest }))]));
  }
  const payload = { ...clear, _sd: (await amongDecoys(claims, slots)).sort(), _sd_alg: HASH.alg };
  return compact(
    await new Jwt({ header, payload }).sign(sign),
    [...claims, ...items].map((it) => it.encode()),
  );
}
