import { beforeAll, expect, it } from 'vitest';
import { people } from '../../policy/fixtures.js';
import { AccountRelay, importedPerson } from '../../support/account-relay.js';
import { note, WireApp } from '../../support/app.js';
import { runningHome, until } from '../../support/home.js';

let home;
beforeAll(async () => {
  home = await runningHome();
});

/** An account with 5 follows on each of its relays, and an app that may sign notes, follows and deletions. */
async function account(relayCount = 1) {
  const me = await importedPerson(home);
  const list = me.follows(5);
  const relays = await Promise.all(Array.from({ length: relayCount }, () => AccountRelay.start([list])));
  await home.call('key.sync', { name: me.name, relays: relays.map(({ url }) => url) });
  const app = await WireApp.paired(home, { key: me.name, allow: 'sign_event:1,sign_event:3,sign_event:5' });
  const send = (template) => app.send('sign_event', [JSON.stringify(template)]);
  const pending = () =>
    until(async () => {
      const rows = (await home.call('pending.list')).filter(({ identity }) => identity === me.pubkey);
      return rows.length > 0 && rows;
    });
  const review = async () => (await home.call('pending.show', { id: (await pending())[0].id })).review;
  return { me, relays, app, send, pending, review };
}

const follows = (count) => note('', { kind: 3, tags: people(count, 1) });
const checks = (relay) => relay.frames.filter((frame) => frame.at(-1).since).length;

it('compares with a list that another signer has just changed, though the subscription is dead', async () => {
  const { me, relays, send, review } = await account();
  relays[0].events.push(me.follows(300, 2));
  send(follows(6));
  expect(await review()).toMatchObject({
    summary: 'Follow list: removes 294 of 300',
    details: expect.arrayContaining([expect.stringMatching(/last checked against your relays \d+s ago/)]),
  });
});

it('waits for a slower relay after a stale one has answered', async () => {
  const { me, relays, send, review } = await account(2);
  const [fast, slow] = relays;
  slow.events.push(me.follows(300, 2));
  slow.held = [];
  send(follows(6));
  await until(() => checks(fast) > 0 && checks(slow) > 0 && fast.frames.at(-1)[0] === 'CLOSE');
  slow.release();
  expect((await review()).summary).toBe('Follow list: removes 294 of 300');
});

it('goes on without a relay that hangs, and reviews again when it does answer', async () => {
  const { me, relays, send, review } = await account();
  relays[0].held = [];
  relays[0].events.push(me.follows(300, 2));
  send(follows(1));
  expect((await review()).summary).toBe('Follow list: removes 4 of 5');
  relays[0].release();
  await until(async () => (await review()).summary === 'Follow list: removes 299 of 300');
});

it('asks nothing for a note, and signs with every relay dead', async () => {
  const { relays, app } = await account();
  await app.sign(note());
  expect(checks(relays[0])).toBe(0);
  await relays[0].close();
  expect((await app.sign(follows(6))).tags).toHaveLength(6);
});

it('learns what a deletion names by its id alone', async () => {
  const { me, relays, send, review } = await account();
  const wallet = me.sign(17_375, { age: 86_400 });
  relays[0].events.push(wallet);
  send(note('', { kind: 5, tags: [['e', wallet.id]] }));
  expect((await review()).warnings.join()).toContain('your wallet');
});

it('keeps the order of a burst of lists, whatever order the answers come in', async () => {
  const { me, relays, app, send } = await account();
  relays[0].held = [];
  const ids = Array.from({ length: 20 }, (_, at) => send(follows(6 + at)));
  await until(() => relays[0].held.length > 1);
  relays[0].held.reverse();
  relays[0].release();
  const signed = await Promise.all(ids.map(async (id) => JSON.parse((await app.answerTo(id)).result).id));
  const history = await home.call('key.history', { name: me.name });
  expect(history.slice(0, 20).map(({ eventId }) => eventId)).toEqual(signed.reverse());
});

it('subscribes again when the relay closes the subscription', async () => {
  const { me, relays } = await account();
  relays[0].closeSubscriptions();
  relays[0].announce(me.follows(7, 1));
  await until(async () => (await home.call('key.history', { name: me.name }))[0].entries === 7);
});

it('keeps a request and its repeat as one, through a stop in the middle of the wait', async () => {
  const { relays, app, send, pending } = await account();
  relays[0].held = [];
  const wipe = follows(1);
  const ids = [send(wipe), send(wipe)];
  await until(() => checks(relays[0]) === 2);
  expect(await home.stop()).toBe(0);
  relays[0].release();
  await home.start();
  await app.listen();

  const [{ id, digest }, ...others] = await pending();
  expect(others).toEqual([]);
  await home.call('pending.decide', { items: [{ id, digest }], effect: 'allow' });
  const [first, second] = await Promise.all(ids.map((it) => app.answerTo(it)));
  expect(JSON.parse(first.result).tags).toHaveLength(1);
  expect(second.result).toBe(first.result);
});

it('refuses an approval of a review that has since gained a warning', async () => {
  const { me, relays, app, send, pending } = await account();
  const change = { type: 'add', effect: 'ask', perms: 'sign_event:3' };
  await home.call('policy.change', { client: app.pubkey, change });
  const id = send(follows(6));
  const items = await pending();
  expect(items).toMatchObject([{ summary: 'Follow list: adds 1 to 5', warnings: [] }]);
  relays[0].announce(me.follows(300, 2));
  await until(async () => (await home.call('key.history', { name: me.name })).length === 2);
  await expect(home.call('pending.decide', { items, effect: 'allow' })).rejects.toThrow('new warning');
  await home.call('pending.decide', { items: await pending(), effect: 'allow' });
  expect(JSON.parse((await app.answerTo(id)).result).tags).toHaveLength(6);
});

it('does not release a stopped list when a sync first brings an old one', async () => {
  const me = await importedPerson(home);
  const [stale, slow] = [await AccountRelay.start([me.follows(5, 9000)]), await AccountRelay.start([me.follows(300)])];
  const app = await WireApp.paired(home, { key: me.name, preset: 'social' });
  const summaryIs = (summary) =>
    until(async () =>
      (await home.call('pending.list')).find((it) => it.client === app.pubkey && it.summary === summary),
    );
  const id = app.send('sign_event', [JSON.stringify(follows(6))]);
  await summaryIs('Follow list: replaces it with 6 entries');
  slow.held = [];
  const synced = home.call('key.sync', { name: me.name, relays: [stale.url, slow.url] });
  await summaryIs('Follow list: adds 1 to 5');
  slow.release();
  await synced;
  await home.call('pending.decide', { items: [await summaryIs('Follow list: removes 294 of 300')], effect: 'deny' });
  expect((await app.answerTo(id)).error).toBe('denied by the owner');
});

it('answers a request whose key is removed while it waits for the relays', async () => {
  const { me, relays, app, send } = await account();
  relays[0].held = [];
  const id = send(follows(6));
  await until(() => checks(relays[0]) > 0);
  await home.call('key.remove', { name: me.name });
  // On a slow machine the wait may have ended first, and the list is then signed.
  expect(JSON.stringify(await app.answerTo(id))).toMatch(/revoked|sig/);
});
