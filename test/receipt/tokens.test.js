// Receipts and other issuers' tokens, through the library alone.
import { randomBytes } from 'node:crypto';
import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { verifiedLines } from '../../dist/cli/commands/receipt/actions.js';
import { ed25519PublicKey, ed25519Signer } from '../../dist/core/http/ed25519.js';
import { eventId } from '../../dist/core/nostr/event.js';
import { generateKeyPair, signHash } from '../../dist/core/nostr/schnorr.js';
import { voucherHash } from '../../dist/core/receipts/checks.js';
import { makeReceipt, receiptJwk } from '../../dist/core/receipts/issue.js';
import { present, verify } from '../../dist/index.js';
import { decode, digest, disclosedOf, encode, judge, newSigner } from './judge.js';
import { ISSUED, ISSUER, PRESENTED, PRESENTED_AT } from './rfc9901.js';

const [audit, seed] = [generateKeyPair(), randomBytes(32)];
const x = ed25519PublicKey(seed).toString('base64url');
const voucher = { x, sig: signHash(voucherHash(x), audit.secret) };
const jwk = receiptJwk(voucher);
const receiptOf = async (claims, more) =>
  (await makeReceipt(claims, { voucher, sign: ed25519Signer(seed), now: Date.now(), ...more })).token;

function post(content, tags) {
  const [identity, kind, createdAt] = ['ab'.repeat(32), 1, 1_700_000_000];
  const id = eventId(identity, { kind, created_at: createdAt, content, tags });
  return {
    decision: 'allow',
    by: 'rule',
    identity,
    kind,
    createdAt,
    content,
    tags,
    tagCount: tags.length,
    eventId: id,
  };
}

const POST = post('hello', [
  ['t', 'one'],
  ['p', 'cd'.repeat(32)],
]);
const [issuer, holder] = [await newSigner('ES256'), await newSigner()];
const DEMAND = { aud: 'https://judge.example', nonce: 'n-1' };
const whole = await receiptOf(POST, { holder: holder.jwk });
const plain = (await present(whole, { disclose: ['decision', 'tags.1'] })).token;
const bound = (await present(whole, { disclose: ['decision', 'content'], holder: holder.secret, ...DEMAND })).token;
const seconds = () => Math.floor(Date.now() / 1000);

