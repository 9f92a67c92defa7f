// Chromium as a phone with a passkey, for the tests and the README's picture of the page.
import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];

/** With these it contacts nothing by itself, and no name but localhost resolves. */
const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--no-proxy-server',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE *.localhost, EXCLUDE 127.0.0.1',
];

/** @param {string} path */
function isProgram(path) {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** The program that `BUNKERD_CHROMIUM` names, or else the first one on the path. */
export function findChromium() {
  const { BUNKERD_CHROMIUM: chosen, PATH = '' } = process.env;
  const onPath = (chosen ? [chosen] : NAMES).flatMap((name) => PATH.split(delimiter).map((it) => join(it, name)));
  return (chosen?.includes('/') ? [chosen] : onPath).find(isProgram);
}

/** @param {string[]} args */
export async function launchChromium(args = []) {
  const executablePath = findChromium();
  if (!executablePath) throw new Error('Chromium was not found. Install it, or name its program in BUNKERD_CHROMIUM.');
  const { chromium } = await import('playwright-core');
  return chromium.launch({ executablePath, args: [...FLAGS, ...args] });
}

/**
 * A tab with cookies of its own, and an authenticator that verifies its user at once.
 * @param {import('playwright-core').Browser} browser
 * @param {import('playwright-core').BrowserContextOptions} options
 */
export async function openPhone(browser, options = {}) {
  const context = await browser.newContext({ viewport: { width: 375, height: 667 }, hasTouch: true, ...options });
  const page = await context.newPage();
  const cdp = await context.newCDPSession(page);
  await cdp.send('WebAuthn.enable');
  const { authenticatorId } = await cdp.send('WebAuthn.addVirtualAuthenticator', {
    options: {
      protocol: 'ctap2',
      transport: 'internal',
      hasResidentKey: true,
      hasUserVerification: true,
      isUserVerified: true,
    },
  });
  return { context, page, cdp, authenticatorId };
}
