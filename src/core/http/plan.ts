// A signature is planned before the review, and dated and given its nonce after the approval.

import { randomBytes } from 'node:crypto';
import { Failure, OPENING } from '../failure.js';
import { answerChallenge, type Challenge, type Covered } from './accept-signature.js';
import type { AgentKey } from './agent-key.js';
import type { SignedHeaders } from './call.js';
import { EMPTY_SHA256, type Outgoing, type Wishes } from './outgoing.js';
import { type Demands, demandsOf, type Parts } from './profiles.js';
import {
  BACKDATE_S,
  type Component,
  componentValue,
  contentDigest,
  isPlainValue,
  type Message,
  type SignBase,
  signMessage,
} from './signature.js';

export interface Plan extends Pick<Demands, 'label' | 'keyid' | 'alg' | 'tag' | 'added' | 'nonceBytes'> {
  key: AgentKey;
  covered: Covered[];
  /** In seconds. */
  lifetime: number;
  /** The site's own, from its challenge. */
  nonce?: string;
}

/** In seconds. Nothing that an app or a site says can make it longer. */
export const LIFETIME_S = 60;

/** What these say is the bunker's word, so an app's own values for them are never covered. */
const OUR_HEADERS = /^(content-digest|signature(-input|-key|-agent)?)$/;

/** Each part of a request that rules and reviews speak of, and the components that bind a signature to it. */
const BINDINGS = {
  method: ['@method'],
  host: ['@authority', '@target-uri'],
  path: ['@path', '@request-target', '@target-uri'],
  query: ['@query', '@request-target', '@target-uri'],
  body: ['content-digest'],
};

const toComponent = ({ name, key }: Covered): Component => (key ? [name, new Map([['key', key]])] : name);

function messageOf({ method, url, headers }: Outgoing, added: SignedHeaders): Message {
  const theirs = Object.entries(headers).filter(([name]) => !OUR_HEADERS.test(name));
  return { method, url: new URL(url), headers: { ...Object.fromEntries(theirs), ...added } };
}

export const takesBody = (method: string): boolean => ['POST', 'PUT', 'PATCH'].includes(method);

/** Some verifiers compute `@query` wrongly when there is none. A POST with no body is bound to having none. */
const partsOf = ({ method, url, headers, bodySha256 }: Outgoing): Parts => ({
  query: new URL(url).search ? ['@query'] : [],
  digest: bodySha256 || takesBody(method) ? ['content-digest'] : [],
  type: headers['content-type'] ? ['content-type'] : [],
});

function planned(key: AgentKey, outgoing: Outgoing, demands: Demands, challenge?: Challenge): Plan {
  const { label, keyid, alg, tag, usual, nonceBytes, longest = LIFETIME_S } = demands;
  const covered = challenge?.covered ?? usual.map((it) => (typeof it === 'string' ? { name: it } : it));
  const added = { ...demands.added };
  if (covered.some(({ name }) => name === 'content-digest')) {
    added['content-digest'] = contentDigest(outgoing.bodySha256 ?? EMPTY_SHA256);
  }
  const lifetime = Math.min(LIFETIME_S, longest);
  return {
    key,
    label: challenge?.label ?? label,
    keyid,
    alg,
    tag,
    covered,
    added,
    lifetime,
    nonceBytes,
    nonce: challenge?.nonce,
  };
}

function canCover(outgoing: Outgoing, { covered, added }: Plan): boolean {
  const message = messageOf(outgoing, added);
  return covered.every((it) => isPlainValue(componentValue(message, toComponent(it))));
}

/** A signature that leaves out one of these would also serve for requests that nobody has allowed. */
function leftOut({ url, bodySha256 }: Outgoing, { covered }: Challenge, { needed }: Demands): string[] {
  const present: Record<string, unknown> = { query: new URL(url).search, body: bodySha256 };
  const whole = covered.flatMap(({ name, key }) => (key ? [] : name));
  const parts = Object.entries(BINDINGS)
    .filter(([part, names]) => (!(part in present) || present[part]) && !names.some((name) => whole.includes(name)))
    .map(([part]) => `the ${part}`);
  return parts.length > 0 ? parts : needed.filter((name) => !covered.some((it) => it.name === name));
}

function meet(key: AgentKey, outgoing: Outgoing, wishes: Wishes, challenge: Challenge): Plan | string {
  const demands = demandsOf(key, partsOf(outgoing), wishes, challenge);
  const keyid = key.profile === 'erc8128' ? challenge.keyid?.toLowerCase() : challenge.keyid;
  if (keyid !== undefined && keyid !== demands.keyid) return 'names another key';
  if (challenge.alg !== undefined && challenge.alg !== demands.alg) return 'names another algorithm';
  // A tag says what a signature is for, and one of them is the proof of a key directory.
  if (challenge.tag !== undefined && challenge.tag !== demands.tag) return "names a tag that is not this key's";
  if (challenge.nonce && challenge.nonce.length < (demands.shortestNonce ?? 0)) return 'has a nonce that is too short';
  const plan = planned(key, outgoing, demands, challenge);
  if (!canCover(outgoing, plan)) return 'names a component that the request lacks';
  const missing = leftOut(outgoing, challenge, demands);
  return missing.length > 0 ? `covers too little (not ${missing.join(', ')})` : plan;
}

/** Throws a `Failure` for wishes that cannot be met. */
export function planSignature(key: AgentKey, outgoing: Outgoing, wishes: Wishes): Plan {
  if (wishes.acceptSignature !== undefined) {
    return answerChallenge(wishes.acceptSignature, (challenge) => meet(key, outgoing, wishes, challenge));
  }
  const plan = planned(key, outgoing, demandsOf(key, partsOf(outgoing), wishes));
  if (!canCover(outgoing, plan)) throw new Failure(`${OPENING.malformed} request: content-type must be plain ASCII`);
  return plan;
}

/** The headers to add. `now` is in milliseconds. */
export function signPlanned(outgoing: Outgoing, plan: Plan, now: number, sign: SignBase): SignedHeaders {
  const { label, keyid, alg, tag, covered, added, lifetime } = plan;
  const created = Math.floor(now / 1000) - Math.min(BACKDATE_S, Math.floor(lifetime / 3));
  // Web Bot Auth's library reads a nonce as plain base64.
  const nonce = plan.nonce ?? randomBytes(plan.nonceBytes).toString(tag === 'web-bot-auth' ? 'base64' : 'base64url');
  const params = { created, expires: created + lifetime, nonce, keyid, alg, tag };
  return {
    ...added,
    ...signMessage(messageOf(outgoing, added), { label, components: covered.map(toComponent), params }, sign),
  };
}
