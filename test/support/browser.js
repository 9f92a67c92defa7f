// Real Chromium, as the owner's phone. It is closed after each test file.
import { findChromium, launchChromium, openPhone } from '../../scripts/chromium.js';
import { onCleanup } from './cleanup.js';
import { lacking } from './needs.js';

/** For `describe.skipIf`. */
export const lacksBrowser = (tests) =>
  lacking(tests, { 'Chromium, on the path or in BUNKERD_CHROMIUM': findChromium() });

let launched;

function sharedBrowser() {
  if (launched) return launched;
  const browser = launchChromium();
  launched = browser;
  onCleanup(async () => {
    launched = undefined;
    await (await browser).close();
  });
  return browser;
}

/** A phone with its own cookies and its own authenticator. `options` are those of Playwright's contexts. */
export async function newPhone(options) {
  const { context, page, cdp, authenticatorId } = await openPhone(await sharedBrowser(), options);
  context.setDefaultTimeout(60_000);
  const authenticator = (command, params) => cdp.send(`WebAuthn.${command}`, { authenticatorId, ...params });
  const button = (name) => page.getByRole('button', { name, exact: true });
  const link = (name) => page.getByRole('link', { name });
  const see = (text) => page.getByText(text).first().waitFor();

  /** What the page threw, and what its CSP refused. */
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (line) => /Content Security Policy|Trusted/.test(line.text()) && faults.push(line.text()));

  /** Opens the link of `approver add`, and ends signed in. */
  async function enrol(url) {
    await page.goto(url);
    await button('Create passkey').click();
    await button('Sign out').waitFor();
  }

  return { context, page, cdp, authenticator, button, link, see, enrol, faults };
}
