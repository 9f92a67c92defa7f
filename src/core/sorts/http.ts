import { isUtf8 } from 'node:buffer';
import { unescape as percentDecode } from 'node:querystring';
import { Failure, OPENING } from '../failure.js';
import { SIGN_HTTP, type SignedHeaders } from '../http/call.js';
import { type Outgoing, readCall } from '../http/outgoing.js';
import { isPlainPath } from '../http/path.js';
import { LIFETIME_S, type Plan, planSignature, signPlanned, takesBody } from '../http/plan.js';
import { readHost } from '../kinds/host.js';
import { count, type Meaning, place } from '../kinds/words.js';
import { randomNonce } from '../nostr/event.js';
import { verifyHash } from '../nostr/schnorr.js';
import { parseJson } from '../text/json.js';
import { atMost } from '../v0/limits.js';
import { type RequestHead, type SigningRequest, signingRequest } from '../v0/request.js';
import { checkSigned, type Signer, type SignerCall } from '../v0/signer.js';
import { eventSort } from './event.js';
import type { Shown, Sort } from './sort.js';

const HTTP_SPEC = 'bunkerd/http-request/v0';

export interface HttpRequest extends RequestHead, Outgoing {
  spec: typeof HTTP_SPEC;
  /** The agent key that the app named, in lower case. Without one, the identity signs, by NIP-98. */
  agentKey?: string;
  /** How that key will sign. There is none if the app was not given the key, and then policy denies the request. */
  plan?: Plan;
  /** Random and never recorded, so that the digest does not let anyone guess a query, a header or a body. */
  salt: string;
}

/** The event that logs this request in. `now` is in milliseconds. */
function loginFor({ id, signer, review_context, url, method, bodySha256 }: HttpRequest, now: number): SigningRequest {
  const tags = [['u', url], ['method', method], ...(bodySha256 ? [['payload', bodySha256]] : [])];
  const template = { kind: 27235, created_at: Math.floor(now / 1000), content: '', tags };
  return signingRequest(id, signer.pubkey, template, review_context);
}

/** The event's id and a device's notes on it are unsalted hashes of the query, so neither goes to the transcript. */
async function signNip98(
  request: HttpRequest,
  signer: Signer,
  { signal }: SignerCall,
  now: number,
): Promise<SignedHeaders> {
  const login = loginFor(request, now);
  const signed = await signer.sign(login, { signal, note() {}, confidential: true });
  const event = checkSigned(login, signed, verifyHash);
  return { authorization: `Nostr ${Buffer.from(JSON.stringify(event)).toString('base64')}` };
}

// The review of an HTTP request. Its meaning is recorded, so values stand only in what is shown, which is not.

const PROFILES = { rfc9421: 'RFC 9421', 'web-bot-auth': 'Web Bot Auth', erc8128: 'ERC-8128' };

function bodyWords({ body, bodySha256, headers }: HttpRequest): string {
  if (body === undefined) return bodySha256 ? ', with a body seen only as its digest' : '';
  const bytes = Buffer.from(body, 'base64');
  const size = `, with ${count(bytes.length, 'byte')} of`;
  if (parseJson(bytes.toString()) instanceof Object) return `${size} JSON`;
  if (/form-(data|urlencoded)/i.test(headers['content-type'] ?? '')) return `${size} form data`;
  return `${size} ${isUtf8(bytes) ? 'text' : 'data'}`;
}

const coveredNames = ({ covered }: Plan): string => covered.map(({ name }) => name).join(', ');

function httpMeaning(request: HttpRequest): Meaning {
  const { method, agentKey, plan, body, bodySha256 } = request;
  const url = new URL(request.url);
  const values = url.searchParams.size;
  const bindsBody = bodySha256 || plan?.covered.some(({ name }) => name === 'content-digest');
  return [
    `${method} ${place(url.href)} as ${plan?.key.name ?? agentKey ?? 'you'}${bodyWords(request)}`,
    `To ${url.origin}${url.pathname}${values > 0 ? `, with ${count(values, 'query value')}` : ''}`,
    !isPlainPath(url.pathname) && 'The path has escapes or dots, so the server may take it for another.',
    bodySha256 && body === undefined && "The app gave only the body's digest, so the body may hold anything.",
    takesBody(method) && !bindsBody && 'The signature covers no body, so the app could send any.',
    plan &&
      `${PROFILES[plan.key.profile]}, good for ${count(plan.lifetime, 'second')}. It covers ${coveredNames(plan)}.`,
    !agentKey && `NIP-98, which servers take for about ${LIFETIME_S} seconds. It covers no header.`,
  ];
}

