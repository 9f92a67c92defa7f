import * as nip04 from 'nostr-tools/nip04';
import * as nip44 from 'nostr-tools/nip44';
import { BunkerSigner, createNostrConnectURI } from 'nostr-tools/nip46';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { beforeAll, describe, expect, it } from 'vitest';
import { isSignedBy, newPool, note, nowSeconds, pairedSigner, signerFor } from '../../support/app.js';
import { runningHome, until } from '../../support/home.js';

let home;
beforeAll(async () => {
  home = await runningHome();
});

const recordsOf = async (where, signer, method) =>
  (await where.jsonLines('log', '--all')).filter((it) => it.client === signer.clientPubkey && it.method === method);

describe("nostr-tools' BunkerSigner", () => {
  it('pairs by invite, and gets an allowed note signed and recorded', async () => {
    const { uri } = await home.json('invite', '--allow', 'sign_event:1');
    const signer = await signerFor(uri);
    await signer.connect({ name: 'Quill' });
    expect(await signer.getPublicKey()).toBe(home.pubkey);
    expect(uri).not.toContain(home.pubkey);

    const template = note('  as it was\r\nwritten e\u0301 ', {
      created_at: nowSeconds() - 30,
      tags: [['t', 'intro'], []],
    });
    const event = await signer.signEvent(template);
    expect(event).toMatchObject(template);
    expect(isSignedBy(event, home.pubkey)).toBe(true);

    expect(await home.json('client', 'list')).toContainEqual(
      expect.objectContaining({ pubkey: signer.clientPubkey, name: 'Quill', key: 'main', state: 'active' }),
    );
    expect(await recordsOf(home, signer, 'sign_event')).toMatchObject([
      {
        decision: 'allow',
        by: 'rule',
        eventId: event.id,
        route: 'local',
        digest: expect.stringMatching(/^[0-9a-f]{64}$/),
      },
    ]);
  });

  it('pairs by nostrconnect, with the permissions that it asked for', async () => {
    const secretKey = generateSecretKey();
    const clientPubkey = getPublicKey(secretKey);
    const perms = ['sign_event:7'];
    const uri = createNostrConnectURI({
      clientPubkey,
      relays: [home.relayUrl],
      secret: 'c0ffee',
      perms,
      name: 'Two Words',
    });
    const connecting = BunkerSigner.fromURI(secretKey, uri, { pool: newPool() });

    const { stdout, stderr } = await home.run('pair', uri, '--yes', '--json');
    expect(JSON.parse(stdout).pubkey).toBe(clientPubkey);
    for (const shown of ['Two Words', home.relayUrl, '7']) expect(stderr).toContain(shown);

    const signer = await connecting;
    expect(isSignedBy(await signer.signEvent(note('+', { kind: 7 })), home.pubkey)).toBe(true);
  });

  it('waits for the owner where there is no rule, and takes only the right digest', async () => {
    const signer = await pairedSigner(home);
    const signing = signer.signEvent(note('may I?'));
    await home.pending(1);
    const [{ id, digest, ...row }] = await home.json('pending');
    expect(row).toMatchObject({ client: signer.clientPubkey, method: 'sign_event', kind: 1 });

    const wrong = await home.run('approve', id, '--digest', 'f'.repeat(64));
    expect(wrong).toMatchObject({ code: 1, stderr: expect.stringContaining('digest') });
    expect(await home.json('pending')).toHaveLength(1);

    await home.ok('approve', id, '--digest', digest);
    const event = await signing;
    expect(isSignedBy(event, home.pubkey)).toBe(true);
    expect((await home.run('approve', id, '--digest', digest)).code).toBe(1);
    expect(await recordsOf(home, signer, 'sign_event')).toMatchObject([
      { id, digest, decision: 'allow', by: 'owner', eventId: event.id },
    ]);
  });

  it('is told of a denial, which no approval undoes', async () => {
    const signer = await pairedSigner(home);
    const refused = signer.signEvent(note()).catch((error) => error.message);
    const [{ id, digest }] = await home.pending(1);
    await home.ok('deny', id);
    expect(await refused).toContain('denied by the owner');
    expect((await home.run('approve', id, '--digest', digest)).code).toBe(1);
    expect(await recordsOf(home, signer, 'sign_event')).toMatchObject([{ id, decision: 'deny', eventId: null }]);
  });

  it('is told when a request expires, which no approval undoes', async () => {
    const hasty = await runningHome({ config: '[approvals]\ntimeout = "1s"' });
    const signer = await pairedSigner(hasty);
    await expect(signer.signEvent(note())).rejects.toThrow('expired');
    const [{ id, digest, ...record }] = await recordsOf(hasty, signer, 'sign_event');
    expect(record).toMatchObject({ decision: 'deny', by: 'timeout' });
    expect((await hasty.run('approve', id, '--digest', digest)).code).toBe(1);
    expect(await hasty.json('pending')).toEqual([]);
  });

  it('encrypts and decrypts with both ciphers', async () => {
    const signer = await pairedSigner(home, { allow: 'nip04_encrypt,nip04_decrypt,nip44_encrypt,nip44_decrypt' });
    const friend = generateSecretKey();
    const peer = getPublicKey(friend);
    const key = nip44.getConversationKey(friend, home.pubkey);
    const text = 'meet at the mill 🌾';

    expect(nip44.decrypt(await signer.nip44Encrypt(peer, text), key)).toBe(text);
    expect(await signer.nip44Decrypt(peer, nip44.encrypt(text, key))).toBe(text);
    expect(nip04.decrypt(friend, home.pubkey, await signer.nip04Encrypt(peer, text))).toBe(text);
    expect(await signer.nip04Decrypt(peer, nip04.encrypt(friend, home.pubkey, text))).toBe(text);
    await expect(signer.nip44Decrypt(peer, 'not a payload')).rejects.toThrow('cannot decrypt');
  });

  it('carries on after a restart, with its rules', async () => {
    const before = await pairedSigner(home, { allow: 'sign_event:1' });
    expect(await home.stop()).toBe(0);
    await home.start();
    await until(() => !before.subCloser, 'the client to notice the restart');
    expect(isSignedBy(await before.signEvent(note('still here')), home.pubkey)).toBe(true);
    await before.connect();
  });

  it('is cut off at once by a revocation, its pending request too', async () => {
    const signer = await pairedSigner(home, { allow: 'sign_event:1' });
    const refused = signer.signEvent(note('+', { kind: 7 })).catch((error) => error.message);
    const [{ id, digest }] = await home.pending(1);

    await home.ok('client', 'revoke', signer.clientPubkey.slice(0, 12));
    expect(await home.json('pending')).toEqual([]);
    expect(await refused).toContain('revoked');
    expect((await home.run('approve', id, '--digest', digest)).code).toBe(1);
    await expect(signer.signEvent(note())).rejects.toThrow('revoked');
    await expect(signer.connect()).rejects.toThrow('revoked');
  });
});
