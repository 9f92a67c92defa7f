import { count } from '../text/words.js';
import { ABANDONED_APPROVAL, type Settled, settledLines } from './waiting.js';

/** As much of the daemon's report on a decision as the owner is told. */
interface Report {
  failed: { error: string }[];
  reopened: string[];
  abandoned: string[];
  rules: string[];
  settled: Settled;
  allowCommand: string | null;
}

/** What the owner is told after deciding. `howToAllow` names the way to a rule, such as "press A". */
export function decidedText(
  { failed, reopened, abandoned, allowCommand, rules, settled }: Report,
  ruling: { effect: 'allow' | 'deny'; wallet?: boolean },
  summary: string,
  howToAllow: string,
): { text: string; news: 'good' | 'mixed' | 'bad' } {
  const done = ruling.effect === 'allow' ? 'Approved' : 'Denied';
  const effects = [...rules.map((rule) => `New rule: ${rule}.`), ...settledLines(settled, 'other waiting request')];
  const saying = (first: string, news: 'good' | 'mixed' | 'bad' = 'good') => ({
    text: [first, ...effects].join(' '),
    news,
  });
  if (failed[0]) return saying(`${done}, but ${count(failed.length, 'request')} failed: ${failed[0].error}`, 'bad');
  if (reopened.length > 0) {
    return saying(
      `${done}, but ${count(reopened.length, 'result')} held something valuable and must be reviewed again.`,
    );
  }
  if (abandoned.length > 0) {
    const marked = ruling.wallet ? ' It is marked as your wallet.' : '';
    const next = allowCommand ? `, and ${howToAllow} to allow it for a while` : '';
    return saying(`${ABANDONED_APPROVAL}${marked} If nothing happened there, try again in the app${next}.`, 'mixed');
  }
  if (ruling.wallet) return saying(`${done}, and the app is marked as your wallet.`);
  return saying(effects.length > 0 ? `${done}.` : `${done}: ${summary}`);
}
