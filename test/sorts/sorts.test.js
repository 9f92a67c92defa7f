import { describe, expect, test } from 'vitest';
import { encrypt, sharedX } from '../../src/core/nostr/cipher.ts';
import { generateKeyPair } from '../../src/core/nostr/schnorr.ts';
import { ruleFor } from '../../src/core/policy/remember.ts';
import { covers, describeScope, subjectOf } from '../../src/core/policy/rule.ts';
import { parseContent } from '../../src/core/records/record.ts';
import { reviewLines, reviewRequest } from '../../src/core/review/review.ts';
import { checkLimits, KEY_METHODS, methodOf, sortFor } from '../../src/core/sorts/table.ts';
import { LOCAL_LIMITS } from '../../src/core/v0/limits.ts';
import { LocalSigner } from '../../src/daemon/signers/local.ts';
import { recordOf } from '../../src/daemon/transcript/transcript.ts';
import { APP, event, NOW } from '../policy/fixtures.js';
import { outcomeOf } from '../transcript/fixtures.js';

const [me, peer] = [generateKeyPair(), generateKeyPair()];
const TEXT = 'marmots at dawn '.repeat(20);
const sealed = (cipher) => encrypt(cipher, sharedX(peer.secret, me.pubkey), TEXT);

/** A call of each method: its params, the start of its summary and of its rule's words, and its result. */
const EXAMPLES = {
  sign_event: [[JSON.stringify(event(1, { content: TEXT }))], 'Post a note', 'signing notes', /"sig":"[0-9a-f]{128}"/],
  nip04_encrypt: [[peer.pubkey, TEXT], 'Encrypt a message', 'encrypting to anyone', /^\S{448}\?iv=\S{24}$/],
  nip04_decrypt: [[peer.pubkey, sealed('nip04')], 'Decrypt a message', 'decrypting from anyone', TEXT],
  nip44_encrypt: [[peer.pubkey, TEXT], 'Encrypt a message', 'encrypting to anyone', /^A\S{515}$/],
  nip44_decrypt: [[peer.pubkey, sealed('nip44')], 'Decrypt a message', 'decrypting from anyone', TEXT],
  sign_http: [
    [JSON.stringify({ method: 'POST', url: 'https://api.example/orders', body: btoa(TEXT) })],
    'POST api.example/orders as you, with 320 bytes of text',
    'signing HTTP requests as you (NIP-98) to POST at api.example',
    /^{"authorization":"Nostr \S+"}$/,
  ],
};

describe.each(KEY_METHODS)('%s', (method) => {
  const sort = sortFor(method);
  const [params, summary, scope, result] = EXAMPLES[method];
  const review_context = { client: 'app', client_pubkey: APP, route: 'local' };
  const parse = (id, given = params) =>
    sort.parse(method, given, { id, signer: { pubkey: me.pubkey }, review_context }).request;
  const request = parse('first');

  test('is parsed, the same way for a repeat, and refused without its params', () => {
    expect(methodOf(request)).toBe(method);
    expect(sort.substance(parse('second'))).toEqual(sort.substance(request));
    expect(() => parse('third', [])).toThrow('malformed');
  });

  test('is limited', () => {
    expect(() => checkLimits(request, LOCAL_LIMITS)).not.toThrow();
    expect(() => checkLimits(request, { ...LOCAL_LIMITS, eventBytes: 10 })).toThrow('too large');
  });

  test('comes under the rule that remembers it', () => {
    const rule = ruleFor(request, 'allow', null);
    expect(covers(rule, subjectOf(request))).toBe(true);
    expect(describeScope(rule)).toContain(scope);
  });

  test('is reviewed', () => {
    const review = reviewRequest(request, { warnings: [], reason: '', now: NOW });
    expect(reviewLines(request, review, '')[0]).toContain(summary);
  });

  test('is recorded whole or without its text, and can be shown again', () => {
    const { record, content = null } = recordOf(outcomeOf(request), (text) => text);
    expect(JSON.stringify([record, content]).includes(TEXT)).toBe(sort.kept !== undefined);
    const back = parseContent(content)?.request ?? sort.recall(method, record, request);
    expect(subjectOf(back)).toEqual(subjectOf(request));
  });

  test('is performed', async () => {
    const signer = new LocalSigner(Uint8Array.from(me.secret));
    expect((await sort.perform(request, signer, {}, { now: () => NOW })).result).toMatch(result);
  });
});
