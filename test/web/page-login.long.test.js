import { describe, expect, test } from 'vitest';
import { isSignedBy, note } from '../support/app.js';
import { lacksBrowser, newPhone } from '../support/browser.js';
import { appNamed, enrolledPhone } from './page-rig.js';
import { startProvider } from './provider.js';
import { homeWithPage, recordOf } from './visitor.js';

describe.skipIf(lacksBrowser('OpenID Connect in a browser'))('a login through a provider', () => {
  test('is enrolled by its link, comes back to the request, and approves only with a passkey', async () => {
    const provider = await startProvider();
    const home = await homeWithPage({ web: provider.web });
    const onward = `Continue with ${new URL(provider.issuer).host}`;
    const borrowed = await newPhone();
    await borrowed.page.goto((await home.json('approver', 'add', 'me', '--oidc')).url);
    await borrowed.button(onward).tap();
    await borrowed.see('Nothing is waiting');

    const signing = (await appNamed(home, 'Quill')).sign(note('good morning'));
    const [{ id }] = await home.pending();
    await borrowed.button('Approve').tap();
    await borrowed.see('This takes a passkey');

    const { page, button, see, faults } = await enrolledPhone(home);
    await button('Sign out').tap();
    await provider.mock('token?wrongKey=true');
    await button(onward).tap();
    await see('That login did not work');
    await provider.mock();
    await provider.mock('user/1');
    await button(onward).tap();
    await see('That account is not an approver');
    await provider.mock();

    await page.goto(`${home.page}/request/${id}`);
    await button(onward).tap();
    await see('good morning');
    expect(page.url()).toBe(`${home.page}/request/${id}`);
    await button('Approve').tap();
    expect(isSignedBy(await signing, home.pubkey)).toBe(true);
    expect((await recordOf(home, id)).approver).toMatchObject({ name: 'phone', type: 'passkey' });
    expect([...faults, ...borrowed.faults]).toEqual([]);
  });
});
