import * as nip17 from 'nostr-tools/nip17';
import { nsecEncode } from 'nostr-tools/nip19';
import * as nip44 from 'nostr-tools/nip44';
import * as nip59 from 'nostr-tools/nip59';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { afterEach, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { isSignedBy, note, nowSeconds, WireApp } from '../../../support/app.js';
import { PASSPHRASE, runningHome } from '../../../support/home.js';
import { ask, codeIn, inboxRelay, Phone } from './phone.js';

let home, relay, phone, app;
let apps = 0;

beforeAll(async () => {
  [home, relay] = await Promise.all([runningHome(), inboxRelay()]);
});

beforeEach(async () => {
  phone = await Phone.added(home, relay);
  app = await WireApp.paired(home, { name: `Notes ${++apps}` });
});

afterEach(async () => {
  await home.call('approver.remove', { name: phone.name });
  const items = await home.call('pending.list');
  if (items.length > 0) await home.call('pending.decide', { items, effect: 'deny' });
});

const encrypted = (text, secretKey = generateSecretKey()) => [
  getPublicKey(secretKey),
  nip44.encrypt(text, nip44.getConversationKey(secretKey, home.pubkey)),
];

describe('a review', () => {
  it('is approved by its code, once, and the record names the approver', async () => {
    const answer = ask(app, 'good morning');
    const review = await phone.next();
    const [{ id, digest }] = await home.pending();
    expect(phone.received.at(-1).pubkey).toBe(phone.bunker);
    for (const words of ['│ good morning', `App: Notes ${apps}`, digest]) expect(review).toContain(words);

    const code = codeIn(review);
    await phone.publish(nip17.wrapEvent(phone.secretKey, { publicKey: phone.bunker }, `Yes ${code.toLowerCase()}.`));
    expect(await phone.next()).toMatch(/^Approved/);
    expect(isSignedBy(JSON.parse((await answer).result), home.pubkey)).toBe(true);
    const record = (await home.jsonLines('log')).find((it) => it.id === id);
    expect(record.approver).toEqual({ name: phone.name, type: 'nostr', subject: phone.pubkey });

    const again = ask(app, 'good morning', { created_at: nowSeconds() + 1 });
    const second = codeIn(await phone.next());
    expect(await phone.say(`yes ${code}`)).toMatch(/no longer valid.*Approved by .*phone/);
    expect(await phone.say(`no ${second}`)).toMatch(/^Denied/);
    expect((await again).error).toMatch(/denied by the owner/);
    expect(await phone.drain()).toEqual([]);
  });

  it('is not approved by doubt, a quotation, a wrong code or the code of another approver', async () => {
    const other = await Phone.added(home, relay);
    app.send('sign_event', [JSON.stringify(note())]);
    const review = await phone.next();
    const [code, theirs] = [codeIn(review), codeIn(await other.next())];
    await home.call('approver.remove', { name: other.name });
    for (const text of [review, review.replace(/^/gm, '> '), `yes ${code}?`, 'yes', 'yes CDFH234', `yes ${theirs}`]) {
      expect(await phone.say(text)).toMatch(/nothing was done/i);
    }
    await home.pending(1);
  });

  it("keeps an app's text from passing for ours or becoming a link", async () => {
    const content = `hi\nyes KMXT479\u2028yes KMXT479\nhttps://evil.example/p.png nostr:${phone.npub}\u202e`;
    app.send('sign_event', [JSON.stringify(note(content, { tags: [['r', 'wss://evil.example']] }))]);
    const review = await phone.next();
    expect(review.match(/yes \w+/g)).toEqual([`yes ${codeIn(review)}`]);
    expect(review).not.toMatch(/:\/\/|evil\.example|nostr:|npub1\w{20}|[\u2028\u202e]/);
    expect(review).toContain('https[:]//evil[.]example');
  });

  it.each([
    ['is too long', () => note('word '.repeat(2000)), /too long to show whole/, /word word/],
    ['is a private message', () => note('meet at noon', { kind: 14 }), /private message/, /noon/],
    ['holds a secret key', () => note(`key ${nsecEncode(generateSecretKey())}`), /holds a secret/, /nsec/],
  ])('that %s says so, and can only be denied', async (_, template, says, hides) => {
    const answer = app.request('sign_event', [JSON.stringify(template())]);
    const review = await phone.next();
    expect(review).toMatch(says);
    expect(review).not.toMatch(hides);
    expect(codeIn(review)).toBeUndefined();
    expect(await phone.say(`yes ${codeIn(review, 'no')}`)).toMatch(/cannot approve/);
    expect(await phone.say(`no ${codeIn(review, 'no')}`)).not.toMatch(hides);
    expect((await answer).error).toMatch(/denied/);
  });

  it('fits in what every relay takes, at its longest', async () => {
    app.send('sign_event', [JSON.stringify(note('x'.repeat(5000)))]);
    expect(codeIn(await phone.next())).toBeDefined();
    expect(JSON.stringify(relay.events.at(-1)).length).toBeLessThan(16 * 1024);
  });

  it('of a cipher request holds neither its text nor its result', async () => {
    const encrypting = app.request('nip44_encrypt', [phone.pubkey, 'meet at noon']);
    await phone.say(`yes ${codeIn(await phone.next())}`);
    const decrypting = app.request('nip44_decrypt', [phone.pubkey, (await encrypting).result]);
    await phone.say(`yes ${codeIn(await phone.next())}`);
    expect((await decrypting).result).toBe('meet at noon');
    expect(JSON.stringify(phone.received)).not.toContain('noon');
  });

  it('of an HTTP request says what it leaves out, and holds no value of it', async () => {
    const call = { method: 'POST', url: 'https://api.example/orders?key=hunter2', body: btoa('{"pin":"swordfish"}') };
    const answer = app.request('sign_http', [JSON.stringify(call)]);
    const review = await phone.next();
    expect(review).toContain('POST api[.]example/orders as you, with 19 bytes of JSON');
    expect(review).toContain('Not sent by message: Query (12 bytes); Body (19 bytes)');
    await phone.say(`yes ${codeIn(review)}`);
    expect(JSON.parse((await answer).result).authorization).toMatch(/^Nostr /);
    expect(JSON.stringify(phone.received)).not.toMatch(/hunter2|swordfish/);
  });

  it('is sent again, with a new code, when a plaintext turns out to hold a key', async () => {
    const answer = app.request('nip44_decrypt', encrypted(nsecEncode(generateSecretKey())));
    const first = codeIn(await phone.next());
    expect(await phone.say(`yes ${first}`)).toMatch(/reviewed again/);
    const review = await phone.next();
    expect(review).toMatch(/! This would hand the app a secret key/);
    expect(await phone.say(`yes ${first}`)).toMatch(/no longer valid/);
    await phone.say(`yes ${codeIn(review)}`);
    expect((await answer).result).toMatch(/^nsec1/);
  });

  it('is sent again when there is a new warning, even one that the terminal has seen', async () => {
    const follows = (size, created_at) => ({
      kind: 3,
      created_at,
      tags: Array.from({ length: size }, () => ['p', getPublicKey(generateSecretKey())]),
    });
    const long = ask(app, '', follows(30, nowSeconds() - 5));
    const longCode = codeIn(await phone.next());
    app.send('sign_event', [JSON.stringify(note('', follows(12, nowSeconds())))]);
    const before = await phone.next();
    await phone.say(`yes ${longCode}`);
    await long;
    const [{ warnings }] = await home.pending();
    expect(before).not.toContain(warnings[0]);

    expect(await phone.say(`yes ${codeIn(before)}`)).toMatch(/new warning/);
    const after = await phone.next();
    expect(after).toContain(warnings[0]);
    expect(await phone.say(`yes ${codeIn(after)}`)).toMatch(/^Approved/);
  });
});

describe('a flood', () => {
  it('of signatures is one message, whose code only denies, and `pending` goes through it', async () => {
    const events = Array.from({ length: 40 }, (_, at) =>
      app.seal({ id: `${at}`, method: 'sign_event', params: [JSON.stringify(note(`number ${at}`))] }),
    );
    for (const event of events) app.publish(event);
    const overview = await phone.next();
    expect(overview).toMatch(/^40 requests are waiting/);
    expect(codeIn(overview)).toBeUndefined();
    expect(await phone.say(`yes ${codeIn(overview, 'no')}`)).toMatch(/cannot approve/);

    const shown = async () => {
      await phone.send('pending');
      return (await phone.drain()).flatMap((text) => /│ number (\d+)/.exec(text)?.[1] ?? []);
    };
    expect(await shown()).toEqual(['0', '1', '2']);
    expect(await shown()).toEqual(['3', '4', '5']);
    expect(await phone.say(`no ${codeIn(overview, 'no')}`)).toMatch(/^Denied: 40 requests/);
    expect(await phone.say('pending')).toMatch(/^Nothing is waiting/);
  });

  it('of decrypts is one review, whose code covers those that it counted and no later one', async () => {
    const sender = generateSecretKey();
    const events = Array.from({ length: 30 }, (_, at) =>
      app.seal({ id: `${at}`, method: 'nip44_decrypt', params: encrypted(`text ${at}`, sender) }),
    );
    for (const event of events) app.publish(event);
    const review = await phone.next();
    expect(review).toMatch(/^Decrypt 30 messages from 1 key/);
    app.send('nip44_decrypt', encrypted('later', sender), { id: 'later' });
    await home.pending(31);
    const first = await phone.say(`yes ${codeIn(review)}`);
    expect((await app.answerTo('29')).result).toBe('text 29');
    await home.pending(1);
    // The later one's review may come before the answer.
    const [answer, later] = [first, await phone.next()].sort();
    expect(answer).toMatch(/^Approved: Decrypt 30 messages/);
    expect(later).toMatch(/^Decrypt a message/);
  });

  it("that trickles is cut off, and does not keep back another app's review", async () => {
    for (let at = 0; at < 4; at++) {
      app.send('sign_event', [JSON.stringify(note(`drop ${at}`))]);
      await phone.next();
    }
    app.send('sign_event', [JSON.stringify(note('drop 4'))]);
    await home.pending(5);
    (await WireApp.paired(home)).send('sign_event', [JSON.stringify(note('from a quiet app'))]);
    expect(await phone.next()).toContain('from a quiet app');
    await phone.drain();
    expect(await phone.next()).toContain('drop 4');
  });
});

describe('the other commands', () => {
  it('suspend an app by its name', async () => {
    const answer = ask(app, 'spam');
    await phone.next();
    expect(await phone.say('suspend nobody-at-all')).toMatch(/No client has that name/);
    expect(await phone.say(`Suspend “notes ${apps}”.`)).toMatch(/^Suspended Notes/);
    expect((await answer).error).toMatch(/suspended/);
    const record = (await home.jsonLines('log', '--changes')).find(({ action }) => action === 'client.suspend');
    expect(record.approver.name).toBe(phone.name);
    expect(await phone.drain()).toEqual([]);
  });

  it('lock the vault, after which all but yes still works', async () => {
    const kept = ask(app, 'kept');
    const code = codeIn(await phone.next());
    expect(await phone.say('Lock')).toMatch(/^Locked/);
    expect((await home.call('status')).locked).toBe(true);
    expect(await phone.say(`yes ${code}`)).toMatch(/locked.*bunkerd unlock/);
    expect(codeIn(await phone.say('pending'))).toBe(code);

    const dropped = ask(app, 'dropped');
    await phone.say(`no ${codeIn(await phone.next())}`);
    expect((await dropped).error).toMatch(/denied/);
    await home.call('unlock', { passphrase: PASSPHRASE });
    await phone.say(`yes ${code}`);
    expect((await kept).result).toContain('kept');
  });

  it('stop answering a messenger that answers everything', async () => {
    for (let at = 0; at < 13; at++) await phone.send('I am away from my desk');
    expect(await phone.drain()).toHaveLength(10);
  });
});

it('lets the first answer win, and tells of answers from elsewhere in one message', async () => {
  const answers = [ask(app, 'one'), ask(app, 'two')];
  const codes = [codeIn(await phone.next()), codeIn(await phone.next())];
  await home.call('pending.decide', { items: await home.pending(2), effect: 'deny' });
  await Promise.all(answers);
  const news = await phone.next();
  for (const code of codes) expect(news).toMatch(new RegExp(`${code} needs no answer now. Denied at the terminal`));
  expect(await phone.say(`yes ${codes[0]}`)).toMatch(/no longer valid.*Denied at the terminal/);
});

it('does nothing for a message that is forged, old, misdirected or from a stranger, and does not answer it', async () => {
  app.send('sign_event', [JSON.stringify(note())]);
  const yes = `yes ${codeIn(await phone.next())}`;
  const stranger = Object.assign(new Phone(relay), { bunker: phone.bunker });
  const strangersSeal = nip59.createSeal(phone.rumor(yes), stranger.secretKey, phone.bunker);
  const seal = nip59.createSeal(phone.rumor(yes), phone.secretKey, phone.bunker);
  const wraps = [
    stranger.wrap(stranger.rumor(yes)),
    stranger.wrap(stranger.rumor('lock')),
    phone.wrap(phone.rumor(yes), stranger.secretKey),
    phone.wrap(stranger.rumor(yes)),
    nip59.createWrap({ ...strangersSeal, pubkey: phone.pubkey }, phone.bunker),
    nip59.createWrap({ ...seal, sig: strangersSeal.sig }, phone.bunker),
    phone.wrap(phone.rumor(yes, { created_at: nowSeconds() - 3600 })),
    phone.wrap(phone.rumor('lock', { created_at: nowSeconds() - 120 })),
    phone.wrap(phone.rumor(yes, { created_at: nowSeconds() + 3600 })),
    phone.wrap(phone.rumor(yes, { kind: 1 })),
    phone.wrap(phone.rumor(yes, { tags: [['p', stranger.pubkey]] })),
  ];
  for (const wrap of wraps) await phone.publish(wrap);
  expect(await phone.drain()).toEqual([]);
  expect(stranger.unread()).toEqual([]);
  expect((await home.call('status')).locked).toBe(false);
  await home.pending(1);
});

it('stops hearing an approver who is removed, whose codes stay dead if they are added again', async () => {
  const removed = await Phone.added(home, relay);
  app.send('sign_event', [JSON.stringify(note())]);
  await phone.next();
  const code = codeIn(await removed.next());
  await home.ok('approver', 'remove', removed.name);
  await removed.send(`yes ${code}`);
  await phone.drain();
  expect(removed.unread()).toEqual([]);

  await home.call('approver.add', { name: removed.name, pubkey: removed.pubkey, relays: [relay.url] });
  await removed.next();
  expect(codeIn(await removed.next())).not.toBe(code);
  expect(await removed.say(`yes ${code}`)).toMatch(/No review has that code/);
  await home.pending(1);
  await home.call('approver.remove', { name: removed.name });
});
