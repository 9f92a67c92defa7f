// Every view, in the order in which a new owner meets them.
import { afterEach, beforeAll, describe, expect, test } from 'vitest';
import { isSignedBy, note } from '../support/app.js';
import { lacksBrowser, newPhone } from '../support/browser.js';
import { PASSPHRASE } from '../support/home.js';
import { lateApp } from '../support/late-app.js';
import { ask, denyAll } from '../tui/tui.js';
import { inspect } from './inspect.js';
import { appNamed, askForWallet, askToDecrypt, enrolledPhone, enrolmentLink, linkOf } from './page-rig.js';
import { startProvider } from './provider.js';
import { homeWithPage } from './visitor.js';

describe.skipIf(lacksBrowser("approval page's views"))('the approval page', () => {
  let home, app, phone, page, button, link, see;
  beforeAll(async () => {
    home = await homeWithPage();
    phone = await newPhone();
    ({ page, button, link, see } = phone);
  });
  afterEach(async () => {
    await denyAll(home);
    expect(phone.faults).toEqual([]);
  });

  async function look(name, text) {
    await see(text);
    await inspect(page, name);
  }
  const ready = (name) => page.getByRole('button', { name, exact: true, disabled: false }).waitFor();
  const tab = (name) => page.getByRole('navigation').getByRole('link', { name }).tap();

  test('enrols by a link, whose secret leaves the address bar, and takes a second link in the same tab', async () => {
    await page.goto(home.page);
    await look('sign-in', 'Sign in to see');
    await page.goto(`${home.page}/#login-unknown`);
    await look('sign-in-failed', 'not an approver');
    await page.goto(`${home.page}/enrol#${'x'.repeat(43)}`);
    await look('enrol-used', 'This link has been used');
    await page.goto(await enrolmentLink(home, 'phone'));
    await look('enrol', 'This link adds phone');
    expect(page.url()).toBe(`${home.page}/enrol`);

    await phone.authenticator('setUserVerified', { isUserVerified: false });
    await button('Create passkey').tap();
    await see('No passkey was given');
    await phone.authenticator('setUserVerified', { isUserVerified: true });
    await button('Create passkey').tap();
    await look('welcome', 'Pair your first app');
    await tab('Apps');
    await look('apps-none', 'No app is paired yet');
  });

  test('can be installed', async () => {
    expect((await phone.cdp.send('Page.getAppManifest')).errors).toEqual([]);
    const { installabilityErrors } = await phone.cdp.send('Page.getInstallabilityErrors');
    // A test's tab is a private one.
    expect(installabilityErrors.filter(({ errorId }) => errorId !== 'in-incognito')).toEqual([]);
    const { icons } = await (await fetch(`${home.page}/manifest.webmanifest`)).json();
    for (const { src, sizes } of icons) {
      const png = Buffer.from(await (await fetch(home.page + src)).arrayBuffer());
      expect(`${png.readUInt32BE(16)}x${png.readUInt32BE(20)}`).toBe(sizes);
    }
    expect(await (await fetch(`${home.page}/licences.txt`)).text()).toMatch(/simplewebauthn.*^preact .*^uqr /ms);
  });

  test('pairs, for the key that is chosen', async () => {
    await home.ok('key', 'new', 'work');
    await tab('Pair');
    await look('pair', "The app's nostrconnect:// link");
    await page.getByRole('textbox').fill('https://example.org');
    await button('Continue').tap();
    await look('pair-bad', 'This link cannot be used');
    await button('Back').tap();
    expect(await page.getByRole('textbox').inputValue()).toBe('https://example.org');
    await page
      .getByRole('textbox')
      .fill(linkOf(home, '&name=Linker&url=https://a.example&perms=sign_event:7,nip44_decrypt'));
    await button('Continue').tap();
    await look('pair-review', 'would not let it post');
    await button('Pair this app').scrollIntoViewIfNeeded();
    await ready('Pair this app');
    await inspect(page, 'pair-review-end');
    await button('Cancel').tap();

    await page.getByLabel('It signs as').selectOption('work');
    await page.getByRole('radio', { name: 'Give it an invite' }).check();
    await look('invite-terms', 'Ask about every request');
    await page.getByText('Name, uses and expiry').tap();
    await page.getByLabel('How many apps').fill('3');
    await page.getByLabel('Valid for').selectOption('a day');
    await inspect(page, 'invite-more-terms');
    await button('Make the invite').tap();
    await look('invite', '3 of 3 uses left, valid for 1d, for the key “work”');
    await button('Done').tap();
    await button('Cancel invite 1').scrollIntoViewIfNeeded();
    await look('invites', '3 uses left');
    await button('Cancel invite 1').tap();
    await see('Invite 1 is cancelled');
    expect(await home.call('invite.list')).toEqual([]);
  });

  test('shows the list, a group, a raw request, and the offer to mark a wallet', async () => {
    app = await appNamed(home, 'Quill', { key: 'main' });
    const wallet = await appNamed(home, 'Nutshell', { key: 'main', preset: 'social' });
    ask(app, note('Good morning.\n\nThe second \u202eline.', { tags: [['t', 'intro']] }));
    for (const text of 'abc') askToDecrypt(home, app, text);
    const id = await askForWallet(home, wallet);
    await home.pending(5);
    await tab('Inbox');
    await look('inbox', "holds a wallet's key");
    expect(await page.title()).toBe('(5) Inbox · bunkerd');

    await link('Decrypt 3 messages').tap();
    await ready('Approve 3');
    await look('group', 'One decision covers them all');
    await page.goBack();
    await link('Post a note').tap();
    await ready('Approve');
    await look('review', 'Good morning');
    await page.getByText('Raw request').tap();
    await look('raw', 'nsealr/signing-request/v0');
    await button('Remember…').tap();
    await ready('Make this rule');
    await look('remember', 'Allow signing notes');
    await page.keyboard.press('Escape');
    await ready('Remember…');
    await page.goBack();

    await link('wallet').tap();
    await ready('Approve');
    await look('warning', 'This would hand the app');
    await button('This app is my wallet…').tap();
    await ready('It is my wallet');
    await look('wallet', 'and so spend them');
    await button('It is my wallet').tap();
    expect((await wallet.answerTo(id)).result).toContain('privkey');
    await look('decided', 'marked as your wallet');
    expect((await home.call('client.show', { client: wallet.pubkey })).wallet).toBe(true);
  });

  test('is worked by the keyboard alone, and remembers a refusal', async () => {
    await page.goto(home.page);
    const id = ask(app, note('', { kind: 6 }));
    async function reach(name) {
      await ready(name);
      while (!(await button(name).evaluate((it) => it === document.activeElement))) await page.keyboard.press('Tab');
      await page.keyboard.press('Enter');
    }
    await reach('Remember…');
    for (const key of ['Tab', 'ArrowRight']) await page.keyboard.press(key);
    await see('Denies this and others like it');
    await reach('Make this rule');
    expect((await app.answerTo(id)).error).toMatch(/^denied/);
    await expect(app.sign(note('again', { kind: 6 }))).rejects.toThrow('rule');
  });

  test('marks a request that its app has given up on, and says what became of one', async () => {
    const late = await lateApp(home, { key: 'main' });
    await app.listen();
    late.askLate(note('late'));
    const [{ id }] = await home.pending();
    await page.goto(`${home.page}/request/${id}`);
    await ready('Approve');
    await look('abandoned', 'Use Remember to allow this for a while');
    await button('Approve').tap();
    await see('Approved, but the app has probably stopped waiting');
    await page.goto(`${home.page}/request/${id}`);
    await look('outcome', 'Approved by phone (passkey)');
    await page.goto(`${home.page}/request/NOSUCH`);
    await see('no longer waiting');
  });

  test('suspends, resumes and revokes an app, and has it sent the link', async () => {
    const doomed = await appNamed(home, 'Doomed', { key: 'main', preset: 'bot' });
    const shown = () => home.call('client.show', { client: doomed.pubkey });
    await tab('Apps');
    await link('Doomed').tap();
    await ready('Suspend');
    await look('app', 'Allow signing notes');
    await button('Send it the link').tap();
    await see('Link to this page: on');
    expect((await shown()).authUrl).toBe(true);
    await button('Suspend').tap();
    await see('Suspended “Doomed”');
    await expect(doomed.sign(note())).rejects.toThrow('suspended');
    await button('Resume').tap();
    await see('Resumed “Doomed”');
    expect(isSignedBy(await doomed.sign(note('back')), home.pubkey)).toBe(true);
    await button('Revoke…').tap();
    await ready('Revoke it');
    await look('revoke', 'needs a new pairing or token');
    await button('Revoke it').tap();
    await see('It is revoked');
    expect((await shown()).state).toBe('revoked');
    await link('All apps').tap();
    await look('apps', 'Nutshell');
  });

  test('pages through the transcript, and offers new records without moving the rows', async () => {
    const busy = await appNamed(home, 'Busy', { key: 'main', allow: 'sign_event:1' });
    for (let at = 0; at < 70; at++) await busy.sign(note(`note ${at}`));
    await tab('Transcript');
    const rows = page.getByRole('listitem');
    await look('transcript', 'Busy');
    expect(await rows.count()).toBe(50);
    const searched = page.waitForResponse('**/api/view/records');
    await page.getByRole('searchbox').fill('busy sign_event');
    await searched;
    await button('Show older records').tap();
    await expect.poll(() => rows.count()).toBe(70);

    await busy.sign(note('the newest'));
    await look('transcript-new', 'Show new records');
    expect(await rows.count()).toBe(70);
    await button('Show new records').tap();
    await expect.poll(() => rows.count()).toBe(50);
    await rows.first().getByRole('button').tap();
    await look('record', 'the newest');
    await button('Close').tap();
    await page.getByRole('searchbox').fill('zebra');
    await look('transcript-none', 'No record matches');
  });

  test('locks, and then offers no approval and asks for no passphrase', async () => {
    await tab('Vault');
    await ready('Lock the vault');
    await look('vault', 'The vault is open');
    await button('Lock the vault').tap();
    await look('vault-locked', 'The vault is locked');
    expect((await home.call('status')).locked).toBe(true);
    await tab('Inbox');
    await look('inbox-locked', 'Locked: nothing is signed');
    const signing = app.sign(note('while locked'));
    await ready('Deny');
    await look('review-locked', 'To approve this, run');
    expect(await button('Approve').isDisabled()).toBe(true);
    expect(await page.locator('input').count()).toBe(0);
    await home.call('unlock', { passphrase: PASSPHRASE });
    await button('Approve').tap();
    await signing;
  });

  test('says when the daemon is away, and carries on when it is back', async () => {
    const id = ask(app, note('across a restart'));
    await see('across a restart');
    await home.stop();
    await look('offline', 'bunkerd cannot be reached');
    expect(await button('Approve').isDisabled()).toBe(true);
    await home.start([], { env: { BUNKERD_PASSPHRASE_FILE: undefined }, ready: (status) => status.running });
    await app.listen();
    await look('sealed', 'Waiting for the passphrase');
    await home.call('unlock', { passphrase: PASSPHRASE });
    await button('Approve').tap();
    expect(JSON.parse((await app.answerTo(id)).result).content).toBe('across a restart');
  });

  test("lists an app's request behind another's flood", async () => {
    await tab('Apps');
    const flood = await appNamed(home, 'Flood', { key: 'main' });
    for (let at = 0; at < 60; at++) ask(flood, note(`${at}`));
    await home.pending(60);
    ask(app, note());
    await home.pending(61);
    await tab('Inbox');
    await see('And 10 more');
    expect(await link('Quill').count()).toBe(1);
  });

  test('shows nothing more once its approver is removed', async () => {
    await page.reload();
    ask(app, note('private'));
    await see('private');
    await home.ok('approver', 'remove', 'phone');
    await button('Sign in with a passkey').waitFor();
    expect(await page.locator('body').innerText()).not.toMatch(/private|Quill|Approved/);
    await expect.poll(() => page.title()).toBe('bunkerd');
  });

  test('enrols and signs in through a provider, comes back to the request, and can deny it but not approve', async () => {
    const provider = await startProvider();
    const open = await homeWithPage({ web: provider.web });
    await enrolledPhone(open);
    const { page, button, see } = await newPhone();
    const onward = button(`Continue with ${new URL(provider.issuer).host}`);
    await page.goto((await open.call('approver.invite', { name: 'me', type: 'oidc' })).url);
    await onward.waitFor();
    await inspect(page, 'enrol-oidc');
    await onward.tap();
    await button('Sign out').tap();
    await onward.waitFor();

    const asker = await appNamed(open, 'Quill');
    const id = ask(asker, note('by a provider'));
    const address = `${open.page}/request/${(await open.pending())[0].id}`;
    await page.goto(address);
    await onward.waitFor();
    await inspect(page, 'sign-in-oidc');
    await onward.tap();
    await button('Approve').tap();
    await see('No passkey was given');
    expect(page.url()).toBe(address);
    await button('Deny').tap();
    expect((await asker.answerTo(id)).error).toMatch(/^denied/);
  });

  test('says what expired', async () => {
    const hasty = await homeWithPage({ config: '[approvals]\ntimeout = "1s"' });
    const other = await enrolledPhone(hasty);
    ask(await appNamed(hasty, 'Quill'), note());
    await other.see('1 request expired with no answer');
    await inspect(other.page, 'expired');
  });
});
