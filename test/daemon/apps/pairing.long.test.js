// Pairing as it goes with real people and phones: twice, late, and with untidy URIs.
import { beforeAll, describe, expect, test } from 'vitest';
import { isSignedBy, note, WireApp } from '../../support/app.js';
import { runningHome, until } from '../../support/home.js';
import { startRelay } from '../../support/relay-home.js';
import { decide, openTui } from '../../tui/tui.js';

let home;
let relay;
beforeAll(async () => {
  home = await runningHome();
  relay = await startRelay();
});

const uriOf = (app, relays = `relay=${relay.url}`) => `nostrconnect://${app.pubkey}?${relays}&secret=s3cret&name=App`;
const greetings = (app) => relay.events.filter(({ tags }) => tags[0][1] === app.pubkey);

/** As apps do, it takes the sender of the first greeting for the signer, for good. */
async function logIn(app) {
  const { event } = await until(() => app.received.find(({ message }) => message.result === 's3cret'));
  app.signer = event.pubkey;
  return app.result('get_public_key');
}

async function listeningApp() {
  const app = new WireApp();
  await app.listen([relay.url]);
  return app;
}

describe('a nostrconnect:// URI', () => {
  test('pasted twice keeps the address that the app knows, and takes the new rules', async () => {
    const app = await listeningApp();
    await home.call('pair', { uri: uriOf(app), allow: 'sign_event:7', name: 'Twice' });
    await logIn(app);
    await home.call('pair', { uri: uriOf(app), allow: 'sign_event:1' });
    expect(isSignedBy(await app.sign(note()), home.pubkey)).toBe(true);
    expect(await home.call('client.show', { client: app.pubkey })).toMatchObject({
      name: 'Twice',
      transport: app.signer,
      rules: [{ description: 'Allow signing notes (kind 1)' }],
    });
  });

  test('pasted again with no --same-key says that the identity stays its address, until it is revoked', async () => {
    const app = new WireApp();
    await home.call('pair', { uri: uriOf(app), sameKey: true });
    const kept = [expect.stringContaining('keeps your key as its address')];
    expect((await home.call('pair.preview', { uri: uriOf(app) })).warnings).toEqual(kept);
    await home.ok('client', 'revoke', app.pubkey);
    expect((await home.call('pair', { uri: uriOf(app) })).transport).not.toBe(home.pubkey);
  });

  test('pasted twice at once greets the app from one address', async () => {
    const app = await listeningApp();
    await Promise.all([1, 2].map(() => home.call('pair', { uri: uriOf(app) })));
    expect(await logIn(app)).toBe(home.pubkey);
    expect(new Set(greetings(app).map(({ pubkey }) => pubkey)).size).toBe(1);
  });

  test('of an app in the background is answered again, across a restart, until the app speaks', async () => {
    const app = new WireApp();
    expect((await home.run('pair', uriOf(app), '--yes')).stderr).toContain('It has not answered yet.');
    await home.restart();
    const sent = greetings(app).length;
    await until(() => greetings(app).length > sent + 1);

    await app.listen([relay.url]);
    expect(await logIn(app)).toBe(home.pubkey);
    // Another app's greetings are the clock. One of this app's may have been on its way.
    const [witness, before] = [new WireApp(), greetings(app).length];
    await home.call('pair', { uri: uriOf(witness) });
    await until(() => greetings(witness).length >= 4);
    expect(greetings(app).length).toBeLessThanOrEqual(before + 1);
  });

  test('of an app that speaks is reported as answered', async () => {
    const app = await listeningApp();
    const [paired] = await Promise.all([home.call('pair', { uri: uriOf(app), waitMs: 60_000 }), logIn(app)]);
    expect(paired).toMatchObject({ delivered: true, answered: true });
  });

  test('that is pasted into the TUI shows as unanswered until the app speaks', async () => {
    const fresh = await runningHome();
    const app = new WireApp();
    const tui = openTui(fresh);
    await tui.see('Pair your first app');
    tui.paste(uriOf(app, `relay=undefined&relay=${relay.url}`));
    await tui.see('“undefined” is unusable');
    await decide(tui, 'enter pair', 'It has not answered yet');
    await tui.press('2', 'no answer yet');
    await app.listen([relay.url]);
    await logIn(app);
    await tui.see('used ');
    await tui.close();
  });

  test('with an unusable relay beside a good one pairs, and names the other', async () => {
    const app = await listeningApp();
    const { code, stderr } = await home.run('pair', uriOf(app, `relay=undefined&relay=${relay.url}`), '--yes');
    expect({ code, stderr }).toMatchObject({ code: 0, stderr: expect.stringContaining('“undefined” is unusable') });
    expect(await logIn(app)).toBe(home.pubkey);
  });

  test('with two relays escaped as one value pairs on both', async () => {
    const [app, second] = [await listeningApp(), await startRelay()];
    const uri = uriOf(app, `relay=${encodeURIComponent(`${relay.url}&relay=${second.url}`)}`);
    expect((await home.call('pair', { uri })).relays).toEqual([relay.url, second.url]);
    expect(await logIn(app)).toBe(home.pubkey);
  });

  test('that the shell cut at & gets a warning about quotes', async () => {
    const { stderr } = await home.run('pair', uriOf(new WireApp()).split('&')[0], '--yes');
    expect(stderr).toContain('put the whole URI in quotes');
  });
});

