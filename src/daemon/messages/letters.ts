// The messages that carry a code. All text but our fixed words passes through `inert`.

import { kindRow } from '../../core/kinds/table.js';
import { fullKey, person } from '../../core/kinds/words.js';
import { valuablesIn } from '../../core/nostr/valuables.js';
import { subjectOf } from '../../core/policy/rule.js';
import { type Entry, entriesOf, groupParts, summaryOf } from '../../core/review/entries.js';
import { field, partText, type ReviewPart, reviewParts } from '../../core/review/review.js';
import { ABANDONED, isAbandoned } from '../../core/review/waiting.js';
import { kindOf, methodOf, sortOf } from '../../core/sorts/table.js';
import { clientLabel, visible, visibleStart } from '../../core/text/visible.js';
import { count } from '../../core/text/words.js';
import type { Uses } from '../parts.js';
import { stageOf, type Waiting } from '../requests/runner.js';
import { clientRef, shortClientRef } from '../store/client-lookup.js';
import { countNamesakes, getClient } from '../store/clients.js';
import type { Covered } from '../store/codes.js';

/** As many senders as one message can name. */
const MAX_PEERS = 120;

function rowOf(ticket: Waiting) {
  const { request, digest, client, identity, askedAt } = ticket;
  const { review } = ticket.state;
  return {
    ticket,
    review,
    id: request.id,
    digest,
    clientRef: clientRef(client),
    identity: identity.pubkey,
    method: methodOf(request),
    peer: subjectOf(request).peer ?? null,
    summary: review.summary,
    warnings: review.warnings,
    state: stageOf(ticket),
    askedAt,
  };
}

type Row = ReturnType<typeof rowOf>;
export type Group = Entry<Row>;

function split(entry: Group): Group[] {
  const peers = [...Map.groupBy(entry.rows, ({ peer }) => peer).values()];
  return Array.from({ length: Math.ceil(peers.length / MAX_PEERS) }, (_, at) => {
    const rows = peers.slice(at * MAX_PEERS, (at + 1) * MAX_PEERS).flat();
    return { id: entry.id, first: rows[0] ?? entry.first, rows };
  });
}

/** Grouped as in the TUI, but no group has more senders than its review can show. */
export const groupWaiting = (tickets: Waiting[]): Group[] => entriesOf(tickets.map(rowOf)).flatMap(split);

// A messenger turns addresses into links, and fetches previews, pictures and the notes that a text refers to. So in
// others' text, the character that would make one is put in brackets: `https[:]//example[.]com`.

const BECH32 = 'npub|nprofile|nevent|note|naddr|nrelay|nembed|noffer|ndebit|lnurl|lno|ln(?:bc|tb)\\w{0,24}';

const ACTIVE = new RegExp(
  [
    // A scheme, a host name and an IP address.
    String.raw`(?<=\p{L}\d{0,9}):(?=[\p{L}\p{N}/?])`,
    String.raw`(?<=[\p{L}\p{M}\p{N}\p{So}_-])[.．｡](?=\p{L}[\p{L}\p{M}\p{N}-])`,
    '(?<=[a-z0-9])。(?=[a-z]{2})',
    String.raw`(?<=\d\.\d{1,3})\.(?=\d{1,3}\.\d)`,
    // References and invoices work without their scheme.
    `(?<=${BECH32})1(?=[02-9ac-hj-np-z]{20})`,
    // Markdown's links, and HTML.
    String.raw`(?<=\]\({0,9})\(`,
    '<(?=[a-z!/])',
    // Our own line, or one that looks like it.
    String.raw`(?<=\byes)\s(?=\s{0,99}(?:\S{0,20}\d|\S{1,20}\s{0,99}$))`,
    // What is already in brackets gets another pair, so that two texts never look the same.
    String.raw`(?<=\[)[:.．｡。1(<\s](?=\])`,
  ].join('|'),
  'giu',
);

