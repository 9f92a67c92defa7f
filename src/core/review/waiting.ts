// What the owner is told of requests that wait, or did. The CLI, the TUI and the page share these words.

import { formatDuration } from '../text/duration.js';
import { count } from '../text/words.js';

/** Most apps give up after this long, and tell nobody. */
const PATIENCE_MS = 30_000;

export const isAbandoned = ({ askedAt }: { askedAt: number }, now: number): boolean => now - askedAt >= PATIENCE_MS;

export const ago = (time: number, now: number): string => `${formatDuration(Math.max(1000, now - time), 1)} ago`;

export const ABANDONED = `The app has probably stopped waiting: most give up after ${formatDuration(PATIENCE_MS)}.`;

type Asked = { state: string; ruleWouldHelp: boolean };

/** That, and what to do about it. `howToAllow` names the way to a rule, such as "Press A". */
export function abandonedLines({ state, ruleWouldHelp }: Asked, howToAllow: string, command?: string): string[] {
  if (state !== 'asking') return [ABANDONED, 'If nothing happens in the app, try again there.'];
  if (!ruleWouldHelp) return [ABANDONED, 'Try again in the app, and approve the new request at once.'];
  const advice = `${howToAllow} to allow this for a while, then try again in the app`;
  return command ? [ABANDONED, `${advice}:`, `  ${command}`] : [ABANDONED, `${advice}.`];
}

/** What a row of the inbox waits for, if that is not just the owner's word. */
export function stateText({ state, route }: { state: string; route: string }, givenUp: boolean): string | false {
  if (state === 'locked') return 'waiting for unlock';
  if (state === 'signing') return route === 'local' ? 'signing' : 'waiting for the device';
  return givenUp && 'app gave up?';
}

/** How many waiting requests a change of rules allowed, and how many it denied. */
export interface Settled {
  allowed: number;
  denied: number;
  /** How many of those that it allowed their app has probably given up on. */
  abandoned: number;
}

/** Nothing, if it settled none. `noun` is what they are called. */
export function settledLines({ allowed, denied, abandoned }: Settled, noun = 'waiting request'): string[] {
  if (allowed + denied === 0) return [];
  const ways = [allowed > 0 && `${allowed} allowed`, denied > 0 && `${denied} denied`].filter(Boolean).join(', ');
  const which = abandoned === allowed ? '' : ` for ${abandoned} of them`;
  return [
    `That settled ${count(allowed + denied, noun)}: ${ways}.`,
    ...(abandoned > 0 ? [`The app has probably stopped waiting${which}. If nothing happened there, try again.`] : []),
  ];
}

export const SHOWN_EXPIRED = 3;

export const TRY_AGAIN = 'Try again in the app if you still want that.';

/** `expired` is newest first, and not empty. */
export function expiredText(expired: { at: number }[], more: boolean, now: number): string {
  const when = `${expired.length > 1 ? 'the last ' : ''}${ago(expired[0]?.at ?? now, now)}`;
  return `${more ? 'Over ' : ''}${count(expired.length, 'request')} expired with no answer, ${when}.`;
}

/** With less time left than this, a request's clock stands out. */
export const URGENT_MS = 30_000;

export function timeLeft(ms: number): string {
  const seconds = Math.max(0, Math.ceil(ms / 1000));
  return seconds >= 3600 ? formatDuration(ms, 1) : `${Math.floor(seconds / 60)}:${`${seconds % 60}`.padStart(2, '0')}`;
}
