import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { disclosedOf, judge } from '../receipt/judge.js';
import { note } from '../support/app.js';
import { lacksBrowser } from '../support/browser.js';
import { inspect } from './inspect.js';
import { appNamed, enrolledPhone } from './page-rig.js';
import { homeWithPage, lastChange } from './visitor.js';

describe.skipIf(lacksBrowser('receipts on the page'))('the approval page', () => {
  test('gives a receipt with the ticked claims, for a passkey', async () => {
    const home = await homeWithPage();
    const { page, button, link, see, authenticator, faults } = await enrolledPhone(home);
    const app = await appNamed(home, 'Damus', { preset: 'social' });
    const content = `<img src=x> ${'long'.repeat(80)}`;
    const tags = ['one', 'two'].map((topic) => ['t', topic]);
    await app.sign(note(content, { tags }));

    await link('Transcript').click();
    await page.getByRole('button', { name: /sign_event:1/ }).click();
    await button('Make a receipt').click();
    for (const name of ['by', 'content', 'tags.1']) await page.locator(`input[name="${name}"]`).click();
    await see('5 ticked');
    await inspect(page, 'receipt-ticks');

    await authenticator('setUserVerified', { isUserVerified: false });
    await button('Issue the receipt').click();
    await see('No passkey was given');
    await inspect(page, 'receipt-refused');
    expect(await lastChange(home, 'receipt.issue')).toBeUndefined();

    await authenticator('setUserVerified', { isUserVerified: true });
    await button('Issue the receipt').click();
    await see('No other claim is in it');
    await inspect(page, 'receipt-issued');
    const [download] = await Promise.all([page.waitForEvent('download'), button('Save').click()]);
    const token = readFileSync(await download.path(), 'utf8').trim();
    expect(await page.getByLabel('The receipt', { exact: true }).inputValue()).toBe(token);
    const claims = disclosedOf(await judge(token, (await home.call('receipt.key')).jwk));
    expect(claims).toEqual({ decision: 'allow', method: 'sign_event', kind: 1, content, tags: [tags[1]] });
    expect(await home.json('log', 'verify')).toMatchObject({ ok: true, assertions: 1 });
    expect(faults).toEqual([]);
  });
});
