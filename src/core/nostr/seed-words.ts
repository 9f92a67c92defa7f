// Finds BIP-39 seeds in a backup. Their checksum lets one wrong reading in 16 through, so it never chooses between
// readings: the layout does, and the checksum only confirms. No message here repeats a word.

import { wordlist } from '@scure/bip39/wordlists/english.js';
import { validateWords } from 'nostr-tools/nip06';
import { Failure } from '../failure.js';

const LENGTHS = [12, 15, 18, 21, 24];
const SEED_WORDS = new Set(wordlist);
const ONE_LINE = 'Give only the words, in order, on one line.';

/** The words of titles and warnings. Many are seed words too: "keep this seed phrase safe" is nothing else. */
const PROSE = new Set(
  `a account and are at back backup be bip can do for here in is it keep key keys mnemonic must my never no nostr not of
  on or paper phrase place private public recovery safe save secret seed share store the them these this to use wallet
  will with word words write you your`.split(/\s+/),
);

const ROMAN = 'i ii iii iv v vi vii viii ix x xi xii xiii xiv xv xvi xvii xviii xix xx xxi xxii xxiii xxiv'.split(' ');

type Token = string | number;

/** A line, or what a label or a full stop sets apart in one. */
interface Piece {
  text: string;
  tokens: Token[];
  words: string[];
}

const numbersIn = (tokens: Token[]) => tokens.filter((token) => typeof token === 'number');
const isSeed = (words: string[]) => LENGTHS.includes(words.length) && validateWords(words.join(' '));

function pieceOf(text: string): Piece {
  // Digits of another script become NaN, which is refused. Skipping them would read the card across.
  const tokens = (text.match(/\p{L}+|\p{N}+/gu) ?? []).map((token) => (/\p{N}/u.test(token) ? Number(token) : token));
  return { text, tokens, words: tokens.filter((token) => typeof token === 'string') };
}

