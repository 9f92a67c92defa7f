import { expect, test } from 'vitest';
import { eventId } from '../../src/nostr/event.ts';
import { insertIdentity } from '../../src/store/identities.ts';
import { listVersions, newestVersion, noteAccountEvent } from '../../src/store/versions.ts';
import { event, ME, NOW, people } from '../policy/fixtures.js';
import { newStore } from '../transcript/fixtures.js';

function account() {
  const store = newStore();
  insertIdentity(store, {
    name: 'main',
    pubkey: ME,
    route: 'local',
    settings: {},
    limits: {},
    sealed: null,
    createdAt: 0,
  });
  return {
    see(follows, { dated = 0, at = 0, holdsSecret = false } = {}) {
      const template = event(3, { created_at: NOW / 1000 + dated, tags: people(follows) });
      const seen = { source: 'relay', now: NOW + at * 1000, holdsSecret };
      return store.commit(() => noteAccountEvent(store, { ...template, pubkey: ME, id: eventId(ME, template) }, seen));
    },
    newest: () => newestVersion(store, ME, { kind: 3, d: '' })?.template.tags.length,
    kept: () => listVersions(store, ME).map(({ template }) => template.tags.length),
  };
}

test('an older version that arrives late does not become the newest, and a copy is no news', () => {
  const it = account();
  expect([it.see(300), it.see(5, { dated: -60 }), it.see(300)]).toEqual([true, true, false]);
  expect(it.newest()).toBe(300);
});

test('a version dated years ahead gives way to the next one', () => {
  const it = account();
  it.see(6, { dated: 1e8 });
  it.see(300, { dated: 5, at: 5 });
  expect(it.newest()).toBe(300);
});

test('small changes after a wipe never push out what it wiped', () => {
  const it = account();
  it.see(300);
  for (let n = 1; n <= 40; n++) it.see(n, { dated: n, at: n });
  expect(it.kept()).toEqual([...Array.from({ length: 20 }, (_, n) => 40 - n), 300]);
});

test('a version that holds a secret key is not kept', () => {
  const it = account();
  it.see(3, { holdsSecret: true });
  expect(it.kept()).toEqual([]);
});
