// What waits is stored whole, so nothing about it changes with a restart, an upgrade or its neighbour's damage.
import Database from 'better-sqlite3';
import { beforeAll, expect, it } from 'vitest';
import { Vault } from '../../../dist/daemon/vault/vault.js';
import { people } from '../../policy/fixtures.js';
import { AccountRelay, importedPerson } from '../../support/account-relay.js';
import { note, WireApp } from '../../support/app.js';
import { PASSPHRASE, runningHome, until } from '../../support/home.js';

let home;
beforeAll(async () => {
  home = await runningHome();
});

const follows = (count) => note('', { kind: 3, tags: people(count, 1) });
const send = (app, template) => app.send('sign_event', [JSON.stringify(template)]);
const decide = (effect, items) => home.call('pending.decide', { effect, items });
const summaryIs = (summary) =>
  until(async () => (await home.call('pending.list')).find((it) => it.summary === summary));

/** `edit` is given the database while the daemon is down. */
async function restart(app, signal, edit = () => {}) {
  await home.stop(signal);
  const db = new Database(home.paths.database);
  await edit(db);
  db.close();
  await home.start();
  await app.listen();
}

it('refuses the digest that was read once a newer list has come, says what changed, and records what was seen', async () => {
  const me = await importedPerson(home);
  const relay = await AccountRelay.start([me.follows(5)]);
  await home.call('key.sync', { name: me.name, relays: [relay.url] });
  const app = await WireApp.paired(home, { key: me.name });
  const asked = send(app, follows(6));
  const { id, digest } = await summaryIs('Follow list: adds 1 to 5');
  relay.announce(me.follows(300, 2));
  const fresh = await summaryIs('Follow list: removes 294 of 300');

  for (const signal of [undefined, 'SIGTERM']) {
    if (signal) await restart(app, signal);
    expect(await home.pending(1)).toMatchObject([{ digest: fresh.digest }]);
    const { code, stderr } = await home.run('approve', id, '--digest', digest);
    expect(code).toBe(1);
    expect(stderr).toMatch(/no longer fits.*adds 1 to 5.*removes 294 of 300/s);
  }
  await home.ok('approve', id, '--digest', fresh.digest);
  expect(JSON.parse((await app.answerTo(asked)).result).tags).toHaveLength(6);
  expect(await home.call('log.show', { id })).toMatchObject({
    record: { digest: fresh.digest },
    content: { review: { summary: fresh.summary } },
  });
});

it('keeps a list that a guard held waiting, after a stale copy, a kill and a second restart', async () => {
  const me = await importedPerson(home);
  const app = await WireApp.paired(home, { key: me.name, preset: 'social' });
  const asked = send(app, follows(6));
  await summaryIs('Follow list: replaces it with 6 entries');
  const stale = await AccountRelay.start([me.follows(5, 9000)]);
  await home.call('key.sync', { name: me.name, relays: [stale.url] });
  const { id, digest } = await summaryIs('Follow list: adds 1 to 5');

  for (const signal of ['SIGKILL', 'SIGTERM']) {
    await restart(app, signal);
    await app.sign(note());
    expect(await home.pending(1)).toMatchObject([{ id, digest, state: 'asking' }]);
  }
  await decide('deny', [{ id }]);
  expect((await app.answerTo(asked)).error).toBe('denied by the owner');
});

it("gives a list its rule's last use, though a newer list comes while it is being taken up again", async () => {
  const me = await importedPerson(home);
  const relay = await AccountRelay.start([me.follows(4, 200)]);
  await home.call('key.sync', { name: me.name, relays: [relay.url] });
  const app = await WireApp.paired(home, { key: me.name, name: 'one use' });
  await home.ok('policy', 'allow', 'one use', 'sign_event:3', '--uses', '1');
  await home.call('lock');
  const asked = send(app, follows(6));
  expect(await home.pending(1)).toMatchObject([{ state: 'locked' }]);

  await home.stop();
  await home.start([], { env: { BUNKERD_PASSPHRASE_FILE: undefined }, ready: ({ locked }) => locked });
  await app.listen();
  await home.call('key.sync', { name: me.name, relays: [relay.url] });
  relay.events.push(me.follows(5, 100));
  await home.call('unlock', { passphrase: PASSPHRASE });
  expect((await app.answerTo(asked)).error).toBeUndefined();
});

it('loses only the request whose row is damaged, and doctor says so', async () => {
  const app = await WireApp.paired(home, { key: 'main' });
  const asked = ['first', 'second', 'third'].map((text) => send(app, note(text)));
  const [first, second, third] = await home.pending(3);
  const findings = () => home.call('doctor');
  expect((await findings()).filter(({ check }) => check === 'requests')).toEqual([]);

  await restart(app, 'SIGTERM', (db) =>
    db.prepare('UPDATE pending SET sealed = zeroblob(length(sealed)) WHERE id = ?').run(second.id),
  );
  expect(await home.pending(2)).toMatchObject([{ id: first.id }, { id: third.id }]);
  await restart(app, 'SIGTERM');
  await decide('allow', await home.pending(2));
  expect(JSON.parse((await app.answerTo(asked[2])).result).content).toBe('third');
  expect(await findings()).toContainEqual(
    expect.objectContaining({ check: 'requests', detail: expect.stringContaining('1 stored request was damaged') }),
  );
  expect(await home.ok('log', '--changes')).toContain(second.id);
});

it('names a damaged request with the daemon stopped too', async () => {
  const own = await runningHome();
  const app = await WireApp.paired(own);
  for (const text of ['whole', 'damaged']) send(app, note(text));
  const [whole, damaged] = await own.pending(2);
  await own.stop();
  const db = new Database(own.paths.database);
  db.prepare('UPDATE pending SET sealed = zeroblob(length(sealed)) WHERE id = ?').run(damaged.id);
  db.close();
  const { stdout, stderr } = await own.run('pending', '--json');
  expect(JSON.parse(stdout)).toMatchObject([{ id: whole.id }]);
  expect(stderr).toContain(`${damaged.id} is damaged`);
  expect((await own.run('doctor')).stdout).toMatch(/skip +requests.*bunkerd pending/);
});

it('takes up requests that were stored with no state, and lets no rule release a list among them', async () => {
  const me = await importedPerson(home);
  const app = await WireApp.paired(home, { key: me.name, allow: 'sign_event:3' });
  const asked = [send(app, note('from before')), send(app, follows(6))];
  const [post] = await home.pending(2);
  await home.call('key.sync', { name: me.name, relays: [(await AccountRelay.start([me.follows(5, 9000)])).url] });

  await restart(app, 'SIGTERM', async (db) => {
    const vault = new Vault(home.paths.vault);
    await vault.unlock(PASSPHRASE);
    for (const { id, sealed } of db.prepare('SELECT * FROM pending').all()) {
      const { request, clientId, addresses, createdAt, expiresAt } = JSON.parse(
        Buffer.from(vault.open('pending', id, sealed)),
      );
      const { warnings, compared_with, ...review_context } = request.review_context;
      const old = { request: { ...request, review_context }, clientId, addresses, createdAt, expiresAt };
      const resealed = vault.seal('pending', id, Buffer.from(JSON.stringify(old)));
      db.prepare('UPDATE pending SET sealed = ? WHERE id = ?').run(resealed, id);
    }
  });
  const rows = await home.pending(2);
  expect(rows).toMatchObject([{ digest: post.digest }, { summary: 'Follow list: adds 1 to 5', state: 'asking' }]);
  await decide('allow', rows);
  for (const id of asked) expect(await app.answerTo(id)).not.toHaveProperty('error');
});
