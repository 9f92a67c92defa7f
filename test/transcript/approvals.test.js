import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { sha256Hex } from '../../src/core/nostr/event.js';
import { GENESIS } from '../../src/core/records/record.js';
import { challengeOf, listingOf, rootOf, treeOf } from '../../src/core/records/statement.js';
import { canonicalJson } from '../../src/core/v0/request.js';
import { jwkOf } from '../../src/daemon/authority/webauthn.js';
import { verifyTranscript } from '../../src/daemon/transcript/verify.js';
import { Passkey } from '../support/passkey.js';

const auditKey = sha256Hex('audit');
const origin = 'https://bunker.example.test';
const passkey = new Passkey();
const who = { name: 'phone', type: 'passkey', subject: passkey.id };
const requests = ['A', 'B', 'C'].map((id) => ({ id, digest: sha256Hex(id) }));

/** An enrolment, and the approval of the request B among three. */
function story({ faults, ...changes } = {}) {
  const { root, inclusions } = treeOf(requests, () => 'salt');
  const head = { spec: 'bunkerd/approval/v1', auditKey, origin, nonce: '00' };
  const statement = { ...head, act: 'approve', requests: root, terms: {}, ...changes };
  const { response } = passkey.get({ challenge: challengeOf(statement) }, origin, faults);
  const jwk = jwkOf(Buffer.from(passkey.cose).toString('base64url'));
  const parties = { client: '', clientName: '', identity: '', key: '', route: 'local' };
  const ruling = { method: 'sign_event', decision: 'allow', by: 'owner', reason: '', eventId: null };
  const approver = { ...who, assertion: { statement, ...response }, inclusion: inclusions.get('B') };
  return [
    { type: 'change', action: 'approver.add', enrolled: { ...who, jwk, rpId: 'bunker.example.test' } },
    { type: 'request', ...parties, ...ruling, ...requests[1], approver },
  ];
}

/** Chains the records afresh, as someone who holds the audit key could. */
async function verify(records) {
  let prev = GENESIS;
  const entries = records.map((record, index) => {
    const body = canonicalJson({ ...record, seq: index + 1, at: 0, prev });
    prev = sha256Hex(body);
    return { seq: index + 1, body, hash: prev };
  });
  const { problem, assertions } = await verifyTranscript([{ entries, total: entries.length }], { auditKey });
  return problem.type === 'approval' ? problem.message : assertions;
}

test('a true approval passes', async () => {
  expect(await verify(story())).toBe(1);
});

const asChange = (action) => (records) => {
  records[1] = { type: 'change', action, approver: records[1].approver };
};

test.each([
  ['another digest', ([, it]) => Object.assign(it, { digest: requests[0].digest }), 'agreed to something else'],
  ['another request', ([, it]) => Object.assign(it, { id: 'A' }), 'agreed to something else'],
  ['another decision', ([, it]) => Object.assign(it, { decision: 'deny' }), 'agreed to something else'],
  ['a rule that was not asked for', asChange('rule.add'), 'agreed to something else'],
  ['a pairing', asChange('client.pair'), 'agreed to something else'],
  ['other terms', ([, it]) => Object.assign(it.approver.assertion.statement.terms, { remember: 1 }), 'something else'],
  ['no assertion', ([, it]) => delete it.approver.assertion, "lacks the passkey's assertion"],
  ['another name', ([, it]) => Object.assign(it.approver, { name: 'laptop' }), 'was not enrolled then'],
  ['no enrolment', (records) => records.shift(), 'was not enrolled then'],
  [
    'a removal',
    (all) => all.splice(1, 0, { type: 'change', action: 'approver.remove', enrolled: who }),
    'not enrolled',
  ],
  ['a broken key', ([{ enrolled }]) => Object.assign(enrolled.jwk, { x: enrolled.jwk.y }), 'signature is wrong'],
  [
    'the signature of another assertion',
    ([, it]) => Object.assign(it.approver.assertion, { signature: story()[1].approver.assertion.signature }),
    'signature is wrong',
  ],
])('a well-chained record with %s fails', async (_, forge, message) => {
  const records = story();
  forge(records);
  expect(await verify(records)).toContain(message);
});

