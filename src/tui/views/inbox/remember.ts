import { describeRemembered } from '../../../core/policy/remember.js';
import { DURATIONS, WALLET_MAY } from '../../../core/review/choices.js';
import { type Entry, rememberingText } from '../../../core/review/entries.js';
import type { KeyRequest } from '../../../core/sorts/table.js';
import { type Line, labelled } from '../../line.js';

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
  entry: Entry,
  request: KeyRequest,
  app: string,
  width: number,
): Line[] {
  const { remember } = DURATIONS[choice] ?? DURATIONS[0];
  const rule = describeRemembered(request, effect, remember);
  const options = DURATIONS.map(({ label }, index): Line[number] =>
    index === choice ? ['tab', ` ● ${label} `] : ` ○ ${label} `,
  );
  return [
    [...(width > 56 ? [['faint', 'For     '] satisfies Line[number]] : []), ...options],
    ...labelled('Rule', rule, width, 'strong'),
    ...labelled('App', app, width),
    ...labelled('Now', rememberingText(entry, effect), width),
  ];
}

/** What marking an app as the owner's wallet means. */
export const walletLines = (app: string, width: number): Line[] => [
  ...labelled('App', app, width, 'strong'),
  ...labelled('May', WALLET_MAY, width),
  ...labelled('Now', 'Approves this too.', width),
];
