import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { isSignedBy, note, signerFor, WireApp } from '../../support/app.js';
import { runningHome, until } from '../../support/home.js';

let home;
let made = 0;

beforeAll(async () => {
  home = await runningHome({ config: '[approvals]\nmax_per_client = 3' });
});

const newToken = (terms = {}) => home.call('token.new', { name: `job ${++made}.`, ...terms });
const secretOf = (uri) => new URL(uri).searchParams.get('secret');
const askToSign = (app, template = note()) => app.send('sign_event', [JSON.stringify(template)]);
const recordsOf = (client, ...flags) => home.jsonLines('log', '--client', client, ...flags);
const approve = (rows) => home.call('pending.decide', { items: rows.map(({ id, digest }) => ({ id, digest })), effect: 'allow' });

async function connected(uri, secretKey) {
  const app = await WireApp.forInvite(uri, secretKey);
  await app.result('connect', [app.signer, app.secret]);
  return app;
}

test('runs with fresh keys are one app, with one budget, and the records tell them apart', async () => {
  const uri = (await home.ok('token', 'new', 'ci')).trim();
  await home.ok('policy', 'allow', 'ci', 'sign_event:1', '--uses', '2');
  const runs = [await signerFor(uri), await signerFor(uri), await signerFor(uri)];
  for (const run of runs) await run.connect({ name: 'Your bank' });
  for (const run of runs.slice(0, 2)) expect(isSignedBy(await run.signEvent(note()), home.pubkey)).toBe(true);
  const third = runs[2].signEvent(note());
  const [waiting] = await home.pending();
  await approve([waiting]);
  await third;

  const [token, ...others] = await home.json('client', 'list');
  expect(others).toEqual([]);
  expect(token).toMatchObject({
    name: 'ci',
    namedBy: 'owner',
    greetedUntil: null,
    token: { keys: 3, expiresAt: null },
  });
  expect(token.claims).toEqual({});
  expect(waiting).toMatchObject({ client: token.pubkey, clientName: 'ci' });
  expect(await home.ok('token', 'list')).toMatch(/ci +main +active +3 .* never/);
  expect(await home.ok('client', 'show', 'ci')).toContain(runs[0].clientPubkey.slice(0, 8));

  const signed = await recordsOf('ci', '--kind', '1');
  expect(signed.map((it) => [it.client, it.token, it.by])).toEqual(
    runs.map((run, at) => [run.clientPubkey, token.pubkey, at < 2 ? 'rule' : 'owner']),
  );
  expect(await home.ok('log', 'verify')).toMatch(/records/);
});
