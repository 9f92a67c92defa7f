// Each test ends by checking what the daemon still holds, which is what a wrong approval would change.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { afterEach, beforeAll, expect, test } from 'vitest';
import { QUIET_MS, SETTLE_MS } from '../../src/core/review/pacing.js';
import { note, WireApp } from '../support/app.js';
import { runningHome, until } from '../support/home.js';
import { ask, decide, denyAll, follows, openTui } from './tui.js';

let home;
let tui;
let app;
beforeAll(async () => {
  home = await runningHome();
  tui = openTui(home);
  app = await WireApp.paired(home);
});
afterEach(async () => {
  await denyAll(home);
  await tui.see('Nothing is waiting');
});

/** Keys are handled in order, so once help has opened and closed, all that was typed before has had its effect. */
async function stillWaiting() {
  await tui.press('?', 'Everywhere');
  await tui.press('q', '? help');
  const rows = await home.call('pending.list');
  const shown = await Promise.all(rows.map(({ id }) => home.call('pending.show', { id })));
  return shown.map(({ request }) => request.event_template.content);
}

/** Waits for something that is on screen only for a moment. */
async function glimpse(text, cause) {
  const from = tui.output.length;
  await cause();
  await until(() => tui.output.includes(text, from), text);
}

function releaseAnswers() {
  tui.type(tui.heldAnswers.join(''));
  tui.heldAnswers = undefined;
}

/** The key repeats from a process of its own, since a stall of this one would amount to letting it go. */
async function hold(key, during) {
  const script = 'while printf %s "$0" >&3; do echo down; sleep 0.03; done';
  const keyboard = spawn('sh', ['-c', script, key], { stdio: ['ignore', 'pipe', 'inherit', tui.program.fd] });
  const ended = once(keyboard, 'exit');
  try {
    await once(keyboard.stdout, 'data');
    await during();
    await sleep(QUIET_MS + SETTLE_MS);
  } finally {
    keyboard.kill();
    await ended;
  }
  await tui.see('a approve');
}

test('an arrival does not move the selection, so a key pressed as it lands approves what was read', async () => {
  const read = ask(app, note('read'));
  await tui.see('│ read', 'a approve');
  ask(app, note('sneaked in'));
  await tui.see('2 requests', '│ read');
  await tui.press('a', 'Approved');
  expect(JSON.parse((await app.answerTo(read)).result).content).toBe('read');
  expect(await stillWaiting()).toEqual(['sneaked in']);
});

test('a held key approves one request, not the next', async () => {
  for (const content of ['first', 'second', 'third']) ask(app, note(content));
  await tui.see('3 requests', '│ first', 'a approve');
  // The next request counts as drawn only once the key repeats, however long this test takes to get there.
  tui.heldAnswers = [];
  await tui.press('a', '│ second');
  await hold('a', releaseAnswers);
  expect(await stillWaiting()).toEqual(['second', 'third']);
});

test('a key that is already down approves nothing that arrives', async () => {
  await hold('a', () => {
    ask(app, note('unseen'));
    return tui.see('│ unseen');
  });
  expect(await stillWaiting()).toEqual(['unseen']);
});

test('a paste approves nothing, marked as one or not', async () => {
  ask(app, note('pasted at'));
  for (const keys of ['\x1b[200~a\x1b[201~', '\x1b[200~\x1b[201~a\x1b[201~', 'aa', 'a quick brown fox\r\r']) {
    await tui.see('a approve');
    await glimpse('· approve', () => tui.type(keys));
    await new Promise((drawn) => tui.emulator.write('', drawn));
  }
  await tui.see('a approve');
  expect(await stillWaiting()).toEqual(['pasted at']);
});

test('a key sent before the terminal has drawn a request does not approve it, however late it comes', async () => {
  tui.heldAnswers = [];
  ask(app, note('not drawn yet'));
  await tui.see('│ not drawn yet');
  await sleep(QUIET_MS + SETTLE_MS);
  await tui.press('a', 'Nothing was decided');
  releaseAnswers();
  await tui.see('a approve');
  expect(await stillWaiting()).toEqual(['not drawn yet']);
});

test('when the request on screen goes away, a key meant for it does not land on the next', async () => {
  ask(app, note('going'));
  ask(app, note('next'));
  await tui.see('2 requests', '│ going', 'a approve');
  const [going] = await home.pending(2);
  tui.heldAnswers = [];
  await glimpse('no longer waiting', () => home.call('pending.decide', { items: [going], effect: 'deny' }));
  await tui.press('a', '│ next');
  releaseAnswers();
  await tui.see('a approve');
  expect(await stillWaiting()).toEqual(['next']);
});

