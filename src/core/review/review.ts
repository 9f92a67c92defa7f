import { count, person } from '../kinds/words.js';
import type { ReviewFacts } from '../sorts/sort.js';
import { type KeyRequest, sortOf } from '../sorts/table.js';
import { clientLabel, type Named, safeJson, visible, visibleLines } from '../text/visible.js';

/** What a request means, for the owner. It never holds the text of a cipher request or of a private message. */
export interface Review {
  summary: string;
  details: string[];
  warnings: string[];
  /** Why policy asked. */
  reason: string;
}

const LAPSED = 'This login has run out, so the server will refuse it. Deny it, and try again in the app.';

/** What time alone adds to a review's warnings. */
export const lapseWarnings = (request: KeyRequest, now: number): string[] =>
  now > (sortOf(request).lapsesAt?.(request) ?? Number.POSITIVE_INFINITY) ? [LAPSED] : [];

export function reviewRequest(
  request: KeyRequest,
  { warnings, reason, ...facts }: ReviewFacts & Pick<Review, 'warnings' | 'reason'>,
): Review {
  const [summary, ...details] = sortOf(request).meaning(request, facts);
  const lapsed = lapseWarnings(request, facts.now);
  return { summary, details: details.flatMap((line) => line || []), warnings: [...warnings, ...lapsed], reason };
}

/** One terminal-safe line of a review, before wrapping. `quote` is the app's own text; the rest is ours. */
export type ReviewPart =
  | { role: 'summary' | 'detail' | 'warning' | 'heading' | 'quote'; text: string }
  | { role: 'field'; label: string; text: string };

/** Names that the request itself does not hold. */
interface ReviewNames {
  /** A `clientLabel`. Without it, the name in the request is shown as the app's claim. */
  app?: string;
  key?: string;
  /** How many other paired apps have the same name. */
  namesakes?: number;
}

/** The names in a pending request. */
export function namesOf(it: {
  client: string;
  clientName: string;
  clientNamedBy: Named['namedBy'];
  key: string;
  namesakes: number;
}): Required<ReviewNames> {
  const app = clientLabel({ name: it.clientName, namedBy: it.clientNamedBy, pubkey: it.client });
  return { app, key: it.key, namesakes: it.clientNamedBy === 'nobody' ? 0 : it.namesakes };
}

export const LABEL_WIDTH = 8;

export const field = (label: string, text: string): ReviewPart => ({ role: 'field', label, text });

/** Any number of values under one label, made safe. */
export const fieldList = (label: string, values: string[]): ReviewPart[] =>
  values.map((value, index) => field(index === 0 ? label : '', visible(value)));

function section(heading: string, lines: string[]): ReviewPart[] {
  return [{ role: 'heading', text: heading }, ...lines.map((text): ReviewPart => ({ role: 'quote', text }))];
}

function textSection(title: string, text: string): ReviewPart[] {
  if (text === '') return section(`${title}: none`, []);
  const lines = visibleLines(text);
  const size = count(Buffer.byteLength(text), 'byte');
  return section(`${title} (${lines.length > 1 ? `${count(lines.length, 'line')}, ` : ''}${size})`, lines);
}

function itemSection(title: string, items: unknown[]): ReviewPart[] {
  const heading = items.length === 0 ? `${title}: none` : `${title} (${items.length.toLocaleString('en-US')})`;
  const lines = items.map((item) => safeJson(item));
  return section(heading, lines);
}

/** Warnings come before anything whose length the app controls, so that it cannot push them out of sight. */
export function reviewParts(
  request: KeyRequest,
  review: Review,
  digest: string,
  names: ReviewNames = {},
): ReviewPart[] {
  const { client, client_pubkey, route } = request.review_context;
  const key = [names.key && visible(names.key), person(request.signer.pubkey), `(${visible(route)})`];
  const { sections, fields } = sortOf(request).shown(request);
  return [
    { role: 'summary', text: visible(review.summary) },
    ...review.warnings.map((text): ReviewPart => ({ role: 'warning', text: visible(text) })),
    ...review.details.map((text): ReviewPart => ({ role: 'detail', text: visible(text) })),
    ...sections.flatMap((it) => ('text' in it ? textSection(it.title, it.text) : itemSection(it.title, it.items))),
    field('App', names.app ?? clientLabel({ name: client, namedBy: 'app', pubkey: client_pubkey })),
    // A short key can be imitated with some effort, so an app that shares its name shows the whole of it.
    ...(names.namesakes
      ? [field('', `one of ${names.namesakes + 1} apps with this name; its key is`), field('', visible(client_pubkey))]
      : []),
    field('Key', key.filter(Boolean).join(' ')),
    ...fields.map(({ label, text }) => field(label, visible(text))),
    field('Asked', visible(review.reason)),
    field('Digest', visible(digest)),
  ];
}

export function partText(part: ReviewPart): string {
  if (part.role === 'field') return `${part.label.padEnd(LABEL_WIDTH)}${part.text}`;
  if (part.role === 'warning') return `! ${part.text}`;
  return part.role === 'quote' ? `│ ${part.text}` : part.text;
}

/** The whole review as plain lines. The app's text stands behind a bar, so none of it can pass for ours. */
export function reviewLines(request: KeyRequest, review: Review, digest: string, names?: ReviewNames): string[] {
  return reviewParts(request, review, digest, names).map(partText);
}

/** The parts of a review that has been printed as plain lines, as the transcript's are. */
export function partsOf(lines: string[]): ReviewPart[] {
  return lines.map((text, index): ReviewPart => {
    if (index === 0) return { role: 'summary', text };
    if (text.startsWith('│ ')) return { role: 'quote', text: text.slice(2) };
    if (text.startsWith('! ')) return { role: 'warning', text: text.slice(2) };
    if (/^(Content|Tags)( \(|: none)/.test(text)) return { role: 'heading', text };
    const label = text.slice(0, LABEL_WIDTH);
    return /^\w+ +$/.test(label) ? { role: 'field', label, text: text.slice(LABEL_WIDTH) } : { role: 'detail', text };
  });
}
