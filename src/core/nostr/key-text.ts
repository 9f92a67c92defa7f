// Finds the keys in a text as people paste it and apps save it. No message here repeats any part of the text: even a
// mistyped key is most of a key.

import { bech32 } from '@scure/base';
import { Failure } from '../failure.js';
import { toHex } from './event.js';
import { parsePubkey } from './pubkey.js';
import { findSeeds, termsOfSeed } from './seed-words.js';

export type KeyText = ReturnType<typeof readKeyText>;

/** The characters after `1`, and the bytes that they hold. */
const BECH32 = { nsec: [58, 32], npub: [58, 32], ncryptsec: [152, 91] } as const;

/** Stands where a key was taken out, so that its label is not given to the next. */
const TAKEN = '\n:\n';

const damaged = (prefix: string) =>
  new Failure(`This ${prefix} has a bad checksum: it is cut short, or a character is wrong or extra. Copy it again.`);

/** Takes out each whole one, even if it is wrapped over lines. */
function takeBech32(text: string, prefix: keyof typeof BECH32) {
  const [characters, length] = BECH32[prefix];
  const found = new Map<string, string>();
  const rest = text.replace(new RegExp(`${prefix}1(?:\\s*[0-9a-z]){${characters}}(?![0-9a-z])`, 'g'), (match) => {
    const joined = match.replace(/\s/g, '');
    const decoded = bech32.decodeUnsafe(joined, 5000);
    const bytes = decoded && bech32.fromWordsUnsafe(decoded.words);
    if (!bytes || bytes.length !== length) return match;
    found.set(joined, toHex(bytes));
    return TAKEN;
  });
  // A shorter one is prose ("starts with nsec1"), or an npub that was abridged for display.
  if (new RegExp(`${prefix}1[0-9a-z]{${prefix === 'npub' ? 40 : 12}}`).test(rest)) throw damaged(prefix);
  return { found, rest };
}

/** The labels of hex that is no Nostr key, such as the secrets of other services in a `.env` file. */
const NO_KEY =
  /(?:^|[^a-z])(?:id|sig|signature|hash|sha-?256|checksum|salt|token|(?:jwt|session|cookie|webhook|api)[_ ]?(?:key|secret))\W*$/;

/** What the nearest label calls a value: the one before it on its line, after it, or on one of the lines above. */
function labelOf(before: string, after: string): 'public' | 'secret' | 'other' | undefined {
  const sinceKey = before.split(TAKEN).at(-1) ?? '';
  const [line = '', ...above] = sinceKey.split(/\n\s*/).reverse();
  const own = line.split(/[,;{]|\.\s/).at(-1) ?? '';
  if (/:\/\/\S*$/.test(line) || NO_KEY.test(own)) return 'other';
  for (const label of [own, /^[ \t]*[-–(#<←].*/.exec(after)?.[0] ?? '', line, ...above.slice(0, 2)]) {
    if (/pub(?!lish|licly)|públic|öffentlich|\bpk\b|\bauthor\b|\bnames *:/.test(label)) return 'public';
    if (/priv|sec|\bsk\b/.test(label)) return 'secret';
  }
  return undefined;
}

function takeHex(text: string) {
  const [hex, publicHex] = [new Set<string>(), new Set<string>()];
  const ungrouped = [4, 8, 16, 32].reduce(
    (left, size) =>
      left.replace(new RegExp(`\\b[0-9a-f]{${size}}(?:\\s+[0-9a-f]{${size}}\\b)+`, 'g'), (groups) => {
        const joined = groups.replace(/\s/g, '');
        return joined.length === 64 ? joined : groups;
      }),
    text,
  );
  let end = 0;
  const rest = ungrouped.replace(/(?<![0-9a-z])(?:0x)?([0-9a-f]{32,})(?![0-9a-z])/g, (match, digits: string, at) => {
    const before = ungrouped.slice(end, at);
    end = at + match.length;
    const label = labelOf(before, ungrouped.slice(end, end + 80));
    if (label === 'other') return TAKEN;
    // A compressed public key has one more byte in front.
    if (label === 'public' && /^(?:0[23])?.{64}$/.test(digits)) publicHex.add(digits.slice(-64));
    else if (digits.length === 64) hex.add(digits);
    else throw new Failure(`That is ${digits.length} hex digits. A key has 64.`);
    return TAKEN;
  });
  return { hex: [...hex], publicHex: [...publicHex], rest };
}

/** Each list is without repeats, and keys are in hex. Throws for a damaged key: it could be the one that was meant. */
export function readKeyText(text: string) {
  let plain = text
    .normalize('NFKC')
    .toLowerCase()
    .replace(/\r\n?|[\u0085\u2028\u2029]|\\[nr](?=[^\n]*")/g, '\n')
    .replace(/[\p{Cf}\p{M}\p{Pi}\p{Pf}"'`„]|(?:web\+)?nostr:(?:\/\/)?/gu, '');
  // By itself, hex may be spaced or wrapped anywhere.
  const alone = /^<?(?:0x)?([0-9a-f]+)>?[.,;]*$/.exec(plain.replace(/\s/g, ''))?.[1];
  if (alone && alone.length < 128) {
    if (alone.length !== 64) throw new Failure(`That is ${alone.length} hex digits. A secret key has 64.`);
    plain = alone;
  }

  const ncryptsecs = takeBech32(plain, 'ncryptsec');
  const nsecs = takeBech32(ncryptsecs.rest, 'nsec');
  const npubs = takeBech32(nsecs.rest, 'npub');
  const publics = new Set(npubs.found.values());
  const { hex, publicHex, rest } = takeHex(
    npubs.rest.replace(/nprofile1[0-9a-z]{58,}/g, (nprofile) => {
      publics.add(parsePubkey(nprofile));
      return TAKEN;
    }),
  );
  const secrets = ncryptsecs.found.size + nsecs.found.size + hex.length;
  const broken = /\b(nsec|ncryptsec)1\s*[0-9a-z]/.exec(rest)?.[1];
  const seeds = findSeeds(rest, secrets > 0 || broken !== undefined);
  if (broken && secrets + seeds.length === 0) throw damaged(broken);
  return {
    nsecs: [...nsecs.found.values()],
    ncryptsecs: [...ncryptsecs.found.keys()],
    seeds: [...new Set(seeds)],
    npubs: [...publics],
    /** Hex that no label calls public, and hex that one does. */
    hex,
    publicHex,
    ...termsOfSeed(rest),
  };
}