describe('a receipt', () => {
  test('with any chosen subset verifies, and reveals exactly that', async () => {
    const text = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('_sd', '...', '__proto__', '~'));
    const tags = fc.array(fc.tuple(fc.array(text, { maxLength: 3 }), fc.boolean()), { maxLength: 40 });
    const names = fc.subarray(Object.keys(POST).filter((name) => name !== 'tags'));
    const property = fc.property(text, tags, names, async (content, marked, chosen) => {
      const claims = post(
        content,
        marked.map(([tag]) => tag),
      );
      const shown = marked.flatMap(([, isShown], at) => (isShown ? at : []));
      const disclose = [...chosen, ...shown.map((at) => `tags.${at}`)];
      const { token } = await present(await receiptOf(claims), { disclose });
      const expected = Object.fromEntries(chosen.map((name) => [name, claims[name]]));
      if (shown.length > 0) expected.tags = shown.map((at) => claims.tags[at]);
      expect(disclosedOf(await judge(token, jwk))).toEqual(expected);
      expect(disclosedOf((await verify(token, { jwk })).claims)).toEqual(expected);
      expect(disclosedOf(await judge(await receiptOf(claims, { disclose }), jwk))).toEqual(expected);
      expect(token.split('~').length - 2).toBe(disclose.length + Math.min(1, shown.length));
    });
    await fc.assert(property, { seed: 17, numRuns: 100 });
  });

  test.each([
    ['plain', plain],
    ['bound', bound],
  ])('%s, fails with any changed character', async (_, token) => {
    const ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_.~+/= \n">é';
    const check = async (at, character) => {
      if (token[at] === character) return;
      const changed = token.slice(0, at) + character + token.slice(at + 1);
      await expect(verify(changed, { jwk }), `${character} at ${at}`).rejects.toMatchObject({ code: 'failed' });
    };
    const anywhere = fc.property(fc.nat(token.length - 1), fc.constantFrom(...ALPHABET), check);
    await fc.assert(anywhere, { seed: 17, numRuns: 500 });
    // The last character of a part has bits to spare, and a lax decoder would not see them change.
    for (const { index } of token.matchAll(/^.|[.~]|.(?=[.~]|$)|(?<=~)./g)) {
      for (const character of ALPHABET) await check(index, character);
    }
  });

  test('shows as many digests whatever it hides, and a tag anywhere among its decoys', async () => {
    const payloadOf = (token) => token.split('.')[1];
    const [small, large] = [await receiptOf({ action: 'lock' }), await receiptOf(POST)];
    expect(payloadOf(small).length).toBe(payloadOf(large).length);
    expect(Object.keys(decode(payloadOf(large)))).toEqual(['iss', 'vct', 'iat', '_sd', '_sd_alg']);
    expect(decode(payloadOf(large)).iat % 86_400).toBe(0);

    async function slots(count) {
      const parts = (await receiptOf(post('', Array(count).fill(['t'])))).split('~').slice(1, -1);
      const tag = parts.find((it) => decode(it).length === 2) ?? '';
      const list = parts.map(decode).find(([, name]) => name === 'tags')[2];
      return { length: list.length, place: list.findIndex((it) => it['...'] === digest(tag)) };
    }
    const lengths = await Promise.all([0, 1, 32, 33, 64, 65].map(async (count) => (await slots(count)).length));
    expect(lengths).toEqual([32, 32, 32, 64, 64, 128]);
    const places = await Promise.all(Array.from({ length: 20 }, async () => (await slots(1)).place));
    expect(new Set(places).size).toBeGreaterThan(3);
  });

  test("has its event's id checked when the event is whole", async () => {
    const checked = async (token, ...disclose) =>
      (await verify((await present(token, { disclose })).token, { jwk })).checked;
    const allButTags = ['identity', 'kind', 'created_at', 'content', 'eventId'];
    expect(await checked(whole, 'event')).toMatchObject({ eventId: true });
    expect(await checked(whole, ...allButTags, 'tags[0]', 'tags.1')).toMatchObject({ eventId: true });
    expect(await checked(whole, ...allButTags, 'tags.0', 'tagCount')).toMatchObject({ eventId: false });
    await expect(checked(await receiptOf({ ...POST, content: 'other' }), 'event')).rejects.toThrow(
      'does not have the id',
    );
  });

  test('says when its holder may have dropped tags, and when the app may have named itself', async () => {
    const token = await receiptOf({ ...POST, clientName: 'Damus', clientNamedBy: 'owner' });
    const shown = async (...disclose) => verify((await present(token, { disclose })).token, { jwk });
    const choices = [['tags.0'], ['tags.0', 'tagCount'], ['tags'], ['tags', 'tagCount'], ['event']];
    const answers = await Promise.all(choices.map(async (names) => (await shown(...names)).hidden.otherTags));
    expect(answers).toEqual([true, true, true, false, false]);
    expect(verifiedLines(await shown('tags.0', 'clientName')).join()).toMatch(/call itself anything.*any other tags/);
    expect(verifiedLines(await shown('clientName', 'clientNamedBy')).join()).not.toContain('call itself');
  });

  test.each([{ decision: 'pending' }, { by: { toString: 1 } }])('is malformed with %j', async (claims) => {
    await expect(verify(await receiptOf(claims), { jwk })).rejects.toThrow('is malformed');
  });

  test('is checked by the audit key alone, which vouches for no other key', async () => {
    const auditKey = audit.pubkey;
    expect((await verify(plain, { auditKey })).issuer).toEqual({ thumbprint: jwk.kid, auditKey });
    await expect(verify(plain, { auditKey: generateKeyPair().pubkey })).rejects.toThrow('does not vouch');
    await expect(verify(plain, {})).rejects.toThrow('whose word');

    const forger = await newSigner();
    const forge = async (it) => `${await forger.sign(decode(plain.split('.')[1]), { typ: 'dc+sd-jwt', voucher: it })}~`;
    await expect(verify(await forge(voucher), { auditKey })).rejects.toThrow('was not signed by');
    await expect(verify(await forge(voucher), { auditKey, jwk: forger.jwk })).rejects.toThrow('does not vouch');
    await expect(verify(await forge({ ...voucher, x: forger.jwk.x }), { auditKey })).rejects.toThrow('does not vouch');
  });

  test('is bound to an audience and a nonce, which a verifier can demand', async () => {
    expect(await judge(bound, jwk, DEMAND)).toMatchObject({ content: 'hello', cnf: { jwk: holder.jwk } });
    expect((await verify(bound, { jwk, ...DEMAND })).binding).toMatchObject({ ...DEMAND, demanded: true });
    const refuses = (token, options, text) => expect(verify(token, { jwk, ...options })).rejects.toThrow(text);
    await refuses(plain, DEMAND, 'has no key binding');
    await refuses(bound, { ...DEMAND, aud: 'other' }, 'another audience');
    await refuses(bound, { ...DEMAND, nonce: '' }, 'another nonce');
    await refuses(bound, { aud: DEMAND.aud }, 'Give both');
    await refuses(bound, { maxAgeMs: 60_000, now: Date.now() + 3_600_000 }, 'Ask for a new one');
    await refuses(bound.split('~').toSpliced(1, 1).join('~'), {}, 'other disclosures');

    const bind = (token, secret) => present(token, { disclose: [], holder: secret, ...DEMAND });
    await expect(bind(whole, (await newSigner()).secret)).rejects.toThrow('not the one that the token names');
    await expect(bind(whole, holder.jwk)).rejects.toThrow('only the public half');
    await expect(bind(await receiptOf(POST), holder.secret)).rejects.toThrow('names no holder');
  });

  test('names the claims that it has, when asked for one that it lacks', async () => {
    for (const name of ['contents', 'tags.2', 'tags.length', 'constructor']) {
      await expect(present(whole, { disclose: [name] })).rejects.toThrow(/no claim .* tags \(tags.0 to tags.1\)/);
    }
  });
});

