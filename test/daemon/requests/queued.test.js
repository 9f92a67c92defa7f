// A change of rules reaches requests that a rule has allowed but a slow signer has not yet signed.
import { beforeAll, expect, it } from 'vitest';
import { attached, errorOf, lastSigning } from '../../signers/rig.js';
import { isSignedBy, note } from '../../support/app.js';
import { runningHome } from '../../support/home.js';

let home;
beforeAll(async () => {
  home = await runningHome();
});

it.each([
  [['apply', 'manual'], 'rules changed'],
  [['ask', 'sign_event:1'], 'rules changed'],
  [['deny', 'sign_event:1'], 'denies'],
])('releases nothing after policy %j', async ([verb, what], why) => {
  const { device, name, app } = await attached(home, 'bunker', { manual: true });
  const errors = ['at the device', 'in its queue'].map((content) => errorOf(app.signEvent(note(content))));
  await device.prompted(1);
  await home.pending(2);
  await home.ok('policy', verb, app.clientPubkey, what);
  for (const error of errors) expect(await error).toContain(why);
  expect(await lastSigning(home, name)).toMatchObject({ decision: 'deny', eventId: null });
});

it("keeps a request that holds a rule's last use when some other rule changes", async () => {
  const { device, pubkey, app } = await attached(home, 'bunker', { manual: true });
  await home.ok('policy', 'allow', app.clientPubkey, 'sign_event:7', '--uses', '1');
  const signing = app.signEvent(note('+', { kind: 7 }));
  await device.prompted(1);
  await home.ok('policy', 'deny', app.clientPubkey, 'sign_event:6');
  await device.obey('approve');
  expect(isSignedBy(await signing, pubkey)).toBe(true);

  const second = errorOf(app.signEvent(note('-', { kind: 7 })));
  await home.call('pending.decide', { effect: 'deny', items: await home.pending(1) });
  expect(await second).toBe('denied by the owner');
  expect(device.prompts()).toHaveLength(1);
});
