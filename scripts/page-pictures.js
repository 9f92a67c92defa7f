// What Chromium draws for screenshot.js: the README's picture of the approval page, and the page's icons.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { launchChromium, openPhone } from './chromium.js';

/** @param {string} path */
const inRepository = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/**
 * A phone rounds an icon's corners itself, so these fill them.
 * @param {import('playwright-core').Page} canvas
 */
async function drawIcons(canvas) {
  const icon = readFileSync(inRepository('src/web/page/static/icon.svg'), 'utf8').replace(/ rx="\d+"/, '');
  await canvas.setContent(`<body style="margin: 0; display: grid">${icon}`);
  for (const size of [192, 512]) {
    await canvas.setViewportSize({ width: size, height: size });
    await canvas.screenshot({ path: inRepository(`src/web/page/static/icon-${size}.png`) });
  }
}

/** @param {string} link from `approver add`, for a bunker with the requests of screenshot.js waiting */
export async function drawPage(link) {
  const browser = await launchChromium(['--disable-lcd-text']);
  try {
    const { page } = await openPhone(browser, { viewport: { width: 375, height: 700 } });
    const shot = async () => `<img src="data:image/png;base64,${(await page.screenshot()).toString('base64')}">`;
    /** @param {string} name */
    async function review(name) {
      await page.getByRole('link', { name }).click();
      await page.getByRole('button', { name: 'Approve', disabled: false }).waitFor();
      const picture = await shot();
      await page.goBack();
      await page.getByRole('link', { name }).waitFor();
      return picture;
    }

    await page.goto(link);
    await page.getByRole('button', { name: 'Create passkey' }).click();
    const warned = await review('warning');
    const inbox = await shot();
    await page.emulateMedia({ colorScheme: 'dark' });
    const pictures = [inbox, warned, await review('Zap')];

    const canvas = await browser.newPage({ viewport: { width: 3 * 377 + 2 * 24, height: 702 } });
    const style = 'body { margin: 0; display: flex; gap: 24px } img { border: 1px solid #8a948f; border-radius: 20px }';
    await canvas.setContent(`<style>${style}</style>${pictures.join('')}`);
    await canvas.screenshot({ path: inRepository('docs/page.png'), omitBackground: true });
    await drawIcons(canvas);
  } finally {
    await browser.close();
  }
}
