import { beforeAll, expect, it } from 'vitest';
import { signEvent } from '../../../dist/core/nostr/schnorr.js';
import { attached, lastSigning } from '../../signers/rig.js';
import { AccountRelay, importedPerson } from '../../support/account-relay.js';
import { isSignedBy, note } from '../../support/app.js';
import { PASSPHRASE, runningHome } from '../../support/home.js';

let home;
beforeAll(async () => {
  home = await runningHome();
});

/** 300 follows, wiped down to 6 by an app whose clock is fast. */
async function wiped() {
  const me = await importedPerson(home);
  const [full, wipe] = [me.follows(300), me.follows(6, -120)];
  const relay = await AccountRelay.start([full, wipe]);
  await home.call('key.sync', { name: me.name, relays: [relay.url] });
  const { version } = (await home.call('key.history', { name: me.name }))[1];
  return { me, relay, full, wipe, propose: () => home.call('key.reviewRestore', { name: me.name, version }) };
}

const published = (relay) => relay.frames.filter(([type]) => type === 'EVENT');

it('signs what was reviewed, once, later than the wipe, and records it before it is published', async () => {
  const { me, relay, full, wipe, propose } = await wiped();
  const { digest, review, request } = await propose();
  expect(review.summary).toBe('Follow list: adds 294 to 6');
  await expect(home.call('key.restore', { digest: '0'.repeat(64) })).rejects.toThrow('No restore with that digest');

  let recorded;
  relay.onPublish = async () => {
    recorded = await home.call('log.show', { id: request.id });
  };
  const { event, relays } = await home.call('key.restore', { digest });
  expect(relays).toMatchObject([{ url: relay.url, state: 'ok' }]);
  expect(event).toMatchObject({ ...request.event_template, tags: full.tags, created_at: wipe.created_at + 1 });
  expect(isSignedBy(relay.events.at(-1), me.pubkey)).toBe(true);
  expect(recorded).toMatchObject({
    record: { decision: 'allow', by: 'owner', digest, eventId: event.id },
    content: { request, review },
  });
  expect((await home.call('key.history', { name: me.name }))[0]).toMatchObject({ eventId: event.id, source: 'signed' });
  await expect(home.call('key.restore', { digest })).rejects.toThrow('No restore with that digest');
});

it('signs nothing if the list has changed since the review', async () => {
  const { me, relay, propose } = await wiped();
  const { digest } = await propose();
  relay.events.push(me.follows(7, -130));
  await expect(home.call('key.restore', { digest })).rejects.toThrow('A newer version has appeared');
  expect(published(relay)).toEqual([]);
});

it("is held to the lock and to the key's limits", async () => {
  const { me, relay, propose } = await wiped();
  const { digest } = await propose();
  await home.call('lock');
  await expect(home.call('key.restore', { digest })).rejects.toThrow('bunkerd unlock');
  await home.call('unlock', { passphrase: PASSPHRASE });
  await home.call('key.setLimits', { name: me.name, limits: { tags: 100 } });
  await expect(propose()).rejects.toThrow('the limit is 100');
  expect(published(relay)).toEqual([]);
});

it('is held to a limit that was lowered after the review', async () => {
  const { me, relay, propose } = await wiped();
  const { digest } = await propose();
  await home.call('key.setLimits', { name: me.name, limits: { tags: 100 } });
  await expect(home.call('key.restore', { digest })).rejects.toThrow(/Nothing was published.*the limit is 100/);
  expect(published(relay)).toEqual([]);
});

it('never signs a version that holds a secret key, even one that was imported later', async () => {
  const me = await importedPerson(home);
  const secret = '7'.repeat(64);
  const relay = await AccountRelay.start([me.profile({ about: secret })]);
  const { current } = await home.call('key.sync', { name: me.name, relays: [relay.url] });
  await home.call('key.import', { name: 'leaked', secret });
  const proposal = home.call('key.reviewRestore', { name: me.name, version: current[0].version });
  await expect(proposal).rejects.toThrow("one of the bunker's secret keys");
});

it("goes through a device, and records but does not publish a device's bad signature", async () => {
  const { device, name } = await attached(home, 'bunker');
  const { key } = device.puppet;
  const relay = await AccountRelay.start([signEvent(note('{"name":"Me"}', { kind: 0 }), key)]);
  const [{ version }] = (await home.call('key.sync', { name, relays: [relay.url] })).current;
  const restore = async () => {
    const { digest } = await home.call('key.reviewRestore', { name, version });
    return home.call('key.restore', { digest });
  };
  expect(isSignedBy((await restore()).event, key.pubkey)).toBe(true);

  await device.obey('fault wrong-signature');
  await expect(restore()).rejects.toThrow(/Nothing was published: .*invalid signature/);
  expect(await lastSigning(home, name)).toMatchObject({ by: 'owner', route: 'bunker', eventId: null });
  expect(published(relay)).toHaveLength(1);
});
