import { decide } from '../../src/core/policy/decide.ts';
import { parsePolicyFile } from '../../src/core/policy/file.ts';
import { cipherRequest, newRequestId, signingRequest } from '../../src/core/v0/request.ts';

export const NOW = Date.UTC(2026, 2, 1, 12);
export const ME = 'a'.repeat(64);
export const FRIEND = 'b'.repeat(64);
export const APP = 'c'.repeat(64);

const CONTEXT = { client: 'app', client_pubkey: APP, route: 'local' };

export const event = (kind, fields = {}) => ({ kind, created_at: NOW / 1000, content: '', tags: [], ...fields });

export const sign = (kind, fields) => signingRequest(newRequestId(NOW), ME, event(kind, fields), CONTEXT);

export const cipher = (method, peer, text = 'hi') =>
  cipherRequest(newRequestId(NOW), ME, { method, peer, text }, CONTEXT);

export const httpLogin = (url, method = 'GET') =>
  sign(27235, {
    tags: [
      ['u', url],
      ['method', method],
    ],
  });

export const people = (count, from = 0) =>
  Array.from({ length: count }, (_, index) => ['p', (from + index).toString(16).padStart(64, '0')]);

export const numbered = (specs) => specs.map((spec, index) => ({ id: index + 1, used: 0, ...spec }));

export const rulesOf = (text) => numbered(parsePolicyFile(text, NOW).rules);

export const FACTS = { now: NOW, state: 'active', guardsOff: [], alwaysAsk: false, holdsSecret: false, madeHere: true };

export const effectOf = (policy, request, facts = {}) =>
  decide(request, rulesOf(policy), { ...FACTS, ...facts }).effect;
