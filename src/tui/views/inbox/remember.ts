import { ruleFor } from '../../../policy/remember.js';
import { describeRule } from '../../../policy/rule.js';
import type { KeyRequest } from '../../../sorts/sorts.js';
import { type Line, labelled } from '../../line.js';

export const DURATIONS = [
  { label: '5 minutes', remember: 5 * 60_000 },
  { label: 'an hour', remember: 3_600_000 },
  { label: 'a day', remember: 86_400_000 },
  { label: 'always', remember: 'always' },
] as const;

export interface Remembering {
  /** The entry that it is about. */
  id: string;
  effect: 'allow' | 'deny';
  /** An index into `DURATIONS`. */
  choice: number;
  /** It makes no rule, but marks the app as the owner's wallet. */
  wallet?: boolean;
}

/** The choice of durations, and the rule that the chosen one would make. */
export function rememberLines(
  { effect, choice }: Remembering,
  request: KeyRequest,
  app: string,
  width: number,
): Line[] {
  const { remember } = DURATIONS[choice] ?? DURATIONS[0];
  const rule = describeRule(ruleFor(request, effect, remember === 'always' ? null : remember), 0);
  const options = DURATIONS.map(({ label }, index): Line[number] =>
    index === choice ? ['tab', ` ● ${label} `] : ` ○ ${label} `,
  );
  const also =
    effect === 'allow'
      ? 'Approves this and settles others like it. Guards still ask.'
      : 'Denies this and others like it.';
  return [
    [...(width > 56 ? [['faint', 'For     '] satisfies Line[number]] : []), ...options],
    ...labelled('Rule', rule, width, 'strong'),
    ...labelled('App', app, width),
    ...labelled('Now', also, width),
  ];
}

/** What marking an app as the owner's wallet means. */
export const walletLines = (app: string, width: number): Line[] => [
  ...labelled('App', app, width, 'strong'),
  ...labelled('May', "Read your wallet's key and ecash, and so spend them, wherever its rules let it decrypt.", width),
  ...labelled('Now', 'Approves this too.', width),
];
