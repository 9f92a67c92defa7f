import { afterEach, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { SETTLE_MS } from '../../src/core/review/pacing.js';
import { note } from '../support/app.js';
import { lacksBrowser } from '../support/browser.js';
import { until } from '../support/home.js';
import { ask, denyAll, follows } from '../tui/tui.js';
import { appNamed, askToDecrypt, enrolledPhone } from './page-rig.js';
import { homeWithPage } from './visitor.js';

// The page's clock stands still, and only these tests move it, so a slow machine changes nothing.
describe.skipIf(lacksBrowser("approval page's gate"))('the approval page', () => {
  let home, app, phone, page, button;
  let phones = 0;
  beforeAll(async () => {
    home = await homeWithPage();
    app = await appNamed(home, 'Quill');
  });
  beforeEach(async () => {
    phone = await enrolledPhone(home, `phone${phones++}`);
    ({ page, button } = phone);
    await page.clock.install({ time: 0 });
    await page.clock.pauseAt(3_600_000);
    await page.reload();
    await tickUntil('Nothing is waiting');
  });
  afterEach(async () => {
    await denyAll(home);
    await phone.context.close();
  });

  const tick = (ms) => page.clock.runFor(ms);

  /** Lets time pass in small steps, so that what it waits for has only just appeared. */
  const tickUntil = (wanted, meanwhile) =>
    until(async () => {
      if (await (typeof wanted === 'string' ? page.getByText(wanted).first() : wanted).isVisible()) return true;
      await meanwhile?.();
      await tick(50);
    }, `${wanted}`);

  const ready = (name) => tickUntil(page.getByRole('button', { name, exact: true, disabled: false }));

  async function centreOf(locator) {
    const { x, y, width, height } = await locator.boundingBox();
    return [x + width / 2, y + height / 2];
  }

  const setHidden = (hidden) =>
    page.evaluate((value) => {
      Object.defineProperty(document, 'hidden', { value, configurable: true });
      document.dispatchEvent(new Event('visibilitychange'));
    }, hidden);

  test('the buttons wait until the review has been in sight for a moment, and again after it was hidden', async () => {
    ask(app, note('gm'));
    await tickUntil(page.locator('blockquote'));
    await tick(SETTLE_MS - 200);
    for (const name of ['Approve', 'Deny', 'Remember…']) expect(await button(name).isDisabled()).toBe(true);
    await ready('Approve');

    await setHidden(true);
    await tick(5000);
    await setHidden(false);
    await tick(SETTLE_MS - 200);
    expect(await button('Approve').isDisabled()).toBe(true);
    await ready('Approve');
  });

  test.each([
    ['tapping on and on', (place) => page.touchscreen.tap(...place)],
    ['a held key', () => page.keyboard.down('Enter')],
  ])('%s decides one request, and no more', async (_, press) => {
    const first = ask(app, note('first'));
    await ready('Deny');
    ask(app, note('second'));
    await tickUntil('Also waiting');
    const place = await centreOf(button('Deny'));
    await button('Deny').focus();
    await press(place);
    expect((await app.answerTo(first)).error).toMatch(/^denied/);
    await tickUntil('second', () => press(place));
    for (let repeat = 0; repeat < 15; repeat++) {
      await press(place);
      await tick(200);
      expect(await button('Deny').isDisabled()).toBe(true);
    }
    expect(await home.call('pending.list')).toHaveLength(1);
    await page.keyboard.up('Enter');
    await ready('Deny');
  });

  test('a press that began on one request does not end on the next', async () => {
    ask(app, note('first'));
    await ready('Approve');
    await page.mouse.move(...(await centreOf(button('Approve'))));
    await page.mouse.down();
    await denyAll(home);
    await tickUntil('Denied at the terminal');
    const id = ask(app, note('second'));
    await tickUntil('second');
    await ready('Approve');
    await page.mouse.up();
    await page.mouse.click(...(await centreOf(button('Deny'))));
    expect((await app.answerTo(id)).error).toMatch(/^denied/);
  });

  /** Resolves to their ids once the daemon has them, and `waiting` in all. */
  async function decrypts(total, waiting = total) {
    for (let at = 0; at < total; at++) askToDecrypt(home, app, `text ${at}`);
    return (await home.pending(waiting)).slice(-total).map(({ id }) => id);
  }
  const waitingIds = async (total) => (await home.pending(total)).map(({ id }) => id);
  const tap = async (name) => {
    await ready(name);
    await page.touchscreen.tap(...(await centreOf(button(name))));
  };

  test('the owner scrolls through 40 decrypts, 25 more arrive, and "Approve 40" releases the 40', async () => {
    await decrypts(40);
    await page.reload();
    await ready('Approve 40');
    const digests = page.getByRole('heading', { name: 'Digests' });
    await digests.evaluate((heading) => heading.scrollIntoView({ block: 'center' }));
    const place = await centreOf(digests);
    const later = await decrypts(25, 65);
    await tickUntil('25 more wait for the next review');
    await tick(5000);
    expect(await centreOf(digests)).toEqual(place);

    await tap('Remember…');
    await tickUntil('Approves these 40 and settles others like them, including the 25 that came later.');
    await page.keyboard.press('Escape');
    await tap('Approve 40');
    await tickUntil('Approved: Decrypt 40 messages');
    expect(await waitingIds(25)).toEqual(later);

    await ready('Approve 25');
    await home.call('pending.decide', { items: [{ id: later[0] }], effect: 'deny' });
    const last = await decrypts(1, 25);
    await tickUntil('1 more waits');
    await tap('Deny');
    await tickUntil('Denied: Decrypt 24 messages');
    expect(await waitingIds(1)).toEqual(last);
  });

  test('a group that was answered elsewhere, and not all alike, is counted', async () => {
    await decrypts(5);
    await ready('Approve 5');
    const [first, ...rest] = await home.pending(5);
    await home.call('pending.decide', { items: [first], effect: 'deny' });
    await ready('Approve 4');
    await home.call('pending.decide', { items: rest, effect: 'allow' });
    await tickUntil('Of those 5 requests: 4 allowed, 1 denied.');
  });

  test("one decrypt gains no company, before the passkey's prompt or during it", async () => {
    await decrypts(1);
    await ready('Approve');
    const before = await decrypts(2, 3);
    await tickUntil('2 more wait');
    const held = [];
    await page.route('**/api/act', (route) => held.push(route));
    await tap('Approve');
    await until(() => held.length > 0);
    const response = await held[0].fetch();
    const during = await decrypts(2, 5);
    await tickUntil('4 more wait');
    await held[0].fulfill({ response });
    await ready('Approve 4');
    expect(await waitingIds(4)).toEqual([...before, ...during]);
  });

  test('no row moves while a finger is on the list', async () => {
    for (const kind of [1, 6, 7]) ask(app, note('+', { kind }));
    const [first] = await home.pending(3);
    await page.reload();
    const row = phone.link('React');
    await tickUntil(row);
    const place = await centreOf(row);
    await page.mouse.move(...place);
    await page.mouse.down();
    await home.call('pending.decide', { items: [first], effect: 'deny' });
    ask(app, note('', { kind: 9734 }));
    await tickUntil('No longer waiting');
    await tickUntil('Zap');
    await tick(5000);
    expect(await centreOf(row)).toEqual(place);

    await page.mouse.move(2, place[1]);
    await page.mouse.up();
    await tick(3000);
    expect((await centreOf(row))[1]).toBeLessThan(place[1]);
  });

  test("a warning that comes during the passkey's prompt ends the prompt, and must be read", async () => {
    const editor = await appNamed(home, 'Editor', { allow: 'sign_event:3' });
    ask(app, follows(2, 30));
    await ready('Approve');
    await phone.authenticator('setAutomaticPresenceSimulation', { enabled: false });
    const asked = page.waitForResponse('**/api/act');
    await page.touchscreen.tap(...(await centreOf(button('Approve'))));
    await asked;
    await editor.sign(follows(200));
    await tickUntil('The request changed or went away');
    await tickUntil('Warning:');
    expect(await home.call('pending.list')).toMatchObject([{ state: 'asking' }]);
  });

  test('a review that changes on screen says how, and no tap that was meant for the old one approves it', async () => {
    const editor = await appNamed(home, 'Second editor', { allow: 'sign_event:3' });
    await editor.sign(follows(206, 1));
    const id = ask(app, follows(207, 60));
    await ready('Approve');
    const place = await centreOf(button('Approve'));
    await editor.sign(follows(500, 2));
    await tickUntil('This review changed while it was on screen. It was “Follow list: adds 1');
    await ready('I have read the change');
    expect(await page.getByRole('heading', { name: /removes 293/ }).isVisible()).toBe(true);
    for (const name of ['Approve', 'Remember…']) expect(await button(name).isDisabled()).toBe(true);
    await page.touchscreen.tap(...place);

    await tap('I have read the change');
    await ready('Approve');
    expect(await home.call('pending.list')).toMatchObject([{ state: 'asking' }]);
    await tap('Approve');
    await tickUntil('Approved: Follow list');
    expect(await app.answerTo(id)).not.toHaveProperty('error');
  });
});
