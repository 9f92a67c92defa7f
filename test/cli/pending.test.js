import { beforeAll, expect, test } from 'vitest';
import { isSignedBy, note, pairedSigner } from '../support/app.js';
import { runningHome } from '../support/home.js';

let home;
beforeAll(async () => {
  home = await runningHome();
});

test('`pending` prints the review, and only its digest approves', async () => {
  const app = await pairedSigner(home, {}, { name: 'Quill' });
  const signed = app.signEvent(note('gm\x1b[2J\u202e\nDigest  forged'));
  const [{ id, digest }] = await home.pending();

  const review = await home.ok('pending');
  expect(review).toContain('Post a note\n');
  expect(review).toContain('│ gm\\x1b[2J\\u{202e}\n│ Digest  forged\n');
  expect(review).toContain(`“Quill” (its own claim) ${app.clientPubkey.slice(0, 8)}`);
  expect(review).toContain(`bunkerd approve ${id} --digest ${digest}`);
  expect(await home.json('pending')).toMatchObject([
    { id, digest, client: app.clientPubkey, method: 'sign_event', kind: 1 },
  ]);
  expect(await home.ok('pending', id, '--json')).toContain('"content":"gm\\u001b[2J\\u202e\\nDigest  forged"');

  expect((await home.run('approve', id)).code).toBe(2);
  expect((await home.run('approve', id, '--digest', digest, '--remember', 'soon')).code).toBe(2);
  const wrong = await home.run('approve', id, '--digest', '0'.repeat(64));
  expect(wrong).toMatchObject({ code: 1, stderr: expect.stringContaining('not the digest') });

  expect(await home.ok('approve', id, '--digest', digest, '--remember', '1h')).toMatch(/New rule: .*, for 1h/);
  expect(isSignedBy(await signed, home.pubkey)).toBe(true);
  expect(isSignedBy(await app.signEvent(note('unasked')), home.pubkey)).toBe(true);
});

test('a denied request cannot be approved afterwards', async () => {
  const app = await pairedSigner(home);
  const refused = app.signEvent(note()).catch(String);
  const [{ id, digest }] = await home.pending();
  expect(await home.ok('deny', id, '--remember', 'always')).toMatch(/^Denied\.\nNew rule: /);
  expect(await refused).toContain('denied');
  expect((await home.run('approve', id, '--digest', digest)).code).toBe(1);
  await expect(app.signEvent(note('again'))).rejects.toBeDefined();
  expect(await home.run('pending')).toEqual({ code: 0, stdout: '', stderr: 'No request is pending.\n' });
});
