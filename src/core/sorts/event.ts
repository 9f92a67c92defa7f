import * as z from 'zod';
import { Failure, OPENING } from '../failure.js';
import type { Occasion } from '../kinds/kind.js';
import { loginLapsesAt, readLogin } from '../kinds/logins.js';
import { kindRow } from '../kinds/table.js';
import { type Meaning, oneOf, quoted, utcTime } from '../kinds/words.js';
import { type EventTemplate, isAddressable, NOSTR_CONNECT_KIND } from '../nostr/event.js';
import { verifyHash } from '../nostr/schnorr.js';
import { formatDuration } from '../text/duration.js';
import { isObject, MAX_JSON_DEPTH, parseJson } from '../text/json.js';
import { checkTemplateLimits } from '../v0/limits.js';
import { SIGNING_SPEC, type SigningRequest, signingRequest } from '../v0/request.js';
import { checkSigned } from '../v0/signer.js';
import { contextSchema, parseTemplate, templateSchema } from '../v0/template.js';
import type { ReviewFacts, Sort } from './sort.js';

const authorSchema = z.object({ pubkey: z.string().nullish() });

/**
 * The params of `sign_event`, with the date, tags and content that its template leaves out or gives as null.
 * `date` is called only if it is `undated`. Any other fault is left for `parseSignParams` to name.
 */
export function completeSignParams(params: string[], date: () => number): { params: string[]; undated: boolean } {
  const given = parseJson(params[0] ?? '');
  if (!isObject(given)) return { params, undated: false };
  const { created_at = null, tags = null, content = null } = given;
  if (![created_at, tags, content].includes(null)) return { params, undated: false };
  const whole = { ...given, created_at: created_at ?? date(), tags: tags ?? [], content: content ?? '' };
  return { params: params.with(0, JSON.stringify(whole)), undated: created_at === null };
}

/** `author` is the template's `pubkey`, if it has one. Its `id` and `sig` are ignored. */
export function parseSignParams([json = '']: string[]): { template: EventTemplate; author: string | undefined } {
  const value = parseJson(json);
  if (value === undefined) {
    throw new Failure(`${OPENING.malformed} event: it is not JSON, or nests more than ${MAX_JSON_DEPTH} deep`);
  }
  const template = parseTemplate(value);
  const { data } = authorSchema.safeParse(value);
  if (!data) throw new Failure(`${OPENING.malformed} event: pubkey must be a string`);
  return { template, author: data.pubkey?.toLowerCase() || undefined };
}

function plainMeaning({ event: { kind } }: Occasion): Meaning {
  const replaces = kind >= 10_000 && kind < 20_000;
  return [
    `Sign an event of kind ${kind}`,
    'bunkerd cannot say what this means. Read its content and tags.',
    replaces && 'Events of this kind replace an earlier one.',
  ];
}

/** Whatever its title, an addressable event takes the place of the one with the same `d` tag. */
function replacing([summary, ...details]: Meaning, { tags }: EventTemplate): Meaning {
  const ids = tags.filter(([name]) => name === 'd').map(([, value = '']) => value);
  const id = oneOf(ids, quoted, quoted(''));
  const which = summary.endsWith(id) ? '' : ` with d ${id}`;
  return [`${summary}, replacing any earlier one${which}`, ...details];
}

function knownMeaning(occasion: Occasion): Meaning {
  const { words: known = plainMeaning, part } = kindRow(occasion.event.kind);
  const meaning: Meaning = typeof known === 'string' ? [known] : known(occasion);
  const { event } = occasion;
  return isAddressable(event.kind) && part !== 'list' ? replacing(meaning, event) : meaning;
}

function eventMeaning(occasion: Occasion): Meaning {
  try {
    return knownMeaning(occasion);
  } catch {
    // JSON content can be nested deeper than the stack. The owner still gets the content and tags to judge by.
    return plainMeaning(occasion);
  }
}

const CLOCK_SKEW_MS = 10 * 60_000;

const text = z.string();

/** All the text in an event. */
export const eventText = ({ content, tags }: EventTemplate): string => `${content}\n${tags.flat().join('\n')}`;

function ageOfCopy({ previous, checkedAt, madeHere, now }: ReviewFacts): string | undefined {
  if (!previous || checkedAt === undefined) return undefined;
  const ago = (time: number) => `${formatDuration(Math.max(1000, now - time), 1)} ago`;
  const copy = `Compared with our copy, written ${ago(previous.created_at * 1000)}`;
  if (checkedAt !== null) return `${copy} and last checked against your relays ${ago(checkedAt)}.`;
  return madeHere ? `${copy}.` : `${copy} and never checked against your relays: see \`bunkerd key sync\`.`;
}

/** Signing an event. */
export const eventSort: Sort<SigningRequest, 'sign_event'> = {
  spec: SIGNING_SPEC,
  methods: ['sign_event'],
  methodOf: () => 'sign_event',

  complete: completeSignParams,
  parse(_, params, { id, signer, review_context }) {
    const { template, author } = parseSignParams(params);
    return { request: signingRequest(id, signer.pubkey, template, review_context), author };
  },
  substance: ({ event_template: { kind, content, tags } }) => [kind, content, tags],

  check(request, route) {
    checkTemplateLimits(request.event_template, route.limits);
    route.fits?.(request);
  },
  smallest: (_, { kind = 0 }, { id, signer, review_context }) =>
    signingRequest(id, signer.pubkey, { kind, created_at: 0, content: '', tags: [] }, review_context),
  intrusion: ({ event_template: { kind } }, traffic) =>
    kind === NOSTR_CONNECT_KIND && traffic.isCarrier() ? `signs kind ${kind}` : undefined,

  narrowedBy: 'kinds',
  traits({ event_template: event }) {
    const { login } = kindRow(event.kind);
    return { kind: event.kind, login: login && readLogin(event, login) };
  },
  describeScope: (_, kinds) => `signing ${kinds}`,
  reveals: () => false,
  event: (request) => request.event_template,
  outgoing: (request) => eventText(request.event_template),

  meaning({ event_template: event, signer }, facts) {
    const ahead = event.created_at * 1000 - facts.now;
    const dated =
      Math.abs(ahead) > CLOCK_SKEW_MS &&
      `Dated ${formatDuration(Math.abs(ahead))} in the ${ahead > 0 ? 'future' : 'past'}.`;
    const [summary, ...details] = eventMeaning({ ...facts, event, self: signer.pubkey });
    return [summary, ageOfCopy(facts), ...details, dated];
  },
  lapsesAt({ event_template: event }) {
    const { login } = kindRow(event.kind);
    return login && loginLapsesAt(event, login);
  },
  shown: ({ event_template: { kind, created_at, content, tags } }) => ({
    sections: [
      { title: 'Content', text: content },
      { title: 'Tags', items: tags },
    ],
    fields: [{ label: 'Event', text: `kind ${kind}, dated ${utcTime(created_at)}` }],
  }),

  kept: z.object({
    spec: z.literal(SIGNING_SPEC),
    id: text,
    signer: z.object({ pubkey: text }),
    event_template: templateSchema,
    review_context: contextSchema,
  }),

  async perform(request, signer, call) {
    // What a device returns has been through @noble/curves by now, which is too slow for a local key's pace.
    const event = checkSigned(request, await signer.sign(request, call), verifyHash);
    return { result: JSON.stringify(event), event };
  },
};
