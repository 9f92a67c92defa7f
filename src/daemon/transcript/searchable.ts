// What a search sees of a record.

import { KNOWN_KINDS, kindName } from '../../core/kinds/table.js';
import { sha256Hex } from '../../core/nostr/event.js';
import { parseContent } from '../../core/records/record.js';
import { httpTarget } from '../../core/records/row.js';
import { sortOf } from '../../core/sorts/table.js';
import { fold } from '../../core/text/words.js';
import { readable } from './query.js';

/** Raise it when `searchable` or `fold` gives something else for a stored record, or `log verify` would fail. */
const REVISION = 1;

/** Differs between two programs that could see different words in one record. */
export const EDITION = sha256Hex(
  JSON.stringify([REVISION, process.versions.unicode, KNOWN_KINDS.map((kind) => [kind, kindName(kind)])]),
).slice(0, 16);

export interface SearchRow {
  seq: number;
  words: string | null;
  kind: number | null;
  body: string;
  content: string | null;
}

export const SEARCH_ROWS = `SELECT t.seq, words, kind, body, content FROM transcript t
  LEFT JOIN transcript_facets f ON f.id = t.facet LEFT JOIN transcript_contents c ON c.seq = t.seq`;

/** Letters that Unicode does not take apart, as people type them without the right keyboard. */
const PLAIN: Record<string, string> = { ß: 'ss', æ: 'ae', œ: 'oe', ø: 'o', ł: 'l', đ: 'd', ı: 'i', ς: 'σ' };

/** White space is of no account to a search, so most text needs only its case changed, which is much quicker. */
export const foldForSearch = (text: string): string =>
  /^\p{ASCII}*$/u.test(text)
    ? text.toLowerCase()
    : fold(text.toWellFormed()).replace(/[ßæœøłđıς]/g, (letter) => PLAIN[letter] ?? letter);

export const wordsIn = (folded: string): string[] => folded.match(/\S+/g) ?? [];

/** The kind may have been given its name since the record was filed. */
export const filedWords = (row: SearchRow): string => `${row.words} ${kindName(row.kind ?? undefined) ?? ''}`;

/** A word matches any part of `text`, the whole of `kind`, or the start of one of `ids`. */
export function searchable(row: SearchRow): { text: string; kind: string; ids: string[] } {
  const record = readable(row.seq, row.body);
  const request = record.type === 'request' ? record : undefined;
  const content = parseContent(row.content);
  const sent = content?.request && sortOf(content.request).outgoing(content.request);
  const sentence = record.type === 'change' ? record.detail : record.reason;
  const ids = [record.client, request?.token, request?.id, request?.eventId, request?.digest, request?.peer];
  return {
    text: foldForSearch(
      [filedWords(row), sentence, content?.review?.summary, sent || (request && httpTarget(request))].join(' '),
    ),
    kind: `${request?.kind ?? ''}`,
    ids: ids.flatMap((id) => id?.toLowerCase() ?? []),
  };
}

const SHORTEST_PREFIX = 6;

export const mayStartId = (word: string): boolean => word.length >= SHORTEST_PREFIX;
