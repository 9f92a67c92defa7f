/** What a message can hold that gives its reader money or an account. */
export type Valuable = 'wallet-key' | 'ecash' | 'wallet-connection' | 'secret-key';

// A message can be JSON inside JSON, so quotes may be escaped. No pattern can run far, however long the text.
const PATTERNS: [Valuable, RegExp][] = [
  // NIP-60: a tag of the wallet, and a field of its tokens.
  ['wallet-key', /"privkey\\{0,7}"\s{0,99}[,:]/],
  ['ecash', /"proofs\\{0,7}"\s{0,99}:\s{0,99}\[|cashu[AB][\w+/-]{20}/],
  // NIP-47, escaped for a URL or not, or only the end of it.
  ['wallet-connection', /nostr.{0,3}walletconnect(?::|%3a)\S{0,9}?[0-9a-f]{32}|[?&]secret=[0-9a-f]{64}/i],
  // Bare hex counts only where it is the whole text: in a sentence or a list it is an id or a public key.
  ['secret-key', /nsec1[02-9ac-hj-np-z]{52}|^\s{0,9}"?[0-9a-f]{64}"?\s{0,9}$/i],
];

export const valuablesIn = (text: string): Valuable[] =>
  PATTERNS.flatMap(([name, pattern]) => (pattern.test(text) ? name : []));

const WORDS: Record<Valuable, string> = {
  'wallet-key': "a wallet's key",
  ecash: 'ecash',
  'wallet-connection': 'a wallet connection string',
  'secret-key': 'a secret key',
};

export const nameValuable = (valuable: Valuable): string => WORDS[valuable];

/** Whether it is something that the owner's wallet needs to read. */
export const isWallets = (valuable: Valuable): boolean => valuable !== 'secret-key';
