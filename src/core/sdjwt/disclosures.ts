// @sd-jwt/core puts disclosures in their places. Its errors have no codes, and its paths count decoys, so the faults
// are named and the places are found here first.

import { Disclosure, getClaimsSync } from '@sd-jwt/core';
import { Failure, messageOf } from '../failure.js';
import { isObject, type Json, MAX_JSON_DEPTH } from '../text/json.js';
import { decodeJson, digestOf, hasher, type Parts, quoted } from './parts.js';

export interface Placed {
  /** Where it stands among the claims, such as `['tags', '0']`. Only disclosed elements are counted. */
  path: string[];
  encoded: string;
}

export interface Opened {
  claims: Json;
  /** In the token's order. */
  placed: Placed[];
  /** Digests with no disclosure. Each is a hidden claim or a decoy. */
  sealed: number;
}

const RESERVED = ['_sd', '...'];

function readDisclosure(encoded: string, number: number, payload: Json): Disclosure {
  const what = `Disclosure ${number}`;
  const items = decodeJson(encoded, what);
  if (!Array.isArray(items) || items.length < 2 || items.length > 3) {
    throw new Failure(
      `${what} has the wrong number of elements: it must be a list of a salt, perhaps a name, and a value.`,
    );
  }
  if (items.slice(0, -1).some((it) => typeof it !== 'string')) {
    throw new Failure(`${what} has a salt or a name that is not text.`);
  }
  if (items.length === 3 && RESERVED.includes(items[1])) {
    throw new Failure(`${what} has the name ${quoted(items[1])}, which is reserved.`);
  }
  return new Disclosure(items as [string, unknown], { digest: digestOf(encoded, payload), encoded });
}

/** The place of each disclosure that the payload leads to, and how many digests lead nowhere. */
function findPlaces(payload: Json, byDigest: Map<string, Disclosure>) {
  const places = new Map<Disclosure, string[]>();
  const met = new Set<string>();

  function take(digest: unknown, inList: boolean): Disclosure | undefined {
    if (typeof digest !== 'string') throw new Failure('The token has a digest that is not text.');
    if (met.has(digest)) throw new Failure(`The digest ${quoted(digest)} occurs twice in the token.`);
    met.add(digest);
    const found = byDigest.get(digest);
    if (!found || (found.key === undefined) === inList) return found;
    const [has, needs] = inList ? [3, "a list's item has 2"] : [2, 'a named claim has 3'];
    throw new Failure(`A disclosure has ${has} elements, but ${needs}.`);
  }

  function visit(value: unknown, path: string[], from?: Disclosure): void {
    if (path.length > MAX_JSON_DEPTH) throw new Failure(`The token's claims nest more than ${MAX_JSON_DEPTH} deep.`);
    if (from) places.set(from, path);
    if (Array.isArray(value)) visitList(value, path);
    else if (isObject(value)) visitObject(value, path);
  }

  function visitList(items: unknown[], path: string[]): void {
    let index = 0;
    for (const item of items) {
      const isDigest = isObject(item) && '...' in item && Object.keys(item).length === 1;
      const found = isDigest ? take(item['...'], true) : undefined;
      if (found || !isDigest) visit(found ? found.value : item, [...path, `${index++}`], found);
    }
  }

  function visitObject({ _sd: digests = [], ...plain }: Json, path: string[]): void {
    if ('...' in plain) throw new Failure('The token has a claim with the name "...", which is reserved.');
    if (!Array.isArray(digests)) throw new Failure('The token has an "_sd" that is not a list of digests.');
    const names = new Set(Object.keys(plain));
    for (const name of names) visit(plain[name], [...path, name]);
    for (const found of digests.flatMap((digest) => take(digest, false) ?? [])) {
      const { key: name = '', value } = found;
      if (names.has(name)) throw new Failure(`A disclosure names the claim ${quoted(name)}, which is already present.`);
      names.add(name);
      visit(value, [...path, name], found);
    }
  }

  visit(payload, []);
  return { places, sealed: met.size - places.size };
}

/** RFC 9901, section 7.1, steps 3 to 5. The signature is the caller's to check. */
export function openDisclosures({ jwt: { payload }, disclosures: texts }: Parts): Opened {
  // An unknown hash is refused even where nothing is disclosed.
  digestOf('', payload);
  if (new Set(texts).size < texts.length) throw new Failure('The same disclosure is given twice.');
  const disclosures = texts.map((text, index) => readDisclosure(text, index + 1, payload));
  const { places, sealed } = findPlaces(payload, new Map(disclosures.map((it) => [it._digest ?? '', it])));
  const placed = disclosures.map((disclosure, index) => {
    const path = places.get(disclosure);
    if (path) return { path, encoded: disclosure.encode() };
    throw new Failure(
      `Nothing in the token refers to disclosure ${index + 1}: it was changed, or is from another token.`,
    );
  });
  try {
    return { claims: getClaimsSync<Json>(payload, disclosures, hasher), placed, sealed };
  } catch (error) {
    throw new Failure(`The token's claims cannot be put together: ${quoted(messageOf(error))}.`);
  }
}

const loosely = (name: string) => name.toLowerCase().replace(/[_-]/g, '');

/** The path that a name such as `tags.0` or `tags[0]` means. A claim's own name may hold dots. */
function pathOf(value: unknown, name: string): string[] | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  const pieces = name.split('.');
  for (let length = pieces.length; length > 0; length--) {
    const wanted = pieces.slice(0, length).join('.');
    const keys = Array.isArray(value) ? (/^\d+$/.test(wanted) && wanted in value ? [wanted] : []) : Object.keys(value);
    const key = keys.find((it) => it === wanted) ?? keys.find((it) => loosely(it) === loosely(wanted));
    if (key === undefined) continue;
    const rest = length === pieces.length ? [] : pathOf((value as Json)[key], pieces.slice(length).join('.'));
    if (rest) return [key, ...rest];
  }
  return undefined;
}

export type Choice = Pick<Opened, 'claims' | 'placed'>;

function unknownClaim(name: string, { claims, placed }: Choice): Failure {
  const names = [...new Set(placed.map(({ path: [top = ''] }) => top))].map((top) => {
    const [value, shown] = [claims[top], quoted(top).slice(1, -1)];
    const hasItems = Array.isArray(value) && placed.some(({ path }) => path[0] === top && path.length > 1);
    return hasItems ? `${shown} (${shown}.0 to ${shown}.${value.length - 1})` : shown;
  });
  const has = names.length > 0 ? `It can show: ${names.join(', ')}.` : 'It has nothing that can be hidden or shown.';
  return new Failure(`The token has no claim ${quoted(name)}. ${has}`, 'usage');
}

const keyOf = (path: string[]) => JSON.stringify(path);
const prefixes = (path: string[]) => path.map((_, at) => keyOf(path.slice(0, at + 1)));

/** The disclosures of the named claims, of all that is inside them, and of what they are inside. */
export function select(opened: Choice, names: string[]): Placed[] {
  const paths = names.map((name) => {
    const path = pathOf(opened.claims, name) ?? pathOf(opened.claims, name.replace(/\[(\d+)\]/g, '.$1'));
    if (!path) throw unknownClaim(name, opened);
    return path;
  });
  const [chosen, onTheWay] = [new Set(paths.map(keyOf)), new Set(paths.flatMap(prefixes))];
  return opened.placed.filter(({ path }) => onTheWay.has(keyOf(path)) || prefixes(path).some((it) => chosen.has(it)));
}
