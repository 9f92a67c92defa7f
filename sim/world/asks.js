// What apps ask for. Each use of the key has a label of its own, by which its prompt and its record are recognised.
import { encrypt, sharedX } from '../../dist/core/nostr/cipher.js';
import { keyPair } from '../../dist/core/nostr/schnorr.js';

export const SCOPES = ['sign_event:1', 'sign_event:7', 'sign_event:30023', 'nip44_encrypt', 'nip04_decrypt'];
export const FOLLOWS = 3;
export const LIST_SCOPE = `sign_event:${FOLLOWS}`;
/** What the owner makes rules for. */
export const RULE_SCOPES = [...SCOPES, LIST_SCOPE];

/** A request for this much text just fits in 64 KiB, and its reply, in NIP-44's next size, does not. */
const NEARLY_TOO_LONG = 40_750;
const LABEL_LENGTH = 16;

/** Takes a request in the form that prompts and records hold it. */
export const labelOf = ({ event_template, peer }) => event_template?.content.slice(0, LABEL_LENGTH) ?? peer;

export function keyAsk(app, scope, random) {
  const [method, kind] = scope.split(':');
  if (kind) {
    const label = random.bytes(LABEL_LENGTH / 2).toString('hex');
    const large = kind === '30023';
    const content = large ? label.padEnd(NEARLY_TOO_LONG, '.') : label;
    const template = { kind: Number(kind), created_at: app.date, content, tags: large ? [['d', 'x']] : [] };
    if (!large && random.chance(0.1)) delete template[random.pick(['created_at', 'tags'])];
    return { method, params: [JSON.stringify(template)], scope, label, large };
  }
  const peer = keyPair(random.bytes(32));
  const text = method === 'nip44_encrypt' ? 'hello' : encrypt('nip04', sharedX(peer.secret, app.identity), 'hello');
  return { method, params: [peer.pubkey, text], scope, label: peer.pubkey };
}

export function listAsk(tags, app, random) {
  const label = random.bytes(LABEL_LENGTH / 2).toString('hex');
  const template = { kind: FOLLOWS, created_at: app.date, content: label, tags };
  return { method: 'sign_event', params: [JSON.stringify(template)], scope: LIST_SCOPE, label };
}

/** The params of an app that builds its template afresh for each try. */
export function redated({ method, params }, date) {
  const template = method === 'sign_event' && JSON.parse(params[0]);
  return template?.created_at ? [JSON.stringify({ ...template, created_at: date })] : params;
}