test.each([
  [{ auditKey: sha256Hex('another bunker') }, 'agreed to something else'],
  [{ faults: { unverified: true } }, 'did not verify its user'],
  [{ faults: { rpId: 'example.test' } }, 'another page'],
  [{ faults: { client: { origin: 'https://app.bunker.example.test' } } }, 'another page'],
])('a true signature with %j fails', async (changes, message) => {
  expect(await verify(story(changes))).toContain(message);
});

test('each request of a tree leads to its root, and under no other id', async () => {
  const property = fc.property(fc.uniqueArray(fc.ulid(), { minLength: 1, maxLength: 70, size: 'max' }), (ids) => {
    const { root, inclusions } = treeOf(
      ids.map((id) => ({ id, digest: sha256Hex(id) })),
      () => 'salt',
    );
    for (const [id, inclusion] of inclusions) {
      expect(rootOf(id, inclusion)).toBe(root);
      expect(rootOf(`${id}0`, inclusion)).not.toBe(root);
      expect(inclusion.path.length).toBeLessThanOrEqual(Math.ceil(Math.log2(ids.length)));
    }
  });
  await fc.assert(property, { seed: 15, numRuns: 30 });
});

test("a passkey's word for one receipt is no word for another record, or for more claims", async () => {
  const issuing = (issued) => {
    const records = story({ act: 'receipt', requests: undefined, terms: { record: 1, claims: 'by' } });
    asChange('receipt.issue')(records);
    return verify([records[0], { ...records[1], issued }]);
  };
  expect(await issuing({ record: 1, claims: 'by' })).toBe(1);
  expect(await issuing({ record: 2, claims: 'by' })).toContain('agreed to something else');
  expect(await issuing({ record: 1 })).toContain('agreed to something else');
});

const invite = { action: 'invite.create', identity: sha256Hex('me'), detail: 'invite A: 1 use, sign_event:1' };
const rule = { action: 'rule.add', client: sha256Hex('app'), detail: 'rule 4: Allow notes for 1h' };

/** Verifies these changes, all under one assertion for the statement. */
function changing(statement, ...changes) {
  const [enrolment, { approver }] = story({ requests: undefined, ...statement });
  return verify([enrolment, ...changes.map((change) => ({ type: 'change', ...change, approver }))]);
}

test.each([
  ['invite', invite, { detail: 'invite A: 100 uses, sign_event' }],
  ['invite', invite, { identity: sha256Hex('another key') }],
  ['approve', rule, { detail: 'rule 4: Allow everything' }],
  ['approve', rule, { client: sha256Hex('another app') }],
  ['approve', rule, { action: 'guard.off' }],
])('a statement to %s holds its exact terms, and counts once: %j, %j', async (act, change, other) => {
  const statement = { act, changes: [listingOf(change)] };
  expect(await changing(statement, change)).toBe(1);
  expect(await changing(statement, { ...change, ...other })).toContain('agreed to something else');
  expect(await changing(statement, change, change)).toContain('only once');
});

test('an approval counts once for its request', async () => {
  const [enrolment, approval] = story();
  expect(await verify([enrolment, approval, approval])).toContain('only once');
});

test('a statement that lists no changes verifies, and cannot be used again later', async () => {
  expect(await changing({ act: 'invite' }, invite)).toBe(1);
  expect(await changing({ act: 'invite' }, invite, { ...invite, detail: 'invite B' })).toContain('only once');

  const remembering = { act: 'approve', terms: { remember: 'always' } };
  expect(await changing(remembering, rule, { ...rule, client: sha256Hex('another app') })).toBe(2);
  const [enrolment, { approver }] = story(remembering);
  const made = { type: 'change', ...rule, approver };
  expect(await verify([enrolment, made, { type: 'change', action: 'lock' }, made])).toContain('only once');
});