describe('as people pass it on', () => {
  const wrap = (text, end, width = 72) => text.match(new RegExp(`.{1,${width}}`, 'g')).join(end);
  const FORMS = {
    'wrapped, with a byte-order mark': (text) => `\ufeff${wrap(text, '\r\n')}\r\n`,
    'wrapped at each part': (text) => text.replace(/[.~]/g, '$&\n'),
    'double-spaced': (text) => wrap(text, '\n\n', 2000),
    'in quotes': (text) => `"${text}"`,
    'in curly quotes': (text) => `“${text}”.`,
    'quoted in a reply': (text) => `Hi,\n\n> > ${wrap(text, '\n> > ')}\n\nThanks. Bye\n`,
    'above words with a tilde': (text) => `${text}\n\nThe key is in ~/bunker.jwk (~5 lines).\n~Bob\n`,
    'quoted-printable': (text) => wrap(text, '=\r\n', 75),
    'fenced, with zero-width breaks': (text) => `\`\`\`\n${wrap(text, '\u200b')}\n\`\`\`\n`,
  };
  test.each(Object.entries(FORMS))('%s', async (_, form) => {
    for (const token of [plain, bound]) {
      expect(await verify(form(token), { jwk: form(JSON.stringify(jwk)) })).toEqual(await verify(token, { jwk }));
    }
  });

  test('as --json prints it, with a key from a set', async () => {
    const keys = [{ kty: 'oct', k: 'AA' }, issuer.jwk, holder.jwk, jwk];
    expect(await verify(JSON.stringify({ token: bound }), { jwk: { keys } })).toEqual(
      await verify(bound, { jwk: { jwk } }),
    );
  });
});

