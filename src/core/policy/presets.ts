import { Failure } from '../failure.js';
import { eachKind } from '../kinds/ranges.js';
import { matchChoice } from '../text/words.js';
import { CIPHER_METHODS } from '../v0/request.js';
import type { RuleSpec } from './rule.js';

export interface Preset {
  name: string;
  description: string;
  /** Allow rules only. With no rule a request asks anyway, and an ask rule would beat every remembered allow. */
  rules: RuleSpec[];
  /** The rules that each edition added, from the first. A released one never changes: paired apps are known by it. */
  editions: RuleSpec[][];
}

/** Goes up by one in each release that adds to a preset. */
export const PRESET_EDITION = 2;

const sign = (...kinds: number[]): RuleSpec => ({ effect: 'allow', method: 'sign_event', kinds: eachKind(...kinds) });
const withAnyone = (...methods: RuleSpec['method'][]) =>
  methods.map((method): RuleSpec => ({ effect: 'allow', method }));

const SOCIAL_1: RuleSpec[] = [
  sign(1, 1111),
  sign(6, 16),
  sign(7, 17),
  sign(3, 10000, 10002),
  sign(10001, 10003, 10004, 10005, 10015, 10030, 30000, 30003, 30015, 30030),
  sign(10006, 10007, 30002),
  sign(22242),
  // The private part of a list is encrypted to its owner.
  ...CIPHER_METHODS.map((method): RuleSpec => ({ effect: 'allow', method, peer: 'self' })),
];
const SOCIAL_2 = [sign(24242), sign(9734), sign(30078), sign(1234, 30024, 31234), sign(1984), sign(1018), sign(20)];

const MESSAGING_1 = [sign(13, 14, 15, 1059), sign(10050), ...withAnyone('nip44_encrypt', 'nip44_decrypt')];
const MESSAGING_2 = [sign(4), ...withAnyone('nip04_encrypt', 'nip04_decrypt')];

/** A preset's rules as of an edition. A cipher rule with anyone stands in for the one with yourself. */
export function rulesAt({ editions }: Pick<Preset, 'editions'>, edition: number): RuleSpec[] {
  const rules = editions.slice(0, edition).flat();
  return rules.filter(({ method, peer }) => !peer || !rules.some((it) => it.method === method && !it.peer));
}

function preset(name: string, description: string, ...editions: RuleSpec[][]): Preset {
  return { name, description, editions, rules: rulesAt({ editions }, PRESET_EDITION) };
}

const MANUAL = preset('manual', 'Ask about every request.');

export const PRESETS: readonly Preset[] = [
  MANUAL,
  preset(
    'social',
    'Notes, replies, reposts, reactions, pictures, uploads, zap requests, poll votes, reports, drafts, app settings, ' +
      'lists (private ones too) and relay login. Ask about the rest.',
    SOCIAL_1,
    SOCIAL_2,
  ),
  preset(
    'messaging',
    'All of social, and reading and sending private messages (NIP-17 and NIP-04). Ask about the rest.',
    [...SOCIAL_1, ...MESSAGING_1],
    [...SOCIAL_2, ...MESSAGING_2],
  ),
  preset('bot', 'Notes only, at most 60 an hour. Ask about the rest.', [
    { ...sign(1), rate: { count: 60, perMs: 3_600_000 } },
  ]),
];

/** In the order in which they are offered for an app that asks for too little to post. */
export const SUGGESTED_PRESETS: readonly Preset[] = [...PRESETS.filter((it) => it !== MANUAL), MANUAL];

export function findPreset(name: string): Preset {
  const names = PRESETS.map((it) => it.name);
  const meant = names.includes(name) ? name : matchChoice(name, names);
  const found = PRESETS.find((it) => it.name === meant);
  if (found) return found;
  throw new Failure(`There is no preset called "${name}". The presets are: ${names.join(', ')}.`, 'usage');
}
