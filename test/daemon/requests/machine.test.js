import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { decide } from '../../../src/core/policy/decide.ts';
import { approvalDigest } from '../../../src/core/v0/request.ts';
import { denial, newTicket, next } from '../../../src/daemon/requests/machine.ts';
import { event, FACTS, NOW, people, rulesOf, sign } from '../../policy/fixtures.js';

const APPROVAL = { decision: 'allow', by: 'owner', reason: 'approved by the owner' };

const follows = (count) => event(3, { tags: people(count) });

const asked = (request = sign(3, follows(6))) =>
  newTicket({ request, client: {}, identity: { route: 'local' }, addresses: [], createdAt: NOW, expiresAt: 2 * NOW });

/** The step of judging under `policy`, when the account's last list had `had` entries. */
function judging({ request, createdAt }, { policy = 'allow', had = 5, vaultOpen = true, guardsOff = [], now = NOW }) {
  const background = { previous: follows(had) };
  const standing = { ...FACTS, ...background, guardsOff, now, arrivedAt: createdAt };
  const decision = decide(request, rulesOf(`${policy} sign_event:1,sign_event:3`), standing);
  const verdict = { ...decision, background, guardsOff, holdsSecret: false };
  return { type: 'judged', facts: { verdict, vaultOpen, forReview: () => ({ now, nameOf: () => undefined }) } };
}

const judged = (ticket, world) => next(ticket, judging(ticket, world));
const approved = (ticket, digest) => next(ticket, { type: 'answered', ruling: APPROVAL, digest });

function frozen(value) {
  if (typeof value === 'object' && value !== null) Object.values(Object.freeze(value)).forEach(frozen);
  return value;
}

it('gives a changed review another digest, and the old one approves nothing', () => {
  const read = judged(asked(), { policy: 'ask' });
  const changed = judged(read, { policy: 'ask', had: 300 });
  expect(read.state.review.summary).toBe('Follow list: adds 1 to 5');
  expect(changed.state.review.summary).toBe('Follow list: removes 294 of 300');
  expect(approved(changed, read.digest)).toBe(changed);
  expect(approved(changed, changed.digest).state.name).toBe('signing');
});

it('keeps the digest while only time passes', () => {
  const read = judged(asked(sign(1, { created_at: NOW / 1000 + 3 * 3600 })), {});
  expect(read.state.review.warnings).toEqual(['This event is dated 3h in the future.']);
  expect(judged(read, { now: NOW + 2.5 * 3_600_000 })).toMatchObject({ digest: read.digest, state: read.state });
});

it('lets no rule release what a guard held, until that guard is turned off', () => {
  const held = judged(asked(), { had: 300 });
  const calmed = judged(next(held, { type: 'restarted' }), { had: 5 });
  expect(calmed.state).toMatchObject({ name: 'asking', review: { warnings: [] } });
  expect(judged(calmed, { guardsOff: held.heldBy }).state.name).toBe('signing');
});

it.each(['allow', 'deny'])('lets no rule %s a request as the owner answers it', (policy) => {
  const read = judged(asked(), { policy: 'ask' });
  const answering = next(read, { ...judging(read, { policy }), answering: true });
  expect(answering).toMatchObject({ digest: read.digest, state: read.state });
});

it('asks again if the list changes while an approved request is with its signer', () => {
  const read = judged(asked(), { policy: 'ask' });
  const signing = approved(read, read.digest);
  expect(judged(signing, { policy: 'ask' }).state).toEqual(signing.state);
  expect(judged(signing, { policy: 'ask', had: 300 }).state.name).toBe('asking');
});

it.each([
  ['no rule allows', { policy: 'ask' }],
  ['a guard held', { had: 300 }],
])('asks again after a restart for an approved request that %s', (_, world) => {
  const read = judged(asked(), world);
  const loaded = next(approved(read, read.digest), { type: 'restarted' });
  expect(loaded).toMatchObject({ digest: read.digest, state: read.state });
  expect(judged(loaded, { ...world, had: 5 }).state.name).toBe('asking');
});

const world = fc.record({
  policy: fc.constantFrom('allow', 'allow', 'ask', 'ask', 'ask', 'deny'),
  had: fc.constantFrom(4, 5, 300),
  vaultOpen: fc.boolean(),
});
const moves = fc.array(
  fc.oneof(
    { weight: 6, arbitrary: world },
    { weight: 3, arbitrary: fc.record({ approve: fc.nat(3) }) },
    { weight: 2, arbitrary: fc.constantFrom({ type: 'restarted' }, { type: 'performed', work: { result: '' } }) },
    { weight: 1, arbitrary: fc.constant({ type: 'refused', ruling: denial('timeout', 'expired') }) },
  ),
  { maxLength: 12, size: 'max' },
);

it('signs only by a rule that no guard overruled, or for the review that was read, in any order of steps', async () => {
  const reached = new Set();
  const property = fc.property(moves, (list) => {
    let ticket = frozen(asked());
    let wasHeld = false;
    let approvedReview;
    const shown = [];
    for (const move of list) {
      const before = ticket;
      const read = shown.at(-1 - move.approve);
      if ('policy' in move) ticket = judged(before, move);
      else ticket = 'approve' in move ? approved(before, read?.digest) : next(before, move);
      if ('approve' in move && ticket !== before) approvedReview = read.review;
      const { name, ruling, review } = frozen(ticket).state;
      reached.add(`${name} ${ruling?.by ?? ''}`.trim());

      expect(ticket.digest).toBe(approvalDigest(ticket.request));
      if (before.state.name === 'refused') expect(ticket).toBe(before);
      if (move.type === 'restarted') expect(name).not.toBe('signing');
      if (name === 'asking') shown.push({ digest: ticket.digest, review });
      wasHeld ||= name === 'asking' && review.warnings.length > 0;
      if (ruling?.decision !== 'allow') continue;
      if (ruling.by === 'rule') expect(wasHeld).toBe(false);
      else expect(review).toMatchObject({ summary: approvedReview.summary, warnings: approvedReview.warnings });
    }
  });
  await fc.assert(property, { seed: 7, numRuns: 400 });
  expect([...reached]).toEqual(expect.arrayContaining(['locked', 'signing rule', 'performed owner', 'refused guard']));
});
