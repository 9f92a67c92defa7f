// `Accept-Signature`. It reaches us through the app, so it is no more trusted than the app is.

import { type InnerList, isInnerList, parseDictionary } from 'structured-headers';
import { Failure, OPENING } from '../failure.js';

/** A component of a request: a derived one, a header, or one member of a header that is a dictionary. */
export interface Covered {
  name: string;
  key?: string;
}

/** One entry. A parameter that it leaves bare or out is for us to choose, and so are `created` and `expires`. */
export interface Challenge {
  label: string;
  covered: Covered[];
  keyid?: string;
  alg?: string;
  tag?: string;
  nonce?: string;
}

const MAX_LENGTH = 4096;
const MAX_COVERED = 32;
const MAX_NONCE = 256;

export const isLabel = (text: unknown): text is string =>
  typeof text === 'string' && /^[a-z][a-z0-9_.-]{0,63}$/.test(text);

/** The entry, or why it cannot be met. */
function readEntry(label: string, [items, params]: InnerList): Challenge | string {
  if (!isLabel(label) || items.length > MAX_COVERED) return 'has an odd label, or too many components';
  const covered: Covered[] = [];
  for (const [name, given] of items) {
    const key = given.get('key');
    // With `;req`, a signature could pass for that of a response, such as a key directory's.
    if (typeof name !== 'string' || given.size > (isLabel(key) ? 1 : 0)) {
      return 'has a component with a parameter such as ;req';
    }
    const component = isLabel(key) ? { name, key } : { name };
    if (covered.some((it) => it.name === name && it.key === component.key)) return 'names a component twice';
    covered.push(component);
  }
  const challenge: Challenge = { label, covered };
  for (const name of ['keyid', 'alg', 'tag', 'nonce'] as const) {
    const value = params.get(name);
    if (typeof value === 'string') challenge[name] = value;
    else if (value !== undefined && value !== true) return `has a ${name} that is not a string`;
  }
  const { nonce } = challenge;
  return nonce === '' || (nonce?.length ?? 0) > MAX_NONCE ? 'has a nonce that is empty or too long' : challenge;
}

function parse(header: string) {
  try {
    return [...parseDictionary(header.trim())];
  } catch {
    return [];
  }
}

/** What `meet` makes of the first entry that it can meet. It returns text to say why it cannot. */
export function answerChallenge<Met extends object>(header: string, meet: (entry: Challenge) => Met | string): Met {
  const unmet = (why: string) => new Failure(`${OPENING.unmetChallenge}: it ${why}`);
  if (header.length > MAX_LENGTH) throw unmet(`has more than ${MAX_LENGTH} characters`);
  const faults = new Set<string>();
  for (const [label, member] of parse(header)) {
    const entry = isInnerList(member) ? readEntry(label, member) : 'is not a list of components';
    const met = typeof entry === 'string' ? entry : meet(entry);
    if (typeof met !== 'string') return met;
    faults.add(met);
  }
  throw unmet([...faults].join(', or ') || 'is malformed');
}