describe('one key that takes two invites', () => {
  async function pairTwice() {
    const notes = await WireApp.paired(home, { allow: 'sign_event:1' });
    const likes = await WireApp.forInvite((await home.call('invite', { allow: 'sign_event:7' })).uri, notes.secretKey);
    expect(await likes.result('connect', [likes.signer, likes.secret])).toBe('ack');
    return { notes, likes };
  }

  test('has two pairings, each with its own rules', async () => {
    const { notes, likes } = await pairTwice();
    const like = note('+', { kind: 7 });
    expect(isSignedBy(await notes.sign(note()), home.pubkey)).toBe(true);
    expect(isSignedBy(await likes.sign(like), home.pubkey)).toBe(true);
    const refused = [notes.sign(like), likes.sign(note())].map((signing) => signing.catch(({ message }) => message));
    for (const { id } of await home.pending(2)) await home.ok('deny', id);
    for (const message of await Promise.all(refused)) expect(message).toContain('denied');
  });

  test('is told apart by the reference that the error offers, and is revoked whole by its key', async () => {
    const { notes, likes } = await pairTwice();
    const ref = `${notes.pubkey.slice(0, 8)}/${likes.signer.slice(0, 8)}`;
    expect((await home.run('policy', 'deny', notes.pubkey, 'sign_event:7')).stderr).toContain(ref);
    expect((await home.run('client', 'suspend', ref)).stderr).toContain(
      `client suspend ${notes.pubkey}\` stops them all`,
    );
    await expect(likes.result('ping')).rejects.toThrow('suspended');
    expect(await notes.result('ping')).toBe('pong');
    await home.ok('client', 'revoke', notes.pubkey);
    for (const app of [notes, likes]) await expect(app.result('ping')).rejects.toThrow('revoked');
  });

  test.each([
    ['logged out of one', () => {}, 'ack'],
    ['was then revoked by the owner', (app) => home.ok('client', 'revoke', app.pubkey), 'error'],
  ])('and has %s, and offers the other', async (_, then, result) => {
    const { uri } = await home.call('invite');
    const first = await WireApp.paired(home);
    await first.result('logout');
    await then(first);
    const second = await WireApp.forInvite(uri, first.secretKey);
    expect(await second.request('connect', [second.signer, second.secret])).toMatchObject({ result });
  });
});

test("with --same-key, a stranger's request is left to any other signer that holds the key", async () => {
  const ours = await WireApp.paired(home, { sameKey: true });
  const theirs = Object.assign(new WireApp(), { signer: home.pubkey });
  await theirs.listen([home.relayUrl]);
  theirs.send('connect', [home.pubkey, 'the secret of the other signer']);
  theirs.send('sign_event', [JSON.stringify(note())]);
  // Its own pairing is answered after those two, since strangers' requests are opened in order.
  const { uri } = await home.call('invite', { sameKey: true });
  const id = theirs.send('connect', [home.pubkey, new URL(uri).searchParams.get('secret')]);
  await theirs.answerTo(id);
  expect(theirs.received.map(({ message }) => message)).toEqual([{ id, result: 'ack' }]);
  expect(await ours.result('ping')).toBe('pong');
});

test('giving two apps one name warns', async () => {
  const [first, second] = [await WireApp.paired(home), await WireApp.paired(home)];
  expect((await home.run('client', 'rename', first.pubkey, 'Laptop')).stderr).toBe('');
  expect((await home.run('client', 'rename', second.pubkey, 'laptop')).stderr).toMatch(/has this name too/);
  expect((await home.run('invite', '--name', 'Laptop')).stderr).toMatch(/has this name too/);
});
