import { randomBytes, randomInt } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { createDecoy, Jwt } from '@sd-jwt/core';
import type { Json } from '../text/json.js';
import type { Placed } from './disclosures.js';
import { digestOf, hasher } from './parts.js';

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
async function amongDecoys(count: number, slots: number, digestAt: (index: number) => string): Promise<string[]> {
  const digests: string[] = [];
  for (let next = 0, left = Math.max(slots, count); left > 0; left--) {
    digests.push(randomInt(left) < count - next ? digestAt(next++) : await createDecoy(HASH, salt));
    if (left % DIGESTS_A_TURN === 0) await nextTurn();
  }
  return digests;
}

/** The issuer's JWT, and every disclosure. */
export async function issueSdJwt({ header, clear, hidden, slots, listSlots, sign }: Issuance) {
  const placed: Placed[] = [];
  function hide(path: string[], content: [unknown] | [string, unknown]): string {
    // The library's own base64 would hold up the daemon on a large event.
    const encoded = Buffer.from(JSON.stringify([salt(), ...content])).toString('base64url');
    placed.push({ path, encoded });
    return digestOf(encoded, { _sd_alg: HASH.alg });
  }
  const hideItems = async (name: string, items: unknown[], room: number) =>
    (await amongDecoys(items.length, room, (at) => hide([name, `${at}`], [items[at]]))).map((it) => ({ '...': it }));

  const digests: string[] = [];
  for (const [name, value] of Object.entries(hidden)) {
    const room = listSlots[name];
    digests.push(hide([name], [name, room && Array.isArray(value) ? await hideItems(name, value, room) : value]));
  }
  const _sd = (await amongDecoys(digests.length, slots, (at) => digests[at] ?? '')).sort();
  return { jwt: await new Jwt({ header, payload: { ...clear, _sd, _sd_alg: HASH.alg } }).sign(sign), placed };
}
