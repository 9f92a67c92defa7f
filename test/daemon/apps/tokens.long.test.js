import { beforeAll, describe, expect, test } from 'vitest';
import { isSignedBy, note } from '../../support/app.js';
import { onCleanup, runningHome } from '../../support/home.js';
import { startThirdPartyRelay } from '../../support/third-party-relay.js';
import { LIBRARIES } from './libraries.js';

describe.each(['the built-in relay', '@nostr-relay/core'])('over %s', (relayName) => {
  let home;

  beforeAll(async () => {
    const relay = relayName === 'the built-in relay' ? undefined : await startThirdPartyRelay();
    onCleanup(() => relay?.close());
    home = await runningHome({ args: relay ? ['--relay', relay.url, '--no-listen'] : [] });
  });

  test.each(LIBRARIES)('$name signs with one token, run after run', async (library) => {
    const { uri, name } = await home.call('token.new', { name: library.name, allow: 'sign_event:1' });
    for (const content of ['first run', 'second run']) {
      const app = await library.bunker(uri);
      try {
        expect(await app.getPublicKey()).toBe(home.pubkey);
        expect(isSignedBy(await app.sign(note(content)), home.pubkey)).toBe(true);
      } finally {
        await app.close();
      }
    }
    expect((await home.call('client.show', { client: name })).token.keys).toBe(2);
  });
});
