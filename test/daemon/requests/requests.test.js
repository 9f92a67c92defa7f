import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { beforeAll, describe, expect, it } from 'vitest';
import { isSignedBy, note, WireApp } from '../../support/app.js';
import { runningHome } from '../../support/home.js';

let home;
let app;
beforeAll(async () => {
  home = await runningHome({ config: '[log]\nlevel = "debug"' });
  app = await WireApp.paired(home, { name: 'Quill' });
});

const ask = (template, from = app) => from.send('sign_event', [JSON.stringify(template)]);
const decide = (effect, ...items) => home.call('pending.decide', { effect, items });

describe('the v0 signing request', () => {
  it('has exactly the specified fields, and its digest is of their sorted, compact JSON', async () => {
    const date = Math.floor(Date.now() / 1000);
    const asked = ask({
      tags: [['t', 'intro']],
      content: 'héllo\n',
      id: 'x',
      sig: 'y',
      created_at: date,
      kind: 1,
      extra: 1,
    });
    const [{ id, digest }] = await home.pending(1);
    const { request } = await home.call('pending.show', { id });
    const json =
      `{"event_template":{"content":"héllo\\n","created_at":${date},"kind":1,"tags":[["t","intro"]]},` +
      `"id":"${id}","review_context":{"client":"Quill","client_pubkey":"${app.pubkey}","route":"local"},` +
      `"signer":{"pubkey":"${home.pubkey}"},"spec":"nsealr/signing-request/v0"}`;
    expect(id).toMatch(/^[0-7][0-9A-HJKMNP-TV-Z]{25}$/);
    expect(request).toEqual(JSON.parse(json));
    expect(digest).toBe(createHash('sha256').update(json).digest('hex'));

    await decide('allow', { id, digest });
    const event = JSON.parse((await app.answerTo(asked)).result);
    expect(Object.keys(event).sort()).toEqual(['content', 'created_at', 'id', 'kind', 'pubkey', 'sig', 'tags']);
    expect(event).toMatchObject(request.event_template);
    expect(isSignedBy(event, home.pubkey)).toBe(true);
  });

  it.each([
    ['a fractional kind', { kind: 1.5 }, 'kind must be a whole number'],
    ['a negative kind', { kind: -1 }, 'kind must be a whole number'],
    ['a kind as a string', { kind: '1' }, 'kind must be a whole number'],
    ['an unsafe kind', { kind: 2 ** 53 }, 'kind must be a whole number'],
    ['a kind past the range', { kind: 65_536 }, '0-65535'],
    ['a fractional date', { created_at: 1714838400.5 }, 'created_at must be'],
    ['a negative date', { created_at: -1 }, 'created_at must be'],
    ['a date as a string', { created_at: '1714838400' }, 'created_at must be'],
    ['an unsafe date', { created_at: 2 ** 53 }, 'created_at must be'],
    ['no kind', { kind: undefined, tags: null }, 'kind must be a whole number'],
    ['content that is no string', { content: 0, tags: null }, 'content must be'],
    ['a number in a tag', { tags: [['t', 1]] }, 'tags must be'],
    ['a tag that is no list', { tags: ['t'] }, 'tags must be'],
    ['ill-formed content', { content: 'a\ud800' }, 'Unicode'],
    ['an ill-formed tag', { tags: [['t', '\udfff']] }, 'Unicode'],
    ['too many tags', { tags: Array(20_001).fill(['t']) }, '20001 tags, and the limit is 20000'],
    ['too many bytes', { content: 'é'.repeat(2 ** 19) }, 'the limit is 1048576'],
    ["someone else's pubkey", { pubkey: getPublicKey(generateSecretKey()) }, 'pubkey'],
  ])('is refused with no prompt for %s', async (_, fields, why) => {
    const answer = await app.answerTo(ask(note('x', fields)));
    expect(answer).toMatchObject({ result: 'error', error: expect.stringContaining(why) });
    expect(await home.call('pending.list')).toEqual([]);
  });
});

