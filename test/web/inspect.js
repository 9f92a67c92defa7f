// BUNKERD_SCREENSHOTS names a folder to keep a picture of each view that is inspected.
import { join } from 'node:path';
import axe from 'axe-core';
import { expect } from 'vitest';

/** In both schemes, a view breaks no rule of axe-core and fits the phone's width. */
export async function inspect(page, name) {
  await page.evaluate(axe.source);
  for (const colorScheme of ['light', 'dark']) {
    await page.emulateMedia({ colorScheme });
    const { violations, passes } = await page.evaluate(() => window.axe.run({ preload: false }));
    const broken = violations.map(({ id, nodes }) => `${id}: ${nodes.map(({ html }) => html).join(' ')}`);
    const width = await page.evaluate(() => document.documentElement.scrollWidth);
    expect.soft({ broken, width }, `${name}, ${colorScheme}`).toEqual({ broken: [], width: 375 });
    expect(passes.map(({ id }) => id)).toContain('color-contrast');
    const folder = process.env.BUNKERD_SCREENSHOTS;
    if (folder) await page.screenshot({ path: join(folder, `${name}-${colorScheme}.png`) });
  }
}
