import { visible } from '../text/visible.js';
import { count } from '../text/words.js';
import { type Settled, settledLines } from './waiting.js';

/** As much of the daemon's report on a decision as the owner is told. */
interface Report {
  failed: { error: string }[];
  reopened: string[];
  abandoned: string[];
  rules: string[];
  settled: Settled;
  allowCommand: string | null;
}

/**
 * What the owner is told after deciding, on every surface. A screen gives the `summary` that it showed, and its way to
 * a rule, such as "press A". A command gives neither, and is told of commands instead.
 */
export function decidedText(
  { failed, reopened, abandoned, allowCommand, rules, settled }: Report,
  ruling: { effect: 'allow' | 'deny'; wallet?: boolean },
  summary?: string,
  howToAllow?: string,
) {
  const done = ruling.effect === 'allow' ? 'Approved' : 'Denied';
  const effects = [
    ...rules.map((it) => `New rule: ${visible(it)}.`),
    ...settledLines(settled, 'other waiting request'),
  ];
  function saying(news: 'good' | 'mixed' | 'bad', ...opening: string[]) {
    const lines = [...opening, ...effects];
    return { news, lines, text: lines.join(' ') };
  }
  if (failed[0])
    return saying('bad', `${done}, but ${count(failed.length, 'request')} failed: ${visible(failed[0].error)}`);
  if (reopened[0]) {
    const held = reopened[1] ? `${reopened.length} results were not released: each` : 'not released: it';
    const again = summary ? 'That must be reviewed again' : `Review it again with \`bunkerd pending ${reopened[0]}\``;
    return saying('good', `${done}, but ${held} holds something valuable. ${again}.`);
  }
  if (abandoned[0]) {
    const late = `${done}, but the app has probably stopped waiting.${ruling.wallet ? ' It is marked as your wallet.' : ''}`;
    const retry = 'If nothing happened there, try again in the app';
    if (!allowCommand) return saying('mixed', late, `${retry}.`);
    if (howToAllow) return saying('mixed', late, `${retry}, and ${howToAllow} to allow it for a while.`);
    return saying('mixed', late, `${retry}. To allow it for a while first:`, `  ${allowCommand}`);
  }
  if (ruling.wallet) return saying('good', `${done}, and the app is marked as your wallet.`);
  return saying('good', summary && effects.length === 0 ? `${done}: ${summary}` : `${done}.`);
}
