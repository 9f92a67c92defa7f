import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as nip04 from 'nostr-tools/nip04';
import * as nip44 from 'nostr-tools/nip44';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { beforeAll, describe, expect, test } from 'vitest';
import { isSignedBy, note } from '../../support/app.js';
import { onCleanup, ROOT, runningHome, until } from '../../support/home.js';
import { startThirdPartyRelay } from '../../support/third-party-relay.js';
import { APP_NAME, LIBRARIES, PERMS } from './libraries.js';

const friend = generateSecretKey();
const CIPHERS = {
  nip04: {
    encrypt: (pubkey, text) => nip04.encrypt(friend, pubkey, text),
    decrypt: (pubkey, payload) => nip04.decrypt(friend, pubkey, payload),
  },
  nip44: {
    encrypt: (pubkey, text) => nip44.encrypt(text, nip44.getConversationKey(friend, pubkey)),
    decrypt: (pubkey, payload) => nip44.decrypt(payload, nip44.getConversationKey(friend, pubkey)),
  },
};
const TEXT = 'a "quoted" line\nand ünïcödé 🔑';

const FLOWS = LIBRARIES.flatMap((library) =>
  ['bunker', 'nostrconnect'].filter((flow) => library[flow]).map((flow) => ({ library, flow })),
);

async function startRelay() {
  const relay = await startThirdPartyRelay();
  onCleanup(() => relay.close());
  return relay;
}

/** The built-in relay keeps the greeting for an app that is slow to subscribe. On any other the app must be first. */
async function pairByNostrconnect(home, library, relay) {
  const { uri, paired } = await library.nostrconnect(relay?.url ?? home.relayUrl);
  if (relay) await until(() => relay.hears(new URL(uri).hostname));
  const { pubkey } = await home.json('pair', uri, '--yes');
  expect(await home.call('client.show', { client: pubkey })).toMatchObject({ name: APP_NAME, state: 'active' });
  return paired;
}

async function expectSignature(app, home) {
  const template = note(TEXT, { tags: [['t', 'interop']] });
  const event = await app.sign({ ...template });
  expect(event).toMatchObject(template);
  expect(isSignedBy(event, home.pubkey)).toBe(true);
}

describe.each(['the built-in relay', '@nostr-relay/core'])('over %s', (relayName) => {
  let home;
  let relay;
  let args = [];
  const apps = new Map();

  beforeAll(async () => {
    if (relayName !== 'the built-in relay') {
      relay = await startRelay();
      args = ['--relay', relay.url, '--no-listen'];
    }
    home = await runningHome({ args });
  });

  test.concurrent.for(FLOWS)(
    '$library.name pairs by $flow, signs, uses both ciphers and gets an error',
    async (way) => {
      const { library, flow } = way;
      const app =
        flow === 'bunker'
          ? await library.bunker((await home.call('invite', { allow: PERMS.join(',') })).uri)
          : await pairByNostrconnect(home, library, relay);
      apps.set(way, app);

      expect(await app.getPublicKey()).toBe(home.pubkey);
      await expectSignature(app, home);
      for (const [name, theirs] of Object.entries(CIPHERS)) {
        expect(theirs.decrypt(home.pubkey, await app.encrypt(name, getPublicKey(friend), TEXT))).toBe(TEXT);
        expect(await app.decrypt(name, getPublicKey(friend), theirs.encrypt(home.pubkey, TEXT))).toBe(TEXT);
      }
      // Libraries reject with an Error, with a string, or with the whole response.
      const refusal = await app.decrypt('nip44', getPublicKey(friend), 'A'.repeat(200)).catch((error) => ({ error }));
      expect(refusal.error?.message ?? refusal.error?.error ?? refusal.error).toMatch(/^cannot decrypt/);
    },
  );

  describe('after both sides restart', () => {
    const saved = new Map();

    beforeAll(async () => {
      for (const [way, app] of apps) {
        saved.set(way, app.save());
        await app.close();
      }
      await home.restart('SIGTERM', args);
    });

    test.concurrent.for(FLOWS)('$library.name, paired by $flow, carries on', async (way) => {
      const app = await way.library.resume(saved.get(way));
      expect(await app.getPublicKey()).toBe(home.pubkey);
      await expectSignature(app, home);
      await app.close();
    });
  });
});

describe("switch_relays moves an app from its own relay to the owner's", () => {
  let home;
  let owners;
  beforeAll(async () => {
    owners = await startRelay();
    home = await runningHome({ args: ['--relay', owners.url, '--no-listen'] });
  });

  test.concurrent.for(LIBRARIES.filter((library) => library.switchesRelays))('$name', async (library) => {
    const own = await startRelay();
    const app = await pairByNostrconnect(home, library, own);
    await until(() => new URL(app.relays()[0]).port === new URL(owners.url).port);
    await own.close();
    await expectSignature(app, home);
    await app.close();
  });
});

test('the docs name the versions that these tests run', () => {
  const page = readFileSync(join(ROOT, 'docs/clients.md'), 'utf8');
  for (const name of [...LIBRARIES.map((library) => library.name), '@nostr-relay/core']) {
    const { version } = JSON.parse(readFileSync(join(ROOT, 'node_modules', name, 'package.json'), 'utf8'));
    expect(page.split('\n').find((line) => line.includes(`\`${name}\``))).toContain(version);
  }
});
