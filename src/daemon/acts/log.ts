import * as z from 'zod';
import { Failure } from '../../core/failure.js';
import { isHex32 } from '../../core/nostr/event.js';
import { parsePubkey } from '../../core/nostr/pubkey.js';
import { formatLocalTime } from '../../core/text/time.js';
import { resolveClients } from '../store/client-lookup.js';
import { listClients } from '../store/clients.js';
import { resolveIdentity } from '../store/identities.js';
import type { Store } from '../store/store.js';
import { tokensWithKey } from '../store/tokens.js';
import { readPage } from '../transcript/pages.js';
import { countContents, type LogQuery, prunable, recordedClients, showRecord } from '../transcript/query.js';
import { type SearchQuery, searchRecords } from '../transcript/search.js';
import { change, query } from './row.js';

const filters = z
  .object({
    client: z.string(),
    key: z.string(),
    kind: z.int(),
    decision: z.enum(['allow', 'deny']),
    since: z.number(),
    until: z.number(),
    changes: z.boolean(),
    after: z.int(),
    before: z.int(),
  })
  .partial()
  .extend({ limit: z.int().min(1).max(1000).default(50) });

const asPubkey = (text: string): string | undefined =>
  isHex32(text.toLowerCase()) || /^npub1\w{58}$/i.test(text) ? parsePubkey(text) : undefined;

/** The transcript outlives pairings, and also names apps that were refused one. */
function clientFilter(store: Store, text: string): Pick<LogQuery, 'client' | 'identity'> {
  const client = asPubkey(text);
  if (client) return { client };
  try {
    const pairings = resolveClients(store, text);
    // In `KEY@IDENTITY`. A name may have an @ too, and its pairings need not share an identity.
    const [identity, another] = text.includes('@') ? new Set(pairings.map((it) => it.identity)) : [];
    return { client: pairings.map(({ pubkey }) => pubkey), identity: another ? undefined : identity };
  } catch (error) {
    const [recorded, another] = /^[0-9a-f]{8,}$/i.test(text) ? recordedClients(store, text.toLowerCase()) : [];
    if (error instanceof Failure && recorded && !another) return { client: recorded };
    throw error;
  }
}

/** A token's records are filed under the token, so those of one of its keys, past or present, are searched for. */
function tokenKeyFilter(store: Store, text: string): Pick<SearchQuery, 'client' | 'askedBy'> | undefined {
  const key = asPubkey(text) ?? text.toLowerCase();
  if (!/^[0-9a-f]{8,64}$/.test(key)) return undefined;
  const clients = listClients(store);
  const tokens = clients.flatMap(({ isToken, pubkey }) => (isToken ? pubkey : []));
  const isTaken = clients.some((it) => it.name.toLowerCase() === key || (it.isToken && it.pubkey.startsWith(key)));
  const filed = recordedClients(store, key);
  if (tokens.length === 0 || isTaken || (filed.length > 0 && tokensWithKey(store, key).length === 0)) return undefined;
  return { client: [...filed, ...tokens], askedBy: key };
}

function toQuery(store: Store, { client, key, ...rest }: z.output<typeof filters>): SearchQuery {
  return {
    ...rest,
    ...(client !== undefined && (tokenKeyFilter(store, client) ?? clientFilter(store, client))),
    ...(key !== undefined && { identity: asPubkey(key) ?? resolveIdentity(store, key).pubkey }),
  };
}

function requirePast(before: number, now: number): number {
  if (before <= now) return before;
  const fix = 'Give a date that has passed, or "now" if you do mean everything.';
  throw new Failure(`${formatLocalTime(before)} is in the future, so every event would be pruned. ${fix}`, 'usage');
}

export const logActs = {
  /**
   * Oldest first: the newest `limit` matches, or the first `limit` past `after`. It reads only a short stretch, so call
   * it again from `next` until it is `done`.
   */
  'log.search': query(
    'login',
    filters.extend({ search: z.string().max(1000).optional() }),
    ({ store }, { search, ...params }) => searchRecords(store, { ...toQuery(store, params), search }),
  ),

  'log.show': query('login', z.object({ id: z.string() }), ({ store }, { id }) => showRecord(store, id)),

  /** Comes before `log.page`. The daemon signs what it has not signed yet, so that the head is the newest record. */
  'log.begin': query('terminal', z.object({}), ({ running, transcript, vault }) => {
    if (running) transcript.tryCheckpoint();
    return { auditKey: vault.auditPubkey };
  }),

  'log.page': query(
    'terminal',
    z.object({ after: z.number().optional(), purpose: z.enum(['verify', 'export']).optional() }),
    ({ store }, { after, purpose }) => readPage(store, after, purpose),
  ),

  /** What `log.prune` would do. It is no parameter of that method, which an older daemon would ignore, and prune. */
  'log.prunable': query('terminal', z.object({ before: z.number() }), ({ store, now }, { before }) => ({
    count: prunable(store, requirePast(before, now())).count,
    total: countContents(store),
  })),

  'log.prune': change('terminal', z.object({ before: z.number() }), async ({ transcript, now }, { before }) => ({
    pruned: await transcript.prune(requirePast(before, now())),
  })),
};
