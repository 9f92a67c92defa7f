// What the owner is offered and told on remembering, pairing, revoking and locking, in the TUI and on the page.

import { formatLifetime } from '../text/duration.js';
import { answerText } from './apps.js';

export const DURATIONS = [
  { label: '5 minutes', remember: 5 * 60_000 },
  { label: 'an hour', remember: 3_600_000 },
  { label: 'a day', remember: 86_400_000 },
  { label: 'always', remember: 'always' },
] as const;

export const WALLET_MAY = "Read your wallet's key and ecash, and so spend them, wherever its rules let it decrypt.";

export const WALLET = "Marked as your wallet: it may read a wallet's secrets and delete ecash.";

export const SAME_KEY_ON =
  "Only for apps that take the bunker's address for your key. Relays then see your public key, and the key stays in memory while the vault is locked.";

export const NEEDS_SAME_KEY = 'It takes the transport key for yours. If it misbehaves, pair it again with --same-key.';

export const REVOKING = [
  'Its waiting requests are refused, and it needs a new pairing or token to come back.',
  'To stop it only for a while, suspend it instead.',
];

export const LOCKING = [
  'bunkerd forgets your keys until you give the passphrase again.',
  'Apps stay paired, and their requests wait.',
];

/** `known` is the warnings that the owner read before agreeing. */
export function pairedText(
  client: Parameters<typeof answerText>[0] & { said: string; warnings: string[] },
  known: string[],
  now: number,
): string {
  const more = client.warnings.filter((warning) => !known.includes(warning));
  return [client.said, answerText(client, now), ...more].join(' ');
}

/** Of an invite that is no longer open. `paired` is the labels of the apps that used it. */
export const inviteEndText = (paired: string[]): string =>
  paired.length > 0 ? `Paired ${paired.join(', ')}.` : 'The invite has expired or was cancelled.';

/** How long an invite with `left` milliseconds to go is valid, in whole minutes until the last one. */
export const validityText = (left: number): string =>
  `valid ${formatLifetime(left > 60_000 ? Math.ceil(left / 60_000) * 60_000 : Math.ceil(left / 1000) * 1000)}`;

export function inviteText(
  { uses, usesLeft = uses, key, sameKey }: { uses: number; usesLeft?: number; key: string; sameKey?: boolean },
  left: number,
): string {
  const times = uses === 1 ? 'Single use' : `${usesLeft} of ${uses} uses left`;
  return `${times}, ${validityText(left)}, for the key “${key}”${sameKey ? ', which is also its address' : ''}.`;
}
