// An ordinary day of three finished apps, as the requests that each sends. A request is [method, params].
import * as nip04 from 'nostr-tools/nip04';
import * as nip44 from 'nostr-tools/nip44';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { people } from '../policy/fixtures.js';
import { note, nowSeconds } from './app.js';

const HASH = 'ab'.repeat(32);
const FRIEND_KEY = generateSecretKey();
const FRIEND = getPublicKey(FRIEND_KEY);

export const sign = (kind, fields) => ['sign_event', [JSON.stringify(note('', { kind, ...fields }))]];
const tagged = (kind, ...tags) => sign(kind, { tags });

/** The account's owner, and what they have: `follows` and `mutes` grow as the days pass. */
export class Owner {
  secretKey = generateSecretKey();
  pubkey = getPublicKey(this.secretKey);
  follows = 300;
  mutes = 20;
  bookmarks = 0;
  #own = nip44.getConversationKey(this.secretKey, this.pubkey);
  #friend = nip44.getConversationKey(FRIEND_KEY, this.pubkey);

  /** Its private part, as a list keeps it. */
  hide(entries) {
    return nip44.encrypt(JSON.stringify(entries), this.#own);
  }

  /** What every app does. */
  browsing() {
    const upload = (verb) => tagged(24242, ['t', verb], ['x', HASH], ['expiration', `${nowSeconds() + 60}`]);
    const hidden = [['word', 'spoilers']];
    const post = [
      ['e', HASH],
      ['p', FRIEND],
    ];
    return [
      tagged(22242, ['relay', 'wss://relay.example'], ['challenge', 'c']),
      ['nip44_decrypt', [this.pubkey, this.hide(hidden)]],
      ['nip04_decrypt', [this.pubkey, nip04.encrypt(this.secretKey, this.pubkey, '{"theme":"dark"}')]],
      sign(1, { content: 'good morning' }),
      sign(1, { content: 'agreed', tags: post }),
      tagged(6, ...post),
      sign(7, { content: '+', tags: post }),
      sign(3, { tags: people(++this.follows) }),
      ['nip44_encrypt', [this.pubkey, JSON.stringify(hidden)]],
      sign(10000, { tags: people(++this.mutes), content: this.hide(hidden) }),
      sign(10003, { tags: people(++this.bookmarks).map(([, id]) => ['e', id]) }),
      upload('upload'),
      upload('media'),
      tagged(30078, ['d', 'settings']),
      tagged(30078, ['d', 'seen_notifications_at']),
    ];
  }

  messaging() {
    const wrapped = (text) => {
      const wrapper = generateSecretKey();
      const seal = nip44.encrypt(JSON.stringify({ kind: 14, pubkey: FRIEND, content: text }), this.#friend);
      const wrap = nip44.encrypt(
        JSON.stringify({ kind: 13, content: seal }),
        nip44.getConversationKey(wrapper, this.pubkey),
      );
      return [
        ['nip44_decrypt', [getPublicKey(wrapper), wrap]],
        ['nip44_decrypt', [FRIEND, seal]],
      ];
    };
    const old = (text) => ['nip04_decrypt', [FRIEND, nip04.encrypt(FRIEND_KEY, this.pubkey, text)]];
    return [
      ...['lunch?', 'at one'].flatMap(wrapped),
      ['nip44_encrypt', [FRIEND, JSON.stringify({ kind: 14, pubkey: this.pubkey, content: 'yes' })]],
      sign(13, { content: 'sealed', created_at: nowSeconds() - 100_000 }),
      ...['hello', 'long ago', 'still there?'].map(old),
      ['nip04_encrypt', [FRIEND, 'still here']],
      tagged(4, ['p', FRIEND]),
    ];
  }
}

const zap = () => tagged(9734, ['p', FRIEND], ['amount', '21000']);

const mediaServer = () => tagged(10063, ['server', 'https://media.example']);
const messageKey = () => tagged(10044, ['n', FRIEND]);
const uploadService = () => tagged(27235, ['u', 'https://upload.example/api'], ['method', 'POST']);

export const DAYS = {
  Jumble: (owner) => [...owner.browsing(), zap(), mediaServer(), messageKey()],
  Coracle: (owner) => [...owner.browsing(), ...owner.messaging()],
  noStrudel: (owner) => [...owner.browsing(), zap(), uploadService(), ...owner.messaging()],
};

/** What the apps did to an account whose lists they had failed to fetch. */
export const WIPES = {
  'six follows in place of 300': () => sign(3, { tags: people(6) }),
  'one private mute in place of 20': (owner) =>
    sign(10000, { content: owner.hide([['p', FRIEND, 'wss://relay.example.com']]) }),
  'an empty form in place of the profile': () => sign(0, { content: '{"name":"","about":"","picture":""}' }),
};