/** Rewrites each way to number a word, such as `Word 1:`, `1st` or `IV`, as a bare number. */
function withBareNumbers(text: string): string {
  const whereUsual = (within: string, pattern: RegExp, replace: (match: string) => string) =>
    (within.match(pattern)?.length ?? 0) >= 10 ? within.replace(pattern, replace) : within;
  let bare = text.replace(/\d{4}-\d\d-\d\d(?:t[\d:.]+z?)?|\d\d?[./]\d\d?[./]\d{4}|\bm\/44[\dh/]*/g, ' ');
  bare = bare.replace(/(?<=\d)(?:st|nd|rd|th)\b(?: word\b)?/g, '');
  bare = whereUsual(bare, new RegExp(`\\b(?:${ROMAN.join('|')})\\b`, 'g'), (it) => `${ROMAN.indexOf(it) + 1}`);
  bare = whereUsual(bare, /\b(?:seed[ _]?)?(?:word|no|nr|w)[ _.#]{0,3}(?=\d)/g, () => ' ');
  return whereUsual(bare, /(?<=\d)[ \t]*[:=]/g, () => ' ');
}

/** The text without its labels. `undefined` stands where one was. */
function piecesOf(text: string): (Piece | undefined)[] {
  // A comment at the end of a line is set apart as if it had a label.
  const parts = text
    .replace(/#(?<=\p{L} +#)(?= ?\p{L})/gu, '\n:')
    .split(/[\n{}]|(?<=\p{L})[.!?]\s|[(#](?= ?\p{L})|[,;](?=[\p{L} _]{1,30}[:=])/u);
  return parts.flatMap((part) => {
    const pieces = part
      .replace(/^.{0,200}?(?:\b(?:is|are|mnemonic|words|(?:seed|secret|recovery) phrase)\b|\bseed(?= [-–]))/, (lead) =>
        pieceOf(part.slice(lead.length)).words.length >= 12 ? `${lead}:` : lead,
      )
      .split(/[:=]/)
      .map(pieceOf);
    return pieces.flatMap((piece, at) => {
      if (at < pieces.length - 1) return piece.words.length < 12 ? undefined : piece;
      // A number after a label is that label's value.
      return (at > 0 ? piece.words : piece.tokens).length > 0 ? piece : [];
    });
  });
}

/** A piece with a misspelt word still counts, or the rest of its seed could pass for a shorter one. */
function holdsSeedWords({ tokens, words }: Piece): boolean {
  if (words.some((word) => PROSE.has(word) && !SEED_WORDS.has(word))) return false;
  if (tokens.length >= 2 * words.length) return true;
  const telling = words.filter((word) => SEED_WORDS.has(word) && !PROSE.has(word));
  if (words.every((word) => SEED_WORDS.has(word))) return telling.length > 0 || words.length === 1;
  return 2 * telling.length >= words.length;
}

/** The stretches of seed words that no label or prose interrupts. */
function runsOf(pieces: (Piece | undefined)[]): Piece[][] {
  const isLoneWord = (at: number) => pieces[at]?.tokens.length === 1 && SEED_WORDS.has(pieces[at].words[0] ?? '');
  const runs: Piece[][] = [[]];
  for (const [at, piece] of pieces.entries()) {
    if (piece && (holdsSeedWords(piece) || (isLoneWord(at - 1) && isLoneWord(at + 1)))) runs.at(-1)?.push(piece);
    else runs.push([]);
  }
  return runs.map((run) => {
    const [first, ...rest] = run;
    const isTitle = first?.tokens.length === 1 && PROSE.has(first.words[0] ?? '');
    const count = run.flatMap(({ words }) => words).length;
    return isTitle && (rest[0]?.tokens.length !== 1 || !LENGTHS.includes(count)) ? rest : run;
  });
}

/** Each number may stand before or after its word, or in a row above or below a row of words. */
function inOrderOfNumbers(tokens: Token[], words: string[]): string[] {
  const refuse = (why: string) =>
    new Failure(`These seed words are numbered, but ${why}. Check the numbers against your backup.`);
  const numbers = numbersIn(tokens);
  if (numbers.some(Number.isNaN)) throw refuse('not with the digits 0 to 9');
  const shape = tokens.map((token) => (typeof token === typeof tokens[0] ? 'a' : 'b')).join('');
  if (shape.match(/a+b*/g)?.some((group) => group.indexOf('b') * 2 !== group.length)) {
    throw refuse(`not one number to each word (${words.length} words, ${numbers.length} numbers)`);
  }
  const repeated = numbers.find((number, at) => number <= 24 && numbers.indexOf(number) < at);
  if (repeated !== undefined) throw refuse(`number ${repeated} is used twice`);
  const first = numbers.includes(0) ? 0 : 1;
  return words.map((_, at) => {
    const word = words[numbers.indexOf(first + at)];
    if (word === undefined) throw refuse(`number ${first + at} is missing`);
    return word;
  });
}

function checkedWords(words: string[]): string {
  if (!LENGTHS.includes(words.length)) {
    throw new Failure(`That is ${words.length} words. A seed has 12, 15, 18, 21 or 24. ${ONE_LINE}`);
  }
  const unknown = words.findIndex((word) => !SEED_WORDS.has(word));
  if (unknown >= 0) throw new Failure(`Word ${unknown + 1} is not in the English BIP-39 list. Check its spelling.`);
  if (!isSeed(words)) {
    throw new Failure('These seed words have a bad checksum: a word is wrong, or they are out of order.');
  }
  return words.join(' ');
}

/** Whether the words are set in columns, and make a seed when read down them. */
function readsDown(run: Piece[]): boolean {
  const columns = run[0]?.words ?? [];
  // Single spaces, or a comma after every word, are how a list is wrapped. No list is wrapped at two words.
  const hasCells = ({ text }: Piece) => /\p{L}(?:\t|\s\s|\s*[|,;])\s*\p{L}/u.test(text) && !/[,;]\s*$/.test(text);
  const isTable = run.length > 1 && (columns.length === 2 || (columns.length > 2 && run.slice(0, -1).some(hasCells)));
  return isTable && isSeed(columns.flatMap((_, column) => run.flatMap(({ words }) => words[column] ?? [])));
}

function seedsOf(run: Piece[]): string[] {
  const tokens = run.flatMap((piece) => piece.tokens);
  const words = run.flatMap((piece) => piece.words);
  if (tokens.length > words.length) return [checkedWords(inOrderOfNumbers(tokens, words))];
  if (run.every((piece) => isSeed(piece.words))) return run.map((piece) => piece.words.join(' '));
  if (readsDown(run)) {
    throw new Failure(
      `These seed words are in columns with no numbers, so they could be read across or down. ${ONE_LINE}`,
    );
  }
  if (words.length < 24 && run.some((piece) => isSeed(piece.words))) {
    throw new Failure(`One line is a whole seed, and the words beside it could be more of it. ${ONE_LINE}`);
  }
  return [checkedWords(words)];
}

/**
 * The seeds in a text in lower case, as words with single spaces. Throws for one that is damaged or ambiguous.
 * `besideKey` says that the text holds a key in another form, and so may well hold no seed.
 */
export function findSeeds(text: string, besideKey: boolean): string[] {
  const bare = withBareNumbers(text);
  const seeds = runsOf(piecesOf(bare)).flatMap((run) => {
    const words = run.flatMap((piece) => piece.words).length;
    const numbered = Math.min(words, numbersIn(run.flatMap((piece) => piece.tokens)).length);
    return (besideKey ? words >= 11 : words >= 6 || numbered >= 3) ? seedsOf(run) : [];
  });
  if (seeds.length > 0 || besideKey) return seeds;
  // Words of another language, or set apart in a way of their own.
  const whole = pieceOf(bare);
  return LENGTHS.includes(whole.words.length) ? seedsOf([whole]) : [];
}

// What a backup says of its seed. Any passphrase and any path give a valid key, so one that is overlooked gives the
// wrong key with no error. These err on the side of seeing one.

/** A password with another word before its underscore is another service's. */
const PASSPHRASE =
  /pass[ _-]?phrase|(?:(?<!\w)|(?<=(?:seed|mnemonic|bip_?39|nostr|wallet|key)_?))password|(?:13th|25th|extra) word/;
const NOTHING = /^[\s(]*(?:none|null|no|n\/a|empty|blank|false|-*)[\s).]*(?:$|[,;}#])/;

function namesPassphrase(lines: string[]): boolean {
  return lines.some((line, at) => {
    const [before = '', ...afters] = line.split(PASSPHRASE);
    return afters.some((after) => {
      const opensLine = before.trim().split(/\s+/).length <= 2;
      const separator =
        /^(?:[^:=]{0,20}[:=]| is\b)/.exec(after) ?? (opensLine ? /^ *(?:[-–—,;|\t]|$)/.exec(after) : null);
      if (!separator) return false;
      const value = after.slice(separator[0].length);
      const below = /[:=}]/.test(lines[at + 1] ?? '') ? '' : (lines[at + 1] ?? '');
      return !NOTHING.test(value.trim() === '' ? below : value);
    });
  });
}

/** The text is in lower case, with no quotes. */
export function termsOfSeed(text: string) {
  const path = /\bm\/44h?\/1237h?\/(\d+)h?((?:\/\d+h?)*)/.exec(text);
  const label = /account(?:[ _]?(?:index|number|no\b\.?))?|^ *index/.source;
  const named = new RegExp(
    `(?:${label})(?:[ \\t]*[:=][ \\t]*(\\d+)\\b|[ \\t#]*(?::\\s*)?(\\d{1,3})[ \\t]*$)`,
    'm',
  ).exec(text);
  const account = path?.[1] ?? named?.[1] ?? named?.[2];
  return {
    namesPassphrase: namesPassphrase(text.split(/\n\s*/)),
    /** Its NIP-06 account. */
    account: account === undefined ? undefined : Number(account),
    /** A derivation path that no account of NIP-06 has. */
    namesOtherPath: /[1-9]/.test(path?.[2] ?? ''),
  };
}
