import { serializeDictionary, serializeItem, Token } from 'structured-headers';
import * as z from 'zod';
import { Failure, OPENING } from '../failure.js';
import { parseJson } from '../text/json.js';
import { type Challenge, type Covered, isLabel } from './accept-signature.js';
import { type AgentKey, type Dialect, jwkOf, keyidOf } from './agent-key.js';
import type { AgentProfile, SignedHeaders } from './call.js';
import type { Wishes } from './outgoing.js';

// A site's /.well-known/erc8128, as the app says that it read it. It can shorten a signature's life and choose its label
// and dialect, and no more. What it says of endpoints and routes only ever offers weaker signatures, and is not read.

const lenient = <Schema extends z.ZodType>(schema: Schema) => schema.optional().catch(undefined);
const seconds = lenient(z.int().positive());
const chain = z.union([
  z.int(),
  z
    .string()
    .regex(/^(eip155:)?\d{1,15}$/)
    .transform((text) => Number(text.replace('eip155:', ''))),
]);

const schema = z.object({
  label: lenient(z.string().refine(isLabel)),
  ttlSeconds: seconds,
  max_validity_sec: seconds,
  chains: lenient(z.array(chain).min(1)),
});

/** `longest` is in seconds. Only the draft of the `eip155` dialect lists `chains`. */
function readDiscovery(text = '') {
  const { label, ttlSeconds, max_validity_sec, chains } = schema.safeParse(parseJson(text.trim())).data ?? {};
  const limits = [ttlSeconds, max_validity_sec].flatMap((limit) => limit ?? []);
  return { label, longest: limits.length > 0 ? Math.min(...limits) : undefined, chains };
}

// What each profile asks of a signature.

/** A request, as far as it decides what is covered. Each is the component that covers that part, if the part is there. */
export interface Parts {
  query: string[];
  digest: string[];
  type: string[];
}

export interface Demands {
  label: string;
  keyid: string;
  alg?: string;
  tag?: string;
  /** What is covered when no challenge says otherwise. */
  usual: (string | Covered)[];
  /** What a challenge must name, where nothing that covers the same part would do. */
  needed: string[];
  /** The profile's own headers. */
  added: SignedHeaders;
  nonceBytes: number;
  /** The fewest characters that a challenge's own nonce may have. */
  shortestNonce?: number;
  /** In seconds, if the site has a limit. */
  longest?: number;
}

type KeyOf<Profile extends AgentProfile> = Extract<AgentKey, { profile: Profile }>;

const TARGET = ['@authority', '@method', '@path'];

const named = (challenge: Challenge | undefined, name: string) => challenge?.covered.find((it) => it.name === name);

function rfc9421(key: AgentKey, { query, digest, type }: Parts, wishes: Wishes, challenge?: Challenge): Demands {
  const common = { keyid: keyidOf(key), needed: [], nonceBytes: 32 };
  const head = ['@method', '@authority', '@path'];
  if (!wishes.signatureKey && !named(challenge, 'signature-key')) {
    return { ...common, label: 'sig1', alg: 'ed25519', usual: [...head, ...query, ...digest, ...type], added: {} };
  }
  const hwk = new Map(Object.entries({ alg: 'Ed25519', ...jwkOf(key) }));
  return {
    ...common,
    label: 'sig',
    // The key names its algorithm itself.
    alg: challenge?.alg && 'ed25519',
    // The usual verifier of Signature-Key drops the ? of @query, and computes @request-target rightly.
    usual: [...head, ...query.map(() => '@request-target'), ...digest, ...type, 'signature-key'],
    added: { 'signature-key': serializeDictionary(new Map([[challenge?.label ?? 'sig', [new Token('hwk'), hwk]]])) },
  };
}

function webBotAuth(key: KeyOf<'web-bot-auth'>, { query, digest, type }: Parts, challenge?: Challenge): Demands {
  const own: Covered = { name: 'signature-agent', ...(key.agentForm === 'dictionary' && { key: 'sig1' }) };
  const agent = named(challenge, own.name) ?? own;
  const url = serializeItem(key.agent);
  return {
    label: 'sig1',
    keyid: keyidOf(key),
    alg: 'ed25519',
    tag: 'web-bot-auth',
    usual: [...TARGET, ...query, ...digest, ...type, agent],
    needed: ['@authority', agent.name],
    added: { [agent.name]: agent.key ? `${agent.key}=${url}` : url },
    nonceBytes: 64,
  };
}

function dialectOf(challenge: Challenge): Dialect {
  if (challenge.keyid) return challenge.keyid.startsWith('eip155:') ? 'eip155' : 'erc8128';
  return challenge.tag || named(challenge, '@scheme') ? 'eip155' : 'erc8128';
}

function erc8128(
  key: KeyOf<'erc8128'>,
  { query, digest, type }: Parts,
  wishes: Wishes,
  challenge?: Challenge,
): Demands {
  const { label = 'eth', longest, chains } = readDiscovery(wishes.discovery);
  if (!challenge && chains && !chains.includes(key.chain)) {
    throw new Failure(
      `${OPENING.cannotSign}: the site does not list chain ${key.chain}, which ${key.name} is for: use a key for one that it lists`,
    );
  }
  const dialect = challenge ? dialectOf(challenge) : chains ? 'eip155' : key.dialect;
  const common = {
    label,
    keyid: keyidOf({ ...key, dialect }),
    needed: [...TARGET, ...query],
    added: {},
    nonceBytes: 32,
    longest,
  };
  if (dialect === 'erc8128') return { ...common, usual: [...TARGET, ...query, ...digest] };
  // 22 characters of base64 can hold 128 bits.
  return { ...common, tag: 'erc8128', usual: ['@scheme', ...TARGET, '@query', ...digest, ...type], shortestNonce: 22 };
}

export function demandsOf(key: AgentKey, parts: Parts, wishes: Wishes, challenge?: Challenge): Demands {
  if (key.profile === 'rfc9421') return rfc9421(key, parts, wishes, challenge);
  if (wishes.signatureKey) {
    throw new Failure(
      `${OPENING.cannotSign}: only the profile rfc9421 has Signature-Key, and ${key.name} is for ${key.profile}`,
    );
  }
  return key.profile === 'erc8128' ? erc8128(key, parts, wishes, challenge) : webBotAuth(key, parts, challenge);
}
