import { setImmediate as nextTurn } from 'node:timers/promises';
import { decode } from 'nostr-tools/nip19';
import { Failure } from '../../core/failure.js';
import { isHex32 } from '../../core/nostr/event.js';
import type { ChangeRecord } from '../../core/records/record.js';
import { unquote } from '../../core/text/words.js';
import type { Store } from '../store/store.js';
import { readable, showRecord } from './query.js';
import { searchRecords } from './search.js';

function eventIdIn(given: string): string | undefined {
  const text = unquote(given).toLowerCase();
  if (isHex32(text)) return text;
  // Alone, after `nostr:`, or in a client's link.
  const [code] = /\bn(?:ote|event|addr|pub|profile)1\w*/.exec(text) ?? [];
  if (!code) return undefined;
  try {
    const decoded = decode(code);
    if (decoded.type === 'note') return decoded.data;
    if (decoded.type === 'nevent') return decoded.data.id;
  } catch {
    throw new Failure('That note1… or nevent1… has a typo, or was cut short. Copy it again.', 'usage');
  }
  throw new Failure("That names no single event. Give the event's id, its note1… or its nevent1….", 'usage');
}

/** By its number, its request's id or the start of that, or the event that it signed: the last time, if several. */
export async function findRecord(store: Store, id: string, signal: AbortSignal): Promise<number> {
  const search = eventIdIn(id);
  if (!search) return showRecord(store, id).record.seq;
  for (let before: number | undefined; ; await nextTurn()) {
    signal.throwIfAborted();
    const { records, next, done } = searchRecords(store, { search, before, limit: 50 });
    const found = records.findLast((it) => it.type === 'request' && it.eventId === search);
    if (found) return found.seq;
    if (done) break;
    before = next;
  }
  throw new Failure(
    "No record holds that event's id. A denied request or a private message has none, so give its number from `bunkerd log`.",
  );
}

/** The changes with one of the rare actions, newest first. They are found by their filing, and are not yet checked. */
export function changesOf(store: Store, action: string, before = Number.MAX_SAFE_INTEGER): ChangeRecord[] {
  return store
    .sql<{ seq: number; body: string }>(`SELECT seq, body FROM transcript INDEXED BY transcript_by_facet
      WHERE facet IN (SELECT id FROM transcript_facets WHERE decision = '' AND instr(words, ?)) AND seq < ?
      ORDER BY seq DESC`)
    .all(` ${action} `, before)
    .map(({ seq, body }) => readable(seq, body))
    .filter((record): record is ChangeRecord => record.type === 'change' && record.action === action);
}
