import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { disclosedOf, judge } from '../receipt/judge.js';
import { note } from '../support/app.js';
import { runningHome } from '../support/home.js';
import { appNamed } from '../web/page-rig.js';
import { KEYS, openTui } from './tui.js';

test('the transcript gives a receipt for the selected record, with the ticked claims', async () => {
  const home = await runningHome();
  const app = await appNamed(home, 'Damus', { preset: 'social' });
  const tags = ['one', 'two'].map((topic) => ['t', topic]);
  await app.sign(note('hello\x1b[2J', { tags }));
  const tui = openTui(home);
  await tui.see('Inbox');
  await tui.press('4', 'r receipt', 'sign_event:1');
  await tui.press('r', '› [x] decision', '4 claims ticked', '[ ] content', 'hello\\x1b[2J');
  await tui.press(KEYS.down, '› [x] by', 'Reveals what decided');
  await tui.press(' ', '› [ ] by', '3 claims ticked');
  for (const name of ['method', 'kind', 'content', 'tags', 'tags.0'])
    await tui.press('j', new RegExp(`› \\[.\\] +${name} `));
  await tui.press('e', '[x] content', '› [x]   tags.0');
  await tui.press(' ', '[ ] tags ', '› [ ]   tags.0', '[x]   tags.1');
  await tui.press(KEYS.enter, 'is signed', 's save');

  const taken = home.file('taken.txt', 'mine');
  const file = join(home.scratch, 'receipt.txt');
  await tui.press('s', 'Name a file');
  tui.paste(taken);
  await tui.see('taken.txt');
  await tui.press(KEYS.enter, 'already such a file');
  await tui.press('\x15', /^(?!.*taken\.txt)/s);
  tui.paste(file);
  await tui.see('/receipt.txt');
  await tui.press(KEYS.enter, 'Saved as');
  const token = readFileSync(file, 'utf8').trim();
  const claims = disclosedOf(await judge(token, (await home.call('receipt.key')).jwk));
  expect(Object.keys(claims).sort().join()).toBe(
    'content,createdAt,decision,eventId,identity,kind,method,tagCount,tags',
  );
  expect([claims.tags, readFileSync(taken, 'utf8')]).toEqual([[tags[1]], 'mine']);
  await tui.press('c', 'Copied');
  expect(tui.output).toContain(btoa(token));

  await tui.press(KEYS.escape, 'r receipt');
  await home.call('lock');
  await tui.press('r', 'Receipt for record', 'the vault is locked');
});
