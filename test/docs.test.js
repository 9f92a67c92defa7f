import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { launch, ROOT } from './support/home.js';

it('has a CLI reference that matches --help', async () => {
  const check = launch(process.execPath, [join(ROOT, 'scripts/cli-reference.js'), '--check']);
  expect({ code: await check.exited, stderr: check.stderr }).toEqual({ code: 0, stderr: '' });
});

it('has no link to a page or heading that does not exist', () => {
  const inDocs = readdirSync(join(ROOT, 'docs'), { recursive: true }).map((name) => join('docs', name));
  const pages = [...readdirSync(ROOT), ...inDocs]
    .filter((name) => name.endsWith('.md'))
    .map((name) => join(ROOT, name));
  const anchors = (page) =>
    [...readFileSync(page, 'utf8').matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const links = pages.flatMap((page) =>
    [...readFileSync(page, 'utf8').matchAll(/\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, file, anchor]) => ({
      page,
      target: file ? join(dirname(page), file) : page,
      anchor,
    })),
  );
  expect(links.length).toBeGreaterThan(20);
  expect(
    links.filter(({ target, anchor }) => !existsSync(target) || (anchor && !anchors(target).includes(anchor))),
  ).toEqual([]);
});
