// A profile overwrites the last one, so what it means is how it differs from that.

import type { EventTemplate } from '../nostr/event.js';
import { parseJson } from '../text/json.js';
import { visibleStart } from '../text/visible.js';
import type { Background, Kind, Occasion } from './kind.js';
import { count, jsonObject, listed, type Meaning, NO_EARLIER, syncAdvice } from './words.js';

/**
 * The first name that a JSON object gives twice at its top level, however it is escaped. Parsers disagree about which
 * of the values counts, and `JSON.parse` hides all but the last. `json` must be valid.
 */
function repeatedField(json: string): string | undefined {
  const names = new Set<string>();
  let depth = 0;
  let lastString = '""';
  for (let at = 0; at < json.length; at++) {
    const character = json[at];
    if (character === '"') {
      const start = at++;
      while (at < json.length && json[at] !== '"') at += json[at] === '\\' ? 2 : 1;
      lastString = json.slice(start, at + 1);
    } else if (character === '{') depth++;
    else if (character === '}') depth--;
    else if (character === ':' && depth === 1) {
      const name = String(JSON.parse(lastString));
      if (names.has(name)) return name;
      names.add(name);
    }
  }
  return undefined;
}

const FIELDS = new Map([
  ['lud16', 'the lightning address'],
  ['lud06', 'the lightning address (LNURL)'],
  ['nip05', 'the NIP-05 address'],
  ['name', 'the name'],
  ['display_name', 'the display name'],
  ['about', 'the bio'],
  ['picture', 'the picture'],
  ['banner', 'the banner'],
  ['website', 'the website'],
]);

function profileFields(content: string): Map<string, string> | undefined {
  const fields = jsonObject(content);
  if (!fields) return undefined;
  const set = Object.entries(fields).filter(([, value]) => value !== '' && value !== null);
  return new Map(set.map(([key, value]) => [key, typeof value === 'string' ? value : JSON.stringify(value)]));
}

function profileMeaning({ event, previous }: Occasion): Meaning {
  const next = profileFields(event.content);
  if (!next) return ['Profile: replaces it with something that is not a profile'];
  const last = previous && profileFields(previous.content);
  // Where the money goes comes first, so that no number of other changes pushes it out of the summary.
  const changed = [...new Set([...FIELDS.keys(), ...next.keys(), ...(last?.keys() ?? [])])].filter(
    (key) => next.get(key) !== last?.get(key),
  );
  const label = (key: string) => FIELDS.get(key) ?? `“${visibleStart(key, 24)}”`;
  const verb = (key: string) => (!next.has(key) ? 'removes' : last?.has(key) ? 'changes' : 'sets');
  const details = listed(changed, (key) => {
    const values = [last?.get(key), next.get(key)].flatMap((value) => (value ? visibleStart(value, 120) : []));
    return `${verb(key).replace(/^./, (letter) => letter.toUpperCase())} ${label(key)}: ${values.join(' → ')}`;
  });
  const repeated = repeatedField(event.content);
  if (repeated !== undefined) {
    return [`Profile: gives ${label(repeated)} more than once`, 'Apps differ in which value they use.', ...details];
  }
  const [first, second] = changed;
  if (first === undefined && last && repeatedField(previous.content) !== undefined) {
    return ['Profile: keeps the last value of a field that was given more than once'];
  }
  if (first === undefined) return last ? ['Profile: no change'] : ['Profile: replaces it with an empty one'];
  let summary = `Profile: ${verb(first)} ${label(first)}`;
  if (changed.length > 2) summary += `, and ${count(changed.length - 1, 'other field')}`;
  else if (second) summary += `, ${verb(second)} ${label(second)}`;
  return [summary, ...details, !last && NO_EARLIER];
}

/** A form that was never filled in leaves blanks, nulls and unticked boxes. */
const isBlank = (value: unknown): boolean =>
  typeof value === 'object' ? Object.keys(value ?? {}).length === 0 : value === false || String(value).trim() === '';

function filledFields({ content }: EventTemplate): Map<string, string> {
  const profile = parseJson(content);
  const fields = typeof profile === 'object' && profile !== null ? Object.entries(profile) : [];
  const filled = fields.filter(([, value]) => !isBlank(value));
  return new Map(filled.map(([name, value]) => [name, typeof value === 'string' ? value : '']));
}

/** What a profile calls its author. */
export function profileName(profile: EventTemplate): string | undefined {
  const fields = filledFields(profile);
  return (fields.get('display_name') || fields.get('name') || fields.get('displayName'))?.trim();
}

const repeatsField = ({ content }: EventTemplate): boolean =>
  jsonObject(content) !== undefined && repeatedField(content) !== undefined;

function profileWarning(event: EventTemplate, { previous, madeHere, synced }: Background): string | undefined {
  if (repeatsField(event)) {
    return 'This profile gives a field more than once, so apps may read another value, such as another lightning address.';
  }
  const after = filledFields(event);
  const isEmpty = after.size === 0;
  if (!previous) {
    if (madeHere || profileName(event)) return undefined;
    return `This profile ${isEmpty ? 'is an empty form' : 'has no name'} and would replace any that you have. ${syncAdvice(synced)}`;
  }
  const before = filledFields(previous);
  const lost = [...before.keys()].filter((name) => !after.has(name)).length;
  const faults = isEmpty && before.size > 0 ? ['is an empty form'] : [];
  if (['lud16', 'lud06'].some((name) => before.get(name) !== after.get(name))) {
    faults.push('changes your lightning address, where zaps are paid');
  }
  if (before.get('nip05') !== after.get('nip05')) faults.push('changes your NIP-05 address, by which people know you');
  if (repeatsField(previous)) faults.push('cannot be fully compared with the last one, which gave a field twice');
  if (lost > before.size / 2) faults.push(`drops ${lost} of the ${before.size} fields in the last one`);
  return faults.length > 0 ? `This profile ${faults.join(', and ')}.` : undefined;
}

/** What makes a row the profile: its words, its guard, and the keeping of its versions. */
export const profile: Kind = {
  part: 'profile',
  title: 'Profile',
  measure(event) {
    const entries = filledFields(event).size;
    return { entries, size: count(entries, 'field') };
  },
  words: profileMeaning,
  guards: { profile: profileWarning },
};
