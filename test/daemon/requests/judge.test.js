import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { parsePolicyFile } from '../../../src/core/policy/file.ts';
import { Judge } from '../../../src/daemon/requests/judge.ts';
import { insertClient } from '../../../src/daemon/store/clients.ts';
import { addRule } from '../../../src/daemon/store/rules.ts';
import { APP, ME, NOW, sign } from '../../policy/fixtures.js';
import { storeWithIdentity } from '../../transcript/fixtures.js';

function bench() {
  const store = storeWithIdentity({ madeHere: true });
  const it = {
    store,
    clock: NOW,
    restart() {
      it.judge = new Judge({ store, vault: { containsSecret: () => false }, now: () => it.clock });
    },
    pair(policy) {
      const names = { name: 'app', namedBy: 'app', claims: {}, relays: [], invite: null, needsSameKey: false };
      const keys = { pubkey: APP, identity: ME, transport: APP };
      it.client = insertClient(store, { ...keys, ...names, state: 'active', pairedAt: 0, changedAt: 0, usedAt: null });
      for (const rule of parsePolicyFile(policy, NOW).rules) addRule(store, it.client.id, rule, NOW);
      it.restart();
    },
    ask: (request) => it.judge.judge(request, it.client, { alwaysAsk: false }),
  };
  return it;
}

test('uses and rates hold however requests overlap, fail and meet restarts', async () => {
  const it = bench();
  const step = fc.constantFrom('begin', 'begin', 'begin', 'finish', 'finish', 'fail', 'wait', 'restart');
  let usedUp = 0;
  await fc.assert(
    fc.property(fc.array(step, { minLength: 80, maxLength: 120 }), (steps) =>
      it.store.commit(() => {
        it.pair('allow sign_event:1 uses=7 rate=3/1s');
        const [signedAt, running] = [[], []];
        for (const step of steps) {
          if (step === 'wait') it.clock += 400;
          if (step === 'restart') it.restart(running.splice(0));
          if (step === 'fail') running.pop()?.release();
          if (step === 'finish' && running.length > 0) {
            const { verdict, release } = running.shift();
            it.judge.charge(verdict);
            signedAt.push(it.clock);
            release();
          }
          if (step !== 'begin') continue;
          const verdict = it.ask(sign(1));
          const inWindow = signedAt.filter((at) => at > it.clock - 1000).length;
          const expected =
            signedAt.length + running.length >= 7 ? 'ask' : inWindow + running.length >= 3 ? 'deny' : 'allow';
          expect(verdict.effect).toBe(expected);
          if (expected === 'ask') usedUp++;
          if (expected === 'allow') running.push({ verdict, release: it.judge.reserve(verdict) });
        }
      }),
    ),
    { seed: 46, numRuns: 100 },
  );
  expect(usedUp).toBeGreaterThan(0);
});

test('a policy that cannot be read denies', () => {
  const it = bench();
  it.pair('allow sign_event:1');
  it.store.db.exec('DROP TABLE guards_off');
  expect(it.ask(sign(1))).toMatchObject({ effect: 'deny', by: 'error' });
});
