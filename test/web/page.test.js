import jsQR from 'jsqr';
import { BunkerSigner, createNostrConnectURI } from 'nostr-tools/nip46';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { afterEach, beforeAll, describe, expect, test } from 'vitest';
import { isSignedBy, newPool, note, signerFor } from '../support/app.js';
import { lacksBrowser } from '../support/browser.js';
import { ask, denyAll } from '../tui/tui.js';
import { appNamed, askToDecrypt, enrolledPhone } from './page-rig.js';
import { homeWithPage } from './visitor.js';

describe.skipIf(lacksBrowser('approval page'))('the approval page', () => {
  let home, app, phone, page, button, link, see;
  const fetched = [];
  beforeAll(async () => {
    home = await homeWithPage();
    app = await appNamed(home, 'Quill');
    phone = await enrolledPhone(home, 'phone', { permissions: ['clipboard-read', 'clipboard-write'] });
    ({ page, button, link, see } = phone);
    page.on('request', (request) => fetched.push(request.url()));
  });
  afterEach(async () => {
    await denyAll(home);
    await page.goto(home.page);
    expect(phone.faults).toEqual([]);
  });

  const assertions = async () => (await phone.authenticator('getCredentials')).credentials[0].signCount;

  test('an only request opens by itself, and is signed after a tap and the passkey', async () => {
    await see('Nothing is waiting');
    const before = await assertions();
    const signing = app.sign(note('good morning'));
    await see('good morning');
    expect(await page.getByRole('button', { name: /approve|deny/i }).allInnerTexts()).toEqual(['Deny', 'Approve']);
    await button('Approve').tap();
    expect(isSignedBy(await signing, home.pubkey)).toBe(true);
    expect(await assertions()).toBe(before + 1);
    await see('Approved: Post a note');
    await see('Nothing is waiting');
  });

  test('a request is chosen from the list, and denied with no passkey', async () => {
    ask(app, note('first'));
    const id = ask(app, note('+', { kind: 7 }));
    const [first] = await home.pending(2);
    await page.reload();
    const before = await assertions();
    await link(/Quill.*React/).tap();
    await button('Deny').tap();
    expect((await app.answerTo(id)).error).toMatch(/^denied/);
    expect(await assertions()).toBe(before);
    expect(await home.pending(1)).toMatchObject([{ id: first.id }]);
    await see(first.digest);
  });

  test("a notice's link outlasts a login, and opens the request's group", async () => {
    await button('Sign out').click();
    await button('Sign in with a passkey').waitFor();
    ask(app, note());
    const ids = ['a', 'b', 'c'].map((text) => askToDecrypt(home, app, text));
    const rows = await home.pending(4);
    await page.goto(`${home.page}/request/${rows.findLast(({ peer }) => peer).id}`);
    await button('Sign in with a passkey').click();
    await see('Decrypt 3 messages from 3 keys');
    await button('Approve 3').tap();
    for (const [at, id] of ids.entries()) expect((await app.answerTo(id)).result).toBe('abc'[at]);
    expect(await home.pending(1)).toMatchObject([{ method: 'sign_event' }]);
  });

  test('an answer from elsewhere takes the place of the review', async () => {
    ask(app, note('twice'));
    const items = await home.pending();
    await page.goto(`${home.page}/request/${items[0].id}`);
    await see('twice');
    await home.call('pending.decide', { items, effect: 'allow' });
    await see('Approved at the terminal');
    expect(await button('Approve').count()).toBe(0);
  });

  test('a remembered decision shows its rule first', async () => {
    const signing = app.sign(note('', { kind: 6 }));
    await button('Remember…').tap();
    await page.getByRole('radio', { name: 'a day' }).check();
    await see(/Allow signing reposts.* 1d/);
    await button('Make this rule').tap();
    await signing;
    await see('New rule: Allow signing reposts');
    expect(isSignedBy(await app.sign(note('again', { kind: 6 })), home.pubkey)).toBe(true);
  });

  test("an app's text stays text, and comes after the warnings", async () => {
    const wide = await appNamed(home, '﷽'.repeat(40), { allow: 'sign_event:0' });
    const profile = (fields) => note(JSON.stringify(fields), { kind: 0 });
    await wide.sign(profile({ lud16: 'me@wallet.example' }));
    const about = `<img src="/a.png"><a href="/b">b</a> \u202eevil ${'word '.repeat(2000)}`;
    ask(wide, profile({ lud16: `${'﷽'.repeat(60)}@x.example`, picture: `${home.page}/picture.png`, about }));
    await see('\\u{202e}evil');
    expect(await page.locator('blockquote').first().innerText()).toContain('<img src=');
    expect(await page.locator('main img, main a').count()).toBe(0);
    expect(fetched.filter((url) => /\/(a|picture)\.png/.test(url) || !url.startsWith(home.page))).toEqual([]);
    const warning = await page.getByText('This profile changes your lightning address').boundingBox();
    expect(warning.y + warning.height).toBeLessThan(250);
    const key = await page.locator('h1').getByText(wide.pubkey.slice(0, 8)).boundingBox();
    expect(key.x + key.width).toBeLessThan(375);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(375);
  });

  test('a pasted link is shown first, and gets only what is ticked', async () => {
    const secretKey = generateSecretKey();
    const clientPubkey = getPublicKey(secretKey);
    const perms = ['sign_event:1', 'sign_event:7', 'nip44_decrypt'];
    const uri = createNostrConnectURI({
      clientPubkey,
      relays: [home.relayUrl],
      secret: 'c0ffee',
      name: 'Linker',
      perms,
    });
    const connected = BunkerSigner.fromURI(secretKey, uri, { pool: newPool() });
    await link('Pair').tap();
    await page.getByRole('textbox').fill(`${uri}\n`);
    await button('Continue').tap();
    await see('“Linker” (its own claim)');
    expect(await page.getByRole('checkbox', { name: 'sensitive' }).isChecked()).toBe(false);
    await page.getByRole('checkbox', { name: 'reactions' }).uncheck();
    await button('Pair this app').tap();
    expect(await (await connected).getPublicKey()).toBe(home.pubkey);
    await see('Paired “Linker”');
    const { rules } = await home.call('policy.show', { client: clientPubkey });
    expect(rules).toMatchObject([{ method: 'sign_event', kinds: [[1, 1]] }]);
  });

  test('an invite can be scanned or copied, and closes once it is used', async () => {
    await link('Pair').tap();
    await page.getByRole('radio', { name: 'Give it an invite' }).check();
    await page.getByRole('radio', { name: /^bot/ }).check();
    await page.getByText('Name, uses and expiry').tap();
    await page.getByLabel('Your name for the app').fill('my bot');
    await button('Make the invite').tap();
    await button('Copy the link').tap();
    await see('Single use, valid for 1h');
    await see('Copied.');
    const uri = await page.evaluate(() => navigator.clipboard.readText());

    await button('Dismiss').tap();
    const png = await page.getByRole('img', { name: 'QR code' }).screenshot();
    const { pixels, width, height } = await page.evaluate(async (base64) => {
      const image = await createImageBitmap(new Blob([Uint8Array.from(atob(base64), (it) => it.charCodeAt(0))]));
      const { width, height } = image;
      const canvas = new OffscreenCanvas(width, height).getContext('2d');
      canvas.drawImage(image, 0, 0);
      return { pixels: canvas.getImageData(0, 0, width, height).data, width, height };
    }, png.toString('base64'));
    expect(jsQR(pixels, width, height)?.data).toBe(uri);

    const signer = await signerFor(uri);
    await signer.connect();
    await see('Paired my bot');
    expect(isSignedBy(await signer.signEvent(note()), home.pubkey)).toBe(true);
  });

  test('the transcript is searched, and a record names its approver', async () => {
    await link('Transcript').tap();
    await page.getByRole('searchbox').fill('good morning');
    const rows = page.getByRole('listitem');
    await expect.poll(() => rows.count()).toBe(1);
    await rows.getByRole('button').tap();
    await page.getByRole('dialog').getByText('phone (passkey), whose assertion is kept').waitFor();
  });
});