describe('an approval', () => {
  it("does not pass with another request's digest, or with none", async () => {
    const asked = [ask(note('one')), ask(note('two'))];
    const [one, two] = await home.pending(2);
    await expect(decide('allow', { id: one.id, digest: two.digest })).rejects.toThrow('digest');
    await expect(decide('allow', { id: one.id })).rejects.toThrow('digest');
    await decide('deny', one, two);
    for (const id of asked) expect((await app.answerTo(id)).error).toBe('denied by the owner');
  });

  it('given twice at once signs once', async () => {
    ask(note('race'));
    const [row] = await home.pending(1);
    const outcomes = await Promise.allSettled([decide('allow', row), decide('allow', row)]);
    expect(outcomes.map(({ status }) => status)).toEqual(['fulfilled', 'rejected']);
    expect((await home.jsonLines('log', '--all')).filter(({ id }) => id === row.id)).toHaveLength(1);
  });

  it('that is remembered does not override a denial sent right behind it', async () => {
    const other = await WireApp.paired(home);
    const asked = [ask(note('yes'), other), ask(note('no'), other)];
    const [yes, no] = await home.pending(2);
    // While it is paused, so that both calls arrive in one read.
    home.daemon.child.kill('SIGSTOP');
    const calls = [
      home.call('pending.decide', { effect: 'allow', items: [yes], remember: 60_000 }),
      decide('deny', no),
    ];
    home.daemon.child.kill('SIGCONT');
    await Promise.all(calls);
    expect(await other.answerTo(asked[0])).not.toHaveProperty('error');
    expect((await other.answerTo(asked[1])).error).toBe('denied by the owner');
  });

  it('is not possible for a suspended app, which is served again when resumed', async () => {
    const other = await WireApp.paired(home, { allow: 'sign_event:1', name: 'Pause me' });
    const asked = ask(note('+', { kind: 7 }), other);
    const [row] = await home.pending(1);
    await home.ok('client', 'suspend', 'pause me');
    expect((await other.answerTo(asked)).error).toContain('suspended');
    await expect(decide('allow', row)).rejects.toThrow('No such request');
    await expect(other.sign(note())).rejects.toThrow('suspended');
    await home.ok('client', 'resume', 'Pause');
    expect(isSignedBy(await other.sign(note()), home.pubkey)).toBe(true);
  });
});

it('says so when a denial could not be recorded', async () => {
  const asked = ask(note('unwritable'));
  const [{ id }] = await home.pending(1);
  const blocker = new Database(home.paths.database);
  blocker.exec('BEGIN IMMEDIATE');
  const denied = await home.run('deny', id).finally(() => blocker.close());
  expect(denied).toMatchObject({ code: 1, stderr: expect.stringContaining('not recorded') });
  expect((await app.answerTo(asked)).result).toBe('error');
});

it('keeps message plaintext and invite secrets out of the files and the log, even while pending', async () => {
  const plaintext = 'the treasure is under the elm';
  const asked = app.send('nip44_encrypt', [home.pubkey, plaintext]);
  const [row] = await home.pending(1);
  const leaks = () => {
    const files = readdirSync(home.dir).map((name) => join(home.dir, name));
    const stored = files.filter((path) => statSync(path).isFile()).map((path) => readFileSync(path, 'latin1'));
    return [...stored, home.daemon.stderr].filter((text) => text.includes(plaintext) || text.includes(app.secret));
  };
  expect(leaks()).toEqual([]);

  await decide('allow', row);
  const opening = app.send('nip44_decrypt', [home.pubkey, (await app.answerTo(asked)).result]);
  await decide('allow', ...(await home.pending(1)));
  expect((await app.answerTo(opening)).result).toBe(plaintext);
  expect(leaks()).toEqual([]);
  for (const line of home.daemon.stderr.trim().split('\n')) expect(JSON.parse(line)).toHaveProperty('level');
});