function httpShown({ url, headers, body, bodySha256, plan }: HttpRequest): Shown {
  const { search } = new URL(url);
  const values = { ...headers, ...plan?.added };
  const names = new Set(plan?.covered.map(({ name }) => name));
  const covered = Object.entries(values).filter(([name]) => names.has(name));
  const bytes = Buffer.from(body ?? '', 'base64');
  const sections = [
    { title: 'Query', text: search },
    { title: 'Signed headers', text: covered.map(([name, value]) => `${name}: ${value}`).join('\n') },
    { title: "The site's nonce", text: plan?.nonce ?? '' },
    isUtf8(bytes) ? { title: 'Body', text: bytes.toString() } : { title: 'Body, in base64', text: body ?? '' },
  ];
  const fields = [
    { label: 'Body', text: bodySha256 && body === undefined ? `SHA-256 ${bodySha256}` : '' },
    { label: 'Agent', text: plan ? `${plan.key.name} ${plan.keyid}` : '' },
  ];
  // One that is recalled from the transcript has none of these.
  return { sections: sections.filter(({ text }) => text), fields: fields.filter(({ text }) => text) };
}

/** A larger body goes by its digest. */
const MAX_BYTES = 1024 * 1024;
/** For measuring an event that is dated later: any date for centuries has as many digits. */
const SOME_DATE = 2e12;

function hostOf(url: string): string {
  const found = readHost(new URL(url).origin);
  if (!found) throw new Failure(`${OPENING.malformed} request: the host of url is not a valid one`);
  return found.host;
}

/** Signing an HTTP request. It is never kept: its query, its headers and its body often hold secrets. */
export const httpSort: Sort<HttpRequest, typeof SIGN_HTTP> = {
  spec: HTTP_SPEC,
  methods: [SIGN_HTTP],
  methodOf: () => SIGN_HTTP,

  parse(_, params, head, givenKey) {
    const { key, outgoing, wishes } = readCall(params);
    hostOf(outgoing.url);
    if (!key && (wishes.acceptSignature !== undefined || wishes.signatureKey)) {
      throw new Failure(
        `${OPENING.cannotSign}: Accept-Signature and Signature-Key need an agent key. Name one, or leave them out for NIP-98`,
      );
    }
    const given = key ? givenKey(key) : undefined;
    const plan = given && planSignature(given, outgoing, wishes);
    const salt = randomNonce(16).toString('hex');
    return { request: { spec: HTTP_SPEC, ...head, ...outgoing, agentKey: key?.toLowerCase(), plan, salt } };
  },
  substance: ({ method, url, headers, body, bodySha256, agentKey, plan }) => [
    [method, url, headers, body, bodySha256],
    [agentKey, plan],
  ],
  singleUse: true,

  check(request, route) {
    const { url, headers, body = '', agentKey } = request;
    const size = url.length + JSON.stringify(headers).length + Buffer.byteLength(body, 'base64');
    atMost(MAX_BYTES, size, 'the HTTP request', 'bytes');
    if (!agentKey) eventSort.check(loginFor(request, SOME_DATE), route);
  },
  smallest(_, { login, path = '/', agentKey }, head) {
    const url = `https://${login?.hosts[0]?.replace('*', 'a')}${path}`;
    return { ...head, spec: HTTP_SPEC, method: login?.httpMethods[0] ?? 'GET', url, headers: {}, agentKey, salt: '' };
  },
  intrusion: () => undefined,

  narrowedBy: 'target',
  traits: ({ method, url, agentKey }) => ({
    login: { hosts: [hostOf(url)], httpMethods: [method] },
    path: new URL(url).pathname,
    agentKey,
  }),
  describeScope: (_, signer) => `signing HTTP requests${signer}`,
  reveals: () => false,
  outgoing: ({ url, headers, body = '', bodySha256, plan }) =>
    [url, percentDecode(url), ...Object.entries(headers).flat(), atob(body), bodySha256, plan?.label, plan?.nonce].join(
      '\n',
    ),

  meaning: httpMeaning,
  shown: httpShown,

  recall(method, traits, head) {
    const request = traits.login && httpSort.smallest(method, traits, head);
    return request && URL.canParse(request.url) ? request : undefined;
  },

  agentKey: ({ plan }) => plan?.key,
  async perform(request, signer, call, { now, agentSigner }) {
    const { agentKey, plan } = request;
    if (!agentKey) return { result: JSON.stringify(await signNip98(request, signer, call, now())) };
    if (!plan) throw new Failure(`this app was not given the agent key ${agentKey} when it asked: send it again`);
    const sign = await agentSigner(plan.key);
    call.note('keyid', plan.keyid);
    call.note('covers', coveredNames(plan));
    return { result: JSON.stringify(signPlanned(request, plan, now(), sign)) };
  },
};
