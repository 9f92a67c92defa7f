// Replaceable events overwrite the last one, so what they mean is how they differ from it.
import type { EventTemplate } from '../nostr/event.js';
import { visibleStart } from '../text/visible.js';
import { repeatedField } from './repeated-field.js';
import { brief, count, fullKey, jsonObject, listed, type Meaning, type Subject } from './words.js';

const NO_EARLIER = 'No earlier one was signed here, so there is nothing to compare it with.';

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

export function profileMeaning({ event, previous }: Subject): Meaning {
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

/** `only` names the tags that are the list's entries. Without it, every tag is one. */
export function listMeaning(title: string, only?: string): (subject: Subject) => Meaning {
  const entries = ({ tags }: EventTemplate) =>
    new Set(
      tags
        .filter(([name]) => (only ? name === only : !['d', 'alt', 'client'].includes(name ?? 'd')))
        .map(([name, value, marker]) => `${name} ${value ?? ''}${name === 'r' && marker ? ` (${marker})` : ''}`),
    );
  const show = (entry: string) =>
    entry.startsWith('p ') ? fullKey(entry.slice(2)) : brief(entry.replace(/^(r|relay|server) /, ''));

  return ({ event, previous }) => {
    const next = entries(event);
    const hasPrivate = !only && event.content !== '';
    if (!previous) {
      const size = next.size === 0 && !hasPrivate ? 'an empty one' : count(next.size, 'entry', 'entries');
      return [`${title}: replaces it with ${size}${hasPrivate ? ' and private ones' : ''}`, NO_EARLIER];
    }
    const last = entries(previous);
    const added = [...next].filter((entry) => !last.has(entry));
    const removed = [...last].filter((entry) => !next.has(entry));
    const number = (amount: number) => amount.toLocaleString('en-US');
    const changes = [
      added.length > 0 && `adds ${number(added.length)}${removed.length > 0 ? '' : ` to ${number(last.size)}`}`,
      removed.length > 0 && `removes ${number(removed.length)} of ${number(last.size)}`,
      !only && event.content !== previous.content && `${hasPrivate ? 'rewrites' : 'removes'} the private entries`,
    ].filter(Boolean);
    return [
      `${title}: ${changes.join(', ') || `keeps the same ${count(next.size, 'entry', 'entries')}`}`,
      ...listed(removed, (entry) => `Removes ${show(entry)}`),
      ...listed(added, (entry) => `Adds ${show(entry)}`),
    ];
  };
}
