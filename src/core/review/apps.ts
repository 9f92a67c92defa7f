// What the owner is told of a paired app, by the commands, the TUI and the page.

import { formatDuration } from '../text/duration.js';
import { clientLabel } from '../text/visible.js';
import { count } from '../text/words.js';
import { ago } from './waiting.js';

/** As much of an app as these words need. */
interface App {
  pubkey: string;
  key: string;
  state: string;
  transport: string;
  pairedAt: number;
  usedAt: number | null;
  greetedUntil: number | null;
  token: { keys: number; expiresAt: number | null } | null;
}

/** How long the owner waits to hear from an app that has just been greeted. One in the foreground answers at once. */
export const ANSWER_MS = 2500;

export const answerText = (
  { answered, greetedUntil }: { answered: boolean; greetedUntil: number | null },
  now: number,
) => (answered ? 'The app has answered.' : silenceText(greetedUntil ?? 0, now));

/** Of an app that was paired by its URI and has not spoken. `until` is when we stop greeting it. */
export function silenceText(until: number, now: number): string {
  return now < until
    ? `It has not answered yet. Bring its login screen to the front: bunkerd keeps calling for ${formatDuration(Math.ceil((until - now) / 60_000) * 60_000, 1)}.`
    : 'It never answered. Open its login screen, and pair it again.';
}

export const agoText = (time: number | null, now: number): string => (time === null ? 'never' : ago(time, now));

const lastTime = (time: number, now: number): string => (now - time < 60_000 ? 'just now' : ago(time, now));

export function usedText({ usedAt, greetedUntil }: App, now: number): string {
  if (greetedUntil !== null) return 'no answer yet';
  return usedAt === null ? 'never used' : `used ${lastTime(usedAt, now)}`;
}

/** When a token ends or ended, such as `in 29d 23h`. */
export function expiryText({ token }: { token: { expiresAt: number | null } | null }, now: number): string {
  const expiresAt = token?.expiresAt ?? null;
  if (expiresAt === null || expiresAt <= now) return agoText(expiresAt, now);
  return `in ${formatDuration(Math.ceil((expiresAt - now) / 1000) * 1000)}`;
}

export const revokedLast = (a: App, b: App): number => Number(a.state === 'revoked') - Number(b.state === 'revoked');

export function ruleTexts({ state, rules }: { state: string; rules: { description: string }[] }): string[] {
  if (state === 'revoked') return ['It is revoked: every request is refused.'];
  return rules.length > 0 ? rules.map(({ description }) => description) : ['None: every request asks.'];
}

/** The facts of its pairing, each label with any number of values. */
export const pairingFacts = (app: App & { relays: string[] }, now: number): [label: string, values: string[]][] => [
  [app.token ? 'Made' : 'Paired', [`${lastTime(app.pairedAt, now)}, with your key “${app.key}”`]],
  ['Token', app.token ? [`${count(app.token.keys, 'client key')} connected with its URI`] : []],
  app.token ? ['Expires', [expiryText(app, now)]] : ['Its key', [app.pubkey]],
  ['Address', [app.transport]],
  ['Relays', app.relays],
];

/** What an app that is paired anew keeps of its other pairings. */
export const KEEPS = 'what it was given by invites, as pairings of their own';

/** The label of an app that is not paired yet. */
export const claimantLabel = ({ pubkey, claims: { name } }: { pubkey: string; claims: { name?: string } }): string =>
  clientLabel({ pubkey, name: name ?? '', namedBy: name ? 'app' : 'nobody' });

export const previewWarnings = ({ replaces, warnings }: { replaces: string | null; warnings: string[] }): string[] =>
  replaces ? [`This replaces its earlier pairing (${replaces}) and its rules.`, ...warnings] : warnings;

type Claimant = Parameters<typeof claimantLabel>[0] & { key: string; relays: string[]; otherPairings: number };

/** The facts of an app that asks to pair, each label with any number of values. */
export const previewFacts = (app: Claimant): [label: string, values: string[]][] => [
  ['App', [claimantLabel(app)]],
  ['Key', [`signs as “${app.key}”`]],
  ['Keeps', app.otherPairings > 0 ? [KEEPS] : []],
  ['Relays', app.relays],
  ['Its key', [app.pubkey]],
];