/** Waits until the daemon has them, and `waiting` in all. */
function decrypts(total, waiting = total) {
  for (let at = 0; at < total; at++) app.send('nip44_decrypt', [app.pubkey, `text ${waiting} ${at}`]);
  return home.pending(waiting);
}

test("a group's review stays as it was opened, and what comes later is the next one", async () => {
  await tui.press('2', 'Its key');
  const read = await decrypts(40);
  await tui.press('1', 'Decrypt 40 messages', 'a approve 40');
  await tui.press(' ', 'above (b)');
  const later = (await decrypts(25, 65)).slice(40);
  await tui.see('25 more wait for the next review', 'above (b)');
  await tui.press('j');
  await home.call('pending.decide', { items: [read[0]], effect: 'deny' });
  await tui.see('Decrypt 39 messages', 'above (b)');
  await tui.press('A', 'these 39', /the 25[^$]*came later/);
  await tui.press('n');
  await decide(tui, 'd deny 39', 'Denied: Decrypt 39 messages');
  expect((await home.pending(25)).map(({ id }) => id)).toEqual(later.map(({ id }) => id));
  await tui.see('Decrypt 25 messages', 'a approve 25');
});

test('a group that was answered elsewhere, and not all alike, is counted', async () => {
  await tui.press('2', 'Its key');
  const [first, ...rest] = await decrypts(5);
  await tui.press('1', 'a approve 5');
  await home.call('pending.decide', { items: [first], effect: 'allow' });
  await tui.see('a approve 4');
  await glimpse('Of those 5 requests: 1 allowed, 4 denied.', () =>
    home.call('pending.decide', { items: rest, effect: 'deny' }),
  );
});

test('one decrypt gains no company, and a key meant for it does not land on those that came later', async () => {
  const items = await decrypts(1);
  await tui.see('a approve');
  await decrypts(2, 3);
  await tui.see('2 more wait', 'a approve  d deny');
  tui.heldAnswers = [];
  await glimpse('no longer waiting', () => home.call('pending.decide', { items, effect: 'deny' }));
  await tui.press('d', 'One decision covers them all');
  releaseAnswers();
  await tui.see('d deny 2');
  expect(await home.call('pending.list')).toHaveLength(2);
});

test('a duration that has had no time on screen makes no rule', async () => {
  ask(app, note('for ever'));
  await tui.see('│ for ever', 'a approve');
  await tui.press('A', 'enter make this rule');
  tui.heldAnswers = [];
  await tui.press('4', '● always');
  await tui.press('\r', 'Nothing was decided');
  releaseAnswers();
  await tui.see('enter make this rule');
  await tui.press('n', 'a approve');
  expect(await stillWaiting()).toEqual(['for ever']);
});

test('a preset that has had no time on screen pairs nothing', async () => {
  await tui.press('3', 'p paste a link');
  tui.paste(`nostrconnect://${getPublicKey(generateSecretKey())}?relay=${home.relayUrl}&secret=c0ffee`);
  await tui.see('Pair this app?', 'enter pair');
  tui.heldAnswers = [];
  await tui.press('p', '● messaging');
  await tui.press('\r', 'Nothing was decided');
  releaseAnswers();
  await tui.see('enter pair');
  await tui.press('n', 'p paste a link');
  await tui.press('1', 'Nothing is waiting');
  expect(await home.call('client.list')).toHaveLength(1);
});

test('a review that is made again is shown from its top', async () => {
  ask(app, note(Array.from({ length: 200 }, (_, line) => `line ${line}`).join('\n')));
  await tui.see('│ line 0', 'a approve');
  await tui.press(' ', 'above (b)');
  await home.ok('client', 'rename', app.pubkey, 'Renamed');
  await tui.see('Renamed', '│ line 0');
  expect(await stillWaiting()).toHaveLength(1);
});

test('a review that changes on screen says how, and no key that was meant for the old one approves it', async () => {
  const editor = await WireApp.paired(home, { allow: 'sign_event:3' });
  await editor.sign(follows(6));
  const id = ask(app, follows(7, 60));
  await tui.see('Follow list: adds 1', 'a approve');
  await tui.press('A', 'enter make this rule');
  await editor.sign(follows(300, 1));
  // The key for the change is offered only once the gate is open, so it is not the gate that stops these.
  await tui.see('changed while it was on screen. It was “Follow list: adds 1', 'removes 293', 'c I have read');
  expect(tui.text).not.toMatch(/a approve|make this rule/);
  await tui.press('\r', 'esc back', 'c I have read');
  await tui.press('a', 'Nothing was approved');
  expect(await home.call('pending.list')).toMatchObject([{ state: 'asking' }]);

  await decide(tui, 'c I have read the change', 'a approve');
  expect(tui.text).not.toContain('then press c');
  await decide(tui, 'a approve', 'Approved: Follow list');
  expect(await app.answerTo(id)).not.toHaveProperty('error');
});
