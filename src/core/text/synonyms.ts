import { fold, unquote } from './words.js';

const ON = ['on', 'true', 'yes', 'enable', 'enabled'];
const OFF = ['off', 'false', 'no', 'disable', 'disabled'];

/** The other words for a choice. They count only where that choice is offered. */
const SYNONYMS = new Map([
  ['allow', ['allowed', 'approve', 'approved', 'accept', 'accepted', 'permit', 'permitted']],
  ['deny', ['denied', 'reject', 'rejected', 'refuse', 'refused', 'block', 'blocked']],
  ['on', ON],
  ['true', ON],
  ['off', OFF],
  ['false', OFF],
  ['jsonl', ['json', 'json lines', 'ndjson']],
  ['debug', ['verbose', 'trace']],
  ['info', ['information']],
  ['warn', ['warning']],
  ['silent', ['off', 'none', 'quiet']],
  ['pending', ['waiting']],
  ['locked', ['lock']],
  // "Never" is no word for "forever": it is the opposite wherever something is kept or remembered.
  ['forever', ['always', 'permanent', 'permanently', 'indefinite', 'indefinitely', 'unlimited', 'infinite']],
  ['never', ['none', ...OFF]],
]);

/** What is left of a word without its case, its plural and whatever joins its parts. */
const stem = (text: string): string => fold(unquote(text)).replace(/s(?![a-z])|[ _-]/g, '');

/** The one of `choices` that the text means, in any case or by a synonym. A typo or a part of a word means none. */
export function matchChoice<Choice extends string>(text: string, choices: readonly Choice[]): Choice | undefined {
  const wanted = stem(text);
  const means = (word: string) => stem(word) === wanted;
  return choices.find(means) ?? choices.find((choice) => SYNONYMS.get(choice)?.some(means));
}
