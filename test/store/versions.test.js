import { expect, test } from 'vitest';
import { eventId } from '../../src/core/nostr/event.ts';
import { listVersions, newestVersion, noteAccountEvent } from '../../src/daemon/store/versions.ts';
import { event, ME, NOW, people } from '../policy/fixtures.js';
import { storeWithIdentity } from '../transcript/fixtures.js';

function account() {
  const store = storeWithIdentity();
  return {
    store,
    see(follows, { dated = 0, at = 0, holdsSecret = false, source = 'relay' } = {}) {
      const template = event(3, { created_at: NOW / 1000 + dated, tags: people(follows) });
      const seen = { source, now: NOW + at * 1000, holdsSecret };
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

test('a version signed here for years ahead gives way to the next one', () => {
  const it = account();
  it.see(6, { dated: 1e8, source: 'signed' });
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

test('a version that a relay has dated years ahead never displaces one that other relays would keep', () => {
  const it = account();
  it.see(300, { dated: -3600 });
  it.see(5, { dated: 1e12 });
  expect(it.newest()).toBe(300);
});

test('a version of which only the id was known, as after an upgrade, is kept when a relay gives it', () => {
  const it = account();
  it.see(300);
  it.store.sql('DELETE FROM versions').run();
  expect([it.see(300), it.newest()]).toEqual([true, 300]);
});
