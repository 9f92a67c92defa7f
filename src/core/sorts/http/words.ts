// The review of an HTTP request. Its meaning is recorded, so values stand only in what is shown, which is not.

import { isUtf8 } from 'node:buffer';
import { isPlainPath } from '../../http/path.js';
import { LIFETIME_S, type Plan, takesBody } from '../../http/plan.js';
import { count, type Meaning, place } from '../../kinds/words.js';
import { parseJson } from '../../text/json.js';
import type { Shown } from '../sort.js';
import type { HttpRequest } from './request.js';

const PROFILES = { rfc9421: 'RFC 9421', 'web-bot-auth': 'Web Bot Auth', erc8128: 'ERC-8128' };

function bodyWords({ body, bodySha256, headers }: HttpRequest): string {
  if (body === undefined) return bodySha256 ? ', with a body seen only as its digest' : '';
  const bytes = Buffer.from(body, 'base64');
  const size = `, with ${count(bytes.length, 'byte')} of`;
  if (parseJson(bytes.toString()) instanceof Object) return `${size} JSON`;
  if (/form-(data|urlencoded)/i.test(headers['content-type'] ?? '')) return `${size} form data`;
  return `${size} ${isUtf8(bytes) ? 'text' : 'data'}`;
}

export const coveredNames = ({ covered }: Plan): string => covered.map(({ name }) => name).join(', ');

export function httpMeaning(request: HttpRequest): Meaning {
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

export function httpShown({ url, headers, body, bodySha256, plan }: HttpRequest): Shown {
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
