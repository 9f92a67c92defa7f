import { beforeAll, expect, test } from 'vitest';
import { note, WireApp } from '../../support/app.js';
import { runningHome } from '../../support/home.js';

let home;
let app;
beforeAll(async () => {
  home = await runningHome();
  app = await WireApp.paired(home, { allow: 'sign_event,nip44_encrypt', sameKey: true });
  const kinds = [
    [1, 1],
    [24133, 24133],
  ];
  await home.call('key.setLimits', { limits: { kinds, contentBytes: 10 } });
});

const explain = (request, options) => home.call('policy.explain', { client: app.pubkey, request, options });
const explainEvent = (event) => home.call('policy.explainEvent', { client: app.pubkey, event: JSON.stringify(event) });

async function refusalOf(method, ...params) {
  const { error } = await app.request(method, params);
  expect(error).toBeTypeOf('string');
  return { effect: 'deny', by: 'limit', reason: error };
}

test.each([7, 24133])('kind %i is explained in the words that the app is refused with', async (kind) => {
  const refusal = await refusalOf('sign_event', JSON.stringify({ kind }));
  expect(await explain(`sign_event:${kind}`)).toMatchObject(refusal);
  expect(await explainEvent({ kind, tags: null })).toMatchObject(refusal);
});

test.each([{ content: 'x'.repeat(11) }, { pubkey: 'a'.repeat(64) }])('so is an event with %j', async (fields) => {
  const event = note('gm', fields);
  expect(await explainEvent(event)).toMatchObject(await refusalOf('sign_event', JSON.stringify(event)));
});

test("so is a message to a client of a key that carries the bunker's traffic", async () => {
  const refusal = await refusalOf('nip44_encrypt', app.pubkey, 'hi');
  expect(await explain('nip44_encrypt', { peer: app.pubkey })).toMatchObject(refusal);
});

test('what is within the limits is left to the rules', async () => {
  const allowed = [explain('sign_event:1'), explain('nip44_encrypt'), explainEvent({ kind: 1, pubkey: home.pubkey })];
  for (const result of await Promise.all(allowed)) expect(result).toMatchObject({ effect: 'allow', by: 'rule' });
});