/** For one line that is already `visible`. */
export const inert = (line: string): string => line.replace(ACTIVE, '[$&]');

export type LetterParts = Uses<'store' | 'vault' | 'now'>;

export interface Letter {
  covers: Covered;
  expiresAt: number;
  text(code: string): string;
}

/** Of a review, as JSON. Sealed and wrapped, its message stays under the 16 KiB that every relay takes. */
const MAX_REVIEW_BYTES = 5500;
/** Past this many senders, a group shows their keys in short. */
const MAX_FULL_KEYS = 20;
const MAX_LISTED = { apps: 5, summaries: 3 };

const ELSEWHERE = 'so it cannot be approved by message. Review it with `bunkerd pending`, in the TUI or on the page.';
const SECRET_TITLE = 'A request that holds a secret';

const fits = (lines: string[]): boolean => Buffer.byteLength(JSON.stringify(lines)) <= MAX_REVIEW_BYTES;
const isQuoted = ({ role }: ReviewPart): boolean => role === 'heading' || role === 'quote';

function lineOf(part: ReviewPart): string {
  const text = inert(part.text);
  // A messenger's letters are not of one width, so there are no columns.
  return part.role === 'field' ? `${part.label ? `${part.label}: ` : ''}${text}` : partText({ ...part, text });
}

/** What the transcript does not keep, a message or the values of an HTTP request, is not quoted here either. */
const isQuotable = ({ ticket: { request } }: Row): boolean => sortOf(request).kept !== undefined;

/** Even its summary may quote the secret, or spell it as an npub. */
function holdsSecret({ vault }: LetterParts, row: Row): boolean {
  const text = sortOf(row.ticket.request).outgoing(row.ticket.request);
  return vault.containsSecret(text) || (isQuotable(row) && valuablesIn(text).length > 0);
}

const titleOf = (parts: LetterParts, entry: Group): string =>
  entry.rows.some((row) => holdsSecret(parts, row)) ? SECRET_TITLE : inert(visibleStart(summaryOf(entry), 160));

const clientOf = ({ store }: LetterParts, { ticket }: Row) => getClient(store, ticket.client.id) ?? ticket.client;

function withoutQuotes(all: ReviewPart[]): ReviewPart[] {
  const headings = all.flatMap(({ role, text }) => (role === 'heading' ? text : []));
  const said: ReviewPart[] = headings.length > 0 ? [field('Not sent by message', headings.join('; '))] : [];
  return [...all.filter((part) => !isQuoted(part)), ...said];
}

function partsOf(parts: LetterParts, entry: Group): ReviewPart[] {
  const { ticket, review, digest } = entry.first;
  const client = clientOf(parts, entry.first);
  const namesakes = client.namedBy === 'nobody' ? 0 : countNamesakes(parts.store, client.name, client.pubkey);
  const names = { app: clientLabel(client), key: ticket.identity.name, namesakes };
  const own = reviewParts(ticket.request, review, digest, names);
  if (entry.rows.length === 1) return isQuotable(entry.first) ? own : withoutQuotes(own);
  const senders = Map.groupBy(entry.rows, ({ peer }) => peer ?? '');
  const name = senders.size > MAX_FULL_KEYS ? person : fullKey;
  return [
    ...groupParts(entry, own).filter((part) => !isQuoted(part)),
    { role: 'heading', text: 'From' },
    ...[...senders].map(([peer, rows]): ReviewPart => ({ role: 'quote', text: `${name(peer)} ×${rows.length}` })),
  ];
}

