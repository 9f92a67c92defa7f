/**
 * Text as it is compared with what someone typed: in lower case, without accents, and with straight quotes, plain
 * hyphens and single spaces.
 */
export function fold(text: string): string {
  return text
    .normalize('NFKD')
    .replace(/[\u0300-\u036f]/g, '')
    .toLowerCase()
    .replace(/[‘’‚‛ʼ′]/g, "'")
    .replace(/[“”„‟«»]/g, '"')
    .replace(/[‐‑‒–—−]/g, '-')
    .replace(/\s+/g, ' ');
}

/** A value without the space around it, or the quotes that a shell left on it because they were curly. */
export function unquote(text: string): string {
  const trimmed = text.trim();
  return /^["'‘’‚“”„«](.*)["'‘’“”»]$/s.exec(trimmed)?.[1]?.trim() ?? trimmed;
}

export const formatCount = (amount: number): string => amount.toLocaleString('en-US');

export const count = (amount: number, noun: string, plural = `${noun}s`): string =>
  `${formatCount(amount)} ${amount === 1 ? noun : plural}`;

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