describe("other issuers' tokens", () => {
  const now = PRESENTED_AT;

  test("RFC 9901's example verifies as issued, and as presented with its key binding", async () => {
    const issued = await verify(ISSUED, { jwk: ISSUER, now });
    expect(issued).toMatchObject({ isReceipt: false, hidden: { digests: 0 } });
    expect(issued.claims).toMatchObject({ email: 'johndoe@example.com', nationalities: ['US', 'DE'] });
    const { claims } = await verify(PRESENTED, {
      jwk: ISSUER,
      now,
      aud: 'https://verifier.example.org',
      nonce: '1234567890',
    });
    expect(claims).toEqual({
      iss: 'https://issuer.example.com',
      iat: 1683000000,
      exp: 1883000000,
      sub: 'user_42',
      nationalities: ['US'],
      cnf: issued.claims.cnf,
      family_name: 'Doe',
      given_name: 'John',
      address: { street_address: '123 Main St', locality: 'Anytown', region: 'Anystate', country: 'US' },
    });
    const disclose = ['family_name', 'address', 'given_name', 'nationalities.0'];
    expect((await present(ISSUED, { disclose })).claims).toEqual(claims);
  });

  test.each(['ES384', 'ES512', 'RS256', 'PS256', 'Ed25519'])(
    'one signed by %s, with nested disclosures',
    async (alg) => {
      const signer = await newSigner(alg);
      const [town, street] = [encode(['a', 'town', 'Ely']), encode(['b', 'street', 'Fore Hill'])];
      const address = encode(['c', 'address', { _sd: [town, street].map((it) => digest(it, 'sha512')) }]);
      const jwt = await signer.sign({ _sd: [digest(address, 'sha512')], _sd_alg: 'sha-512' });
      const { token } = await present(`${jwt}~${town}~${street}~${address}~`, { disclose: ['address.town'] });
      expect((await verify(token, { jwk: signer.jwk })).claims).toEqual({ address: { town: 'Ely' } });
    },
  );

  async function emailToken(claims, binding, header) {
    const said = {
      iss: 'issuer.example',
      iat: seconds(),
      cnf: { jwk: holder.jwk },
      email: 'a@b.example',
      email_verified: true,
    };
    const token = `${await issuer.sign({ ...said, ...claims }, { typ: 'evt+jwt' })}~`;
    const bond = { ...DEMAND, iat: seconds(), sd_hash: digest(token), ...binding };
    return token + (await holder.sign(bond, { typ: 'kb+jwt', ...header }));
  }

  test('an email verification token needs its key binding, and is good for a minute', async () => {
    const options = { jwk: issuer.jwk, ...DEMAND, now: Date.now() };
    const token = await emailToken();
    expect(await verify(token, options)).toMatchObject({ type: 'evt+jwt', claims: { email: 'a@b.example' } });
    await expect(verify(token, { ...options, now: Date.now() + 61_000 })).rejects.toThrow('good for 60 seconds');
    await expect(verify(token.replace(/~.*/, '~'), { jwk: issuer.jwk })).rejects.toThrow('no key binding');
    await expect(verify(await emailToken({ email_verified: 'true' }), options)).rejects.toThrow('does not say');
  });

  const named = encode(['salt', 'name', 1]);
  const item = encode(['salt', 1]);
  const signed = async (payload, disclosures = [], header = {}) =>
    [await issuer.sign(payload, header), ...disclosures, ''].join('~');
  const hiding = (items, more, header) => signed({ _sd: [digest(encode(items))], ...more }, [encode(items)], header);
  const VC = { typ: 'dc+sd-jwt' };

  test.each([
    ['"alg" is "none"', () => `${encode({ alg: 'none' })}.${encode({})}.~`],
    ['no known public-key algorithm', () => `${encode({ alg: 'HS256' })}.${encode({})}.AAAA~`],
    ['signed by {"toString":1}', () => `${encode({ alg: { toString: 1 } })}.${encode({})}.~`],
    ['does not name the key that signed it', () => signed(decode(plain.split('.')[1]), [], VC)],
    ['is not a key for that', () => plain],
    ['needs extensions', () => signed({}, [], { crit: ['b64'], b64: true })],
    ['unknown hash, "md5"', () => signed({ _sd_alg: 'md5' })],
    ['unknown hash, "sha-256-32"', () => signed({ _sd_alg: 'sha-256-32' })],
    ['Nothing in the token refers to disclosure 1', () => signed({}, [named])],
    ['occurs twice', () => signed({ _sd: [digest(named)], inner: { _sd: [digest(named)] } })],
    ['same disclosure is given twice', () => signed({ _sd: [digest(named)] }, [named, named])],
    ['wrong number of elements', () => hiding(['salt', 'name', 1, 2])],
    ['has 2 elements', () => hiding(['salt', 1])],
    ['has 3 elements', () => signed({ list: [{ '...': digest(named) }] }, [named])],
    ['a name that is not text', () => hiding(['salt', 1, 1])],
    ['the name "_sd", which is reserved', () => hiding(['salt', '_sd', []])],
    ['the name "...", which is reserved', () => hiding(['salt', '...', 1])],
    ['already present', () => hiding(['salt', 'name', 1], { name: 2 })],
    ['cannot be put together', () => hiding(['salt', '__proto__', { admin: true }])],
    ['expired', () => signed({ exp: seconds() - 1 })],
    ['not valid yet', () => hiding(['salt', 'nbf', seconds() + 3600])],
    ['"exp" that is not a time', () => signed({ exp: '2999' })],
    ['"nbf" that is not a time', () => signed({ nbf: null })],
    ['in the future', () => signed({ iat: seconds() + 3600 })],
    ['and not dc+sd-jwt', () => signed({ vct: 'a' }, [], { typ: 'JWT' })],
    ['but no "vct"', () => signed({}, [], VC)],
    ['lets "exp" be hidden', () => hiding(['salt', 'exp', seconds() + 3600], { vct: 'a' }, VC)],
    ['was not signed by the holder', async () => emailToken({ cnf: { jwk } })],
    ['and not kb+jwt', () => emailToken({}, {}, { typ: 'JWT' })],
    ['lacks its', () => emailToken({}, { nonce: undefined })],
    ['names no holder', () => emailToken({ cnf: undefined })],
    ['plain JWT', () => issuer.sign({})],
    ['cut short', async () => (await signed({ list: [{ '...': digest(item) }] }, [item])).slice(0, -1)],
    ['more than one token', () => `${plain}\n${plain}`],
    ['That is a key', () => JSON.stringify(jwk)],
    ['no SD-JWT here', () => ''],
  ])('is rejected: %s', async (message, make) => {
    await expect(verify(await make(), { jwk: issuer.jwk })).rejects.toThrow(message);
  });
});
