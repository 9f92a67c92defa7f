import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { describe, expect, it } from 'vitest';
import { parseNostrConnectUri } from '../../src/core/nip46/uri.js';

describe('a nostrconnect:// URI', () => {
  const pubkey = getPublicKey(generateSecretKey());
  const parse = (query) => parseNostrConnectUri(`nostrconnect://${pubkey}?${query}`);

  it('is read with empty values, unescaped and repeated relays, and + for a space in prose only', () => {
    expect(
      parse(
        'image=&url=&relay=wss://a.example&relay=wss%3A%2F%2Fa.example&relay=wss://b.example&name=My+App&secret=a+b=',
      ),
    ).toEqual({
      pubkey,
      relays: ['wss://a.example', 'wss://b.example'],
      secret: 'a+b=',
      seemsCut: false,
      claims: { name: 'My App' },
    });
  });

  it('is read with metadata, escaped or not', () => {
    const claims = { name: 'Salt & Pepper + 100%', perms: 'sign_event:1' };
    for (const metadata of [JSON.stringify(claims), encodeURIComponent(JSON.stringify(claims))]) {
      expect(parse(`metadata=${metadata}&relay=wss://a.example`)).toMatchObject({
        claims,
        relays: ['wss://a.example'],
      });
    }
  });

  it.each([
    [`bunker://${pubkey}?relay=wss://a.example`, 'for pasting into the app'],
    [`nostrconnect://${pubkey.slice(1)}?relay=wss://a.example`, 'public key'],
    [`nostrconnect://${pubkey}?secret=ab`, 'no relay'],
  ])('is refused with the cause: %#', (uri, why) => {
    expect(() => parseNostrConnectUri(uri)).toThrow(why);
  });
});
