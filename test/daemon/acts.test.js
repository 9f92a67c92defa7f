import { parseBunkerInput } from 'nostr-tools/nip46';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import pino from 'pino';
import { beforeAll, describe, expect, it } from 'vitest';
import { allActs, findAct, invoke } from '../../dist/daemon/acts/table.js';
import { closeBunker, openBunker } from '../../dist/daemon/bunker.js';
import { WireApp } from '../support/app.js';
import { onCleanup } from '../support/home.js';
import { homeWithPage, Visitor } from '../web/visitor.js';

/**
 * Every act that anyone but the terminal may do, and who. "+ passkey" marks one that can widen access.
 * A new act that is open to a login or a message fails the test until it has its line here.
 */
const OPEN = {
  'client.authUrl': 'login + passkey',
  'client.list': 'login',
  'client.resume': 'login + passkey',
  'client.revoke': 'login + passkey',
  'client.show': 'login',
  'client.suspend': 'approver + passkey',
  invite: 'login + passkey',
  'invite.cancel': 'login',
  'invite.list': 'login',
  'key.list': 'login',
  lock: 'approver',
  'log.search': 'login',
  'log.show': 'login',
  'page.act': 'login',
  'page.confirm': 'login',
  'page.enrol': 'anyone',
  'page.enrolmentOptions': 'anyone',
  'page.login': 'anyone',
  'page.loginAs': 'anyone',
  'page.loginOptions': 'anyone',
  'page.logout': 'anyone',
  'page.nonce': 'anyone',
  'page.whoami': 'anyone',
  pair: 'login + passkey',
  'pair.preview': 'login',
  'pending.decide': 'approver + passkey',
  'pending.expired': 'login',
  'pending.list': 'login',
  'pending.outcome': 'login',
  'pending.show': 'login',
  'receipt.issue': 'login + passkey',
  'receipt.offer': 'login',
  standing: 'login',
};

const acts = await allActs();
const messenger = generateSecretKey();
const NOWHERE = ['ws://127.0.0.1:1'];

let home;
let login;
beforeAll(async () => {
  home = await homeWithPage();
  [login] = (await Visitor.enrolled(home, 'phone')).cookies.values();
  await home.call('approver.add', { name: 'messenger', pubkey: getPublicKey(messenger), relays: NOWHERE });
});

describe("a key is never an approver's and also", () => {
  const approver = (key) => home.call('approver.add', { name: 'other', pubkey: getPublicKey(key), relays: NOWHERE });
  const connect = async (uri, key) => {
    const app = await WireApp.forInvite(uri, key);
    await app.result('connect', [app.signer, (await parseBunkerInput(uri)).secret]);
  };
  const link = async (key) => {
    const app = new WireApp(key);
    await app.listen([home.relayUrl]);
    await home.call('pair', {
      key: 'main',
      uri: `nostrconnect://${app.pubkey}?relay=${home.relayUrl}&secret=c0ffee12`,
    });
  };
  let made = 0;

  it.each([
    [
      'an identity',
      (key) => home.call('key.import', { name: `key${made++}`, secret: Buffer.from(key).toString('hex') }),
    ],
    ["an invited app's", async (key) => connect((await home.call('invite', { key: 'main' })).uri, key)],
    [
      "a token's",
      async (key) => connect((await home.call('token.new', { key: 'main', name: `job${made++}` })).uri, key),
    ],
    ["a linked app's", link],
  ])('%s, whichever came first', async (_, give) => {
    await expect(give(messenger)).rejects.toThrow('the key of the approver messenger');
    const key = generateSecretKey();
    await give(key);
    await expect(approver(key)).rejects.toThrow('That key cannot be an approver');
  });
});

describe('the table', () => {
  let bunker;
  beforeAll(async () => {
    await home.stop();
    bunker = openBunker(home.paths, pino({ enabled: false }));
    onCleanup(() => closeBunker(bunker));
  });
  const call = (door, name, params) => invoke(bunker, door, name, params, new AbortController().signal);

  it('finds each of its acts by name', async () => {
    for (const [name, act] of Object.entries(acts)) expect(await findAct(name), name).toBe(act);
  });

  it('opens just these acts beyond the terminal', () => {
    const open = Object.entries(acts).filter(([, { who }]) => who !== 'terminal');
    expect(Object.fromEntries(open.map(([name, it]) => [name, it.who + (it.widens ? ' + passkey' : '')]))).toEqual(
      OPEN,
    );
  });

  it.each([
    ['a browser with no login', () => ({ via: 'page', login: 'stolen long ago' }), /^anyone/, 'not signed in'],
    ['a login', () => ({ via: 'page', login }), /./, 'Use the terminal'],
    ['a message', () => ({ via: 'message', author: getPublicKey(messenger) }), /^approver/, 'Use the terminal'],
  ])('refuses %s every other act, before it reads the params', async (_, door, mayDo, refusal) => {
    for (const name of Object.keys(acts)) {
      const { message } = await call(door(), name, 'no object').catch((error) => error);
      expect(message.includes(refusal), `${name}: ${message}`).toBe(!mayDo.test(OPEN[name] ?? ''));
    }
  });

  it('lets a login widen nothing without its passkey', async () => {
    await expect(call({ via: 'page', login }, 'invite', { key: 'main' })).rejects.toThrow('That takes a passkey');
  });
});
