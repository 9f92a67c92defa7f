import { Failure } from '../failure.js';
import { eachKind } from '../kinds/ranges.js';
import { CIPHER_METHODS } from '../request/request.js';
import type { RuleSpec } from './rule.js';

export interface Preset {
  name: string;
  description: string;
  /** Allow rules only. With no rule a request asks anyway, and an ask rule would beat every remembered allow. */
  rules: RuleSpec[];
}

const sign = (...kinds: number[]): RuleSpec => ({ effect: 'allow', method: 'sign_event', kinds: eachKind(...kinds) });

const SOCIAL: RuleSpec[] = [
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

export const PRESETS: readonly Preset[] = [
  { name: 'manual', description: 'Ask about every request.', rules: [] },
  {
    name: 'social',
    description: 'Notes, replies, reposts, reactions, lists (private ones too) and relay login. Ask about the rest.',
    rules: SOCIAL,
  },
  {
    name: 'messaging',
    description: 'All of social, and reading and sending private messages (NIP-17). Ask about the rest.',
    rules: [
      ...SOCIAL.filter((rule) => !rule.method.startsWith('nip44')),
      sign(13, 14, 15, 1059),
      sign(10050),
      { effect: 'allow', method: 'nip44_encrypt' },
      { effect: 'allow', method: 'nip44_decrypt' },
    ],
  },
  {
    name: 'bot',
    description: 'Notes only, at most 60 an hour. Ask about the rest.',
    rules: [{ ...sign(1), rate: { count: 60, perMs: 3_600_000 } }],
  },
];

export function findPreset(name: string): Preset {
  const preset = PRESETS.find((it) => it.name === name.trim().toLowerCase());
  if (preset) return preset;
  const names = PRESETS.map((it) => it.name).join(', ');
  throw new Failure(`There is no preset called "${name}". The presets are: ${names}.`, 'usage');
}
