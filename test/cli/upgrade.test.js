import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { ACCOUNT_KINDS } from '../../dist/core/kinds/table.js';
import { rulesOfGrant } from '../../dist/core/policy/grant.js';
import { canonicalJson } from '../../dist/core/v0/request.js';
import { oldHome } from '../support/old-home.js';

test('a paired app gains nothing until one step adds it', async () => {
  const home = oldHome();
  expect(await home.ok('client', 'show', 'check')).toMatch(
    /social preset has gained.*\+ {2}signing zap requests.*`bunkerd policy upgrade 3379edc9`/s,
  );
  expect(await home.ok('policy', 'upgrade', 'check', '--dry-run')).toContain('+  new  Allow signing drafts');
  expect(await home.ok('policy', 'explain', 'check', 'sign_event:9734')).toMatch(/^ask/);

  const { added, removed } = await home.json('policy', 'upgrade', 'check');
  expect([added.length, removed.length]).toEqual([7, 0]);
  await home.ok('policy', 'remove', 'check', `${added[0].id}`);
  expect(await home.json('client', 'show', 'check')).toMatchObject({
    preset: 'social',
    presetGains: [],
    wallet: false,
  });
});

test('stored wide rules keep what they covered, and doctor says how to narrow them', async () => {
  const wide = [
    {
      effect: 'allow',
      method: 'sign_event',
      kinds: [
        [9000, 9006],
        [9001, 9001],
      ],
      rate: { count: 5, perMs: 60_000 },
    },
    { effect: 'allow', method: 'sign_event' },
    { effect: 'ask', method: 'sign_event', kinds: [[30000, 30099]] },
  ];
  const home = oldHome((db) => {
    const insert = db.prepare('INSERT INTO rules (client, spec, created_at) VALUES (1, ?, 0)');
    for (const spec of wide) insert.run(canonicalJson(spec));
  });
  const warnings = async () =>
    JSON.parse((await home.run('doctor', '--json')).stdout).checks.filter(({ check }) => check === 'rules');
  const effect = async (kind) =>
    (await home.call('policy.explain', { client: 'check', request: `sign_event:${kind}` })).effect;

  await home.configure();
  const [range, bare, ...others] = await warnings();
  expect(others).toEqual([]);
  expect(range).toMatchObject({ state: 'warn', subject: expect.stringContaining('check') });
  expect(range.detail).toMatch(/rule 13 .*: removals in groups \(9005\)$/);
  expect(range.fix).toContain('`bunkerd policy allow 3379edc9 sign_event:9000-9006,9001 --rate 5/1m`');

  await home.start();
  expect([await effect(30617), await effect(10063), await effect(0)]).toEqual(['allow', 'allow', 'ask']);
  const text = await home.call('policy.export', { client: 'check' });
  const imported = await home.call('policy.change', { client: 'check', change: { type: 'import', text } });
  expect(imported).toMatchObject({ added: [], removed: [] });

  const { stderr } = await home.run(.../`bunkerd (.*?)`/.exec(bare.fix)[1].split(' '));
  expect(stderr).toMatch(/leaves out .*git repositories \(30617, 30618\).*name it/s);
  expect(await effect(30617)).toBe('ask');
  expect(await warnings()).toEqual([range]);
});

test('the upgrade notes every part of an account that was signed, and leaves an invite as it was made', async () => {
  const home = oldHome((db) => {
    const facet = db.prepare("INSERT INTO transcript_facets SELECT NULL, '', pubkey, ?, 'allow', '' FROM identities");
    const record = db.prepare("INSERT INTO transcript (at, facet, hash, body) VALUES (0, ?, '', ?)");
    for (const kind of ACCOUNT_KINDS) record.run(facet.run(kind).lastInsertRowid, `{"eventId":"${kind}"}`);
  });
  await home.ok('client', 'list');
  const db = new Database(home.paths.database);
  const column = (sql) => db.prepare(sql).pluck().all();
  expect(column('SELECT kind FROM account_events ORDER BY kind')).toEqual(ACCOUNT_KINDS);
  expect(rulesOfGrant(JSON.parse(column('SELECT grant_json FROM invites')[0])).map(canonicalJson)).toEqual(
    column("SELECT spec FROM rules WHERE spec ->> 'effect' = 'allow' ORDER BY id"),
  );
  db.close();
});

test.each([
  ['{}', 'ask'],
  ['{"kinds":[[0,20000000]]}', 'allow'],
])('an old wide rule gains no kind that the limits %s refused', async (limits, effect) => {
  const home = oldHome((db) => {
    db.prepare('UPDATE identities SET limits = ?').run(limits);
    const spec = canonicalJson({ effect: 'allow', method: 'sign_event' });
    db.prepare('INSERT INTO rules (client, spec, created_at) VALUES (1, ?, 0)').run(spec);
  });
  expect(await home.json('policy', 'explain', 'check', 'sign_event:10000300')).toMatchObject({ effect });
});