/** The whole review, or else as much as may be sent and why that is not all. */
function reviewLines(parts: LetterParts, entry: Group, title: string): { lines: string[]; lacking?: string } {
  const all = partsOf(parts, entry);
  const instead = (why: string) => {
    const who = all.filter((part) => part.role === 'field' && ['App', '', 'Key'].includes(part.label));
    const warnings = all.filter(({ role }) => role === 'warning');
    return { lines: [title, ...[...warnings, ...who].map(lineOf)], lacking: `${why}, ${ELSEWHERE}` };
  };
  if (title === SECRET_TITLE) return instead("It holds a secret key or a wallet's secret, which is never sent");
  if (kindRow(kindOf(entry.first.ticket.request) ?? undefined).plaintext) {
    return instead('It is a private message, whose text is never sent');
  }
  // The app's own text comes last, so that nothing of ours has to be found in or after it.
  const ordered = [...all.filter((part) => !isQuoted(part)), ...all.filter(isQuoted)];
  const lines = fits(ordered.map(({ text }) => text)) ? ordered.map(lineOf) : undefined;
  return lines && fits(lines) ? { lines } : instead('The review is too long to show whole');
}

function covering(rows: Row[], title: string, approves: boolean): Omit<Letter, 'text'> {
  return {
    covers: { title, approves, items: rows.map(({ id, digest }) => ({ id, digest })) },
    expiresAt: rows.reduce((last, { ticket }) => Math.max(last, ticket.expiresAt), 0),
  };
}

/** One request, or one group. The answers are the last lines, so a message that was cut short has none. */
export function reviewLetter(parts: LetterParts, entry: Group): Letter {
  const title = titleOf(parts, entry);
  const { lines, lacking } = reviewLines(parts, entry, title);
  const notes = [
    ...(entry.rows.every((row) => isAbandoned(row, parts.now())) ? [ABANDONED] : []),
    ...(parts.vault.state === 'open' ? [] : ['The bunker is locked. Run `bunkerd unlock` before you approve.']),
  ];
  const approval = (code: string) => (lacking ? [lacking] : [...notes, 'To approve, send:', `yes ${code}`]);
  return {
    ...covering(entry.rows, title, !lacking),
    text: (code) => [...lines, '', ...approval(code), 'To deny, send:', `no ${code}`].join('\n'),
  };
}

const sizeOf = (entries: Group[]): number => entries.reduce((sum, { rows }) => sum + rows.length, 0);

function appLines(parts: LetterParts, entries: [Group, ...Group[]]): string[] {
  const client = clientOf(parts, entries[0].first);
  const alike = [...Map.groupBy(entries, (entry) => summaryOf(entry)).values()];
  const listed = alike.slice(0, MAX_LISTED.summaries).flatMap(([entry, ...same]) => {
    return entry ? `│ ${titleOf(parts, entry)}${same.length > 0 ? ` ×${same.length + 1}` : ''}` : [];
  });
  const others = sizeOf(alike.slice(MAX_LISTED.summaries).flat());
  const warned = entries.filter(({ first }) => first.warnings.length > 0).length;
  return [
    '',
    `${count(sizeOf(entries), 'request')} from ${inert(clientLabel(client))}`,
    ...(warned > 0 ? [`! ${warned} with a warning`] : []),
    ...listed,
    ...(others > 0 ? [`…and ${count(others, 'other')}`] : []),
    `To stop this app, send: suspend ${visible(shortClientRef(parts.store, client))}`,
  ];
}

/** Many requests at once. It shows none of them whole, so its code only denies. */
export function overviewLetter(parts: LetterParts, entries: Group[]): Letter {
  const rows = entries.flatMap((entry) => entry.rows);
  const apps = [...Map.groupBy(entries, ({ first }) => first.clientRef).values()];
  const lines = [
    `${count(rows.length, 'request is', 'requests are')} waiting.`,
    ...apps.slice(0, MAX_LISTED.apps).flatMap(([entry, ...more]) => (entry ? appLines(parts, [entry, ...more]) : [])),
    ...(apps.length > MAX_LISTED.apps ? ['', `…and ${count(apps.length - MAX_LISTED.apps, 'other app')}`] : []),
    '',
    'To review the next few, send: pending',
    'To deny them all, send:',
  ];
  return {
    ...covering(rows, count(rows.length, 'request'), false),
    text: (code) => [...lines, `no ${code}`].join('\n'),
  };
}
