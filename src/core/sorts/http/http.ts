import { unescape as percentDecode } from 'node:querystring';
import { Failure } from '../../failure.js';
import { SIGN_HTTP } from '../../http/call.js';
import { readCall } from '../../http/outgoing.js';
import { planSignature, signPlanned } from '../../http/plan.js';
import { readHost } from '../../kinds/host.js';
import { randomNonce } from '../../nostr/event.js';
import { OPENING } from '../../text/openings.js';
import { atMost } from '../../v0/limits.js';
import { eventSort } from '../event.js';
import type { Sort } from '../sort.js';
import { HTTP_SPEC, type HttpRequest, loginFor, signNip98 } from './request.js';
import { coveredNames, httpMeaning, httpShown } from './words.js';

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
