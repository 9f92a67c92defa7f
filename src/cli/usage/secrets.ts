// People paste secrets in the wrong place. An argument is kept in the shell's history, and other users can list it.

import { Failure } from '../../core/failure.js';

const HISTORY =
  "it may now be in your shell's history, and other users of this machine could see it. Remove it from there " +
  '(in bash, `history -d NUMBER`).';

const SHORTEST_SEED = 12;

async function holdsSeed(text: string): Promise<boolean> {
  const words = text.toLowerCase().match(/[^\s\d,.;:()"'“”=-]+/g) ?? [];
  if (words.length < SHORTEST_SEED) return false;
  const { wordlist } = await import('@scure/bip39/wordlists/english.js');
  const marks = words.map((word) => (wordlist.includes(word) ? 'x' : ' ')).join('');
  return marks.includes('x'.repeat(SHORTEST_SEED));
}

/** Stops before any command can take a secret for a name, a path or a search, and so store or print it. */
export async function refuseSecrets(args: string[]): Promise<void> {
  const text = args.join(' ');
  const isKey = /(?:nsec|ncryptsec)1[02-9ac-hj-np-z]{12}|walletconnect:\S*secret=/i.test(text);
  if (!isKey && !(await holdsSeed(text))) return;
  throw new Failure(
    `An argument holds ${isKey ? 'a secret key' : 'seed words'}, so nothing was done.\nWarning: ${HISTORY}\n` +
      'To import a key, run `bunkerd key import NAME` and paste it when asked. To name one, use its npub.',
    'usage',
  );
}

/** For a command that has failed, where only its place says that an argument was a secret. */
export function secretWarning(args: string[]): string | undefined {
  const [command = '', next = '', ...rest] = args;
  if (command === 'key' && /^(?:import|new|add)$/.test(next) && rest.some((arg) => /[0-9a-f]{64}/i.test(arg))) {
    return `Warning: if that hex is a secret key, ${HISTORY}`;
  }
  if (/^(?:sign|fetch)$/.test(command) && args.some((arg) => /bunker:\/\//i.test(arg))) {
    return `Warning: a token goes in BUNKERD_URI, never in an argument. Rotate this one: ${HISTORY}`;
  }
  const isPassphrase =
    (/^(?:unlock|passphrase|init)$/.test(command) && /^[^-]/.test(next)) ||
    args.some((arg) => /^--pass(?:word|phrase)?(?:=|$)/.test(arg));
  return isPassphrase ? `Warning: a passphrase is never an argument. If you gave one, ${HISTORY}` : undefined;
}

/** An error may repeat an argument. Hex could be a secret key, and so could the value of an option that we lack. */
export function withoutSecrets(text: string, args: string[]): string {
  const given = args.join(' ').toLowerCase();
  return text
    .replace(/\bbunker:\/\/[0-9a-f]{64}[^\s'"]*/gi, 'bunker://…')
    .replace(/\b(nsec1|ncryptsec1|secret=)[^\s&'"]{6,}/gi, '$1…')
    .replace(/[0-9a-f]{64}/gi, (hex) => (given.includes(hex.toLowerCase()) ? `${hex.slice(0, 8)}…` : hex))
    .replace(/(unknown option '[^=\n]*=).*'/, "$1…'");
}
