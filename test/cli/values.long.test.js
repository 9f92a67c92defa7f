import { expect, test } from 'vitest';
import { note, WireApp } from '../support/app.js';
import { freePort, newHome, runningHome, until } from '../support/home.js';

const keeping = (time) => `[transcript]\nkeep_content = "${time}"`;

test('a config with 6M loads, and the log, status and doctor warn until it is corrected', async () => {
  const warning = 'line 2: transcript.keep_content: "6M" could be months or minutes';
  const home = await runningHome({ config: keeping('6M') });
  const logged = () => `${home.daemon.stdout}${home.daemon.stderr}`.split('could be months or minutes').length - 1;
  await until(() => logged() === 1);
  expect((await home.run('status')).stderr).toContain(warning);
  expect((await home.call('status')).configWarnings).toEqual([expect.stringContaining(warning)]);
  expect((await home.run('doctor')).stdout).toContain(warning);

  await home.call('reload');
  await until(() => logged() === 2);
  await home.configure(keeping('6mo'));
  expect((await home.call('reload')).changed).toEqual(['transcript']);
  expect((await home.run('status')).stderr).toBe('');
});

test('relays joined by a comma after --relay are two relays', async () => {
  const urls = [`ws://127.0.0.1:${await freePort()}/a`, `ws://127.0.0.1:${await freePort()}/b`];
  const home = await newHome();
  await home.start(['--relay', urls.join(',')]);
  const { relays } = await home.call('status');
  expect(relays.flatMap(({ url, builtin }) => (builtin ? [] : url))).toEqual(urls);
});

test('relays may be added and removed several at a time', async () => {
  const urls = [`ws://127.0.0.1:${await freePort()}`, `ws://127.0.0.1:${await freePort()}`];
  const home = await newHome();
  const listed = async () => (await home.json('relay', 'list')).map(({ url }) => url);
  expect(await home.run('relay', 'add', `${urls[0]},oops`)).toMatchObject({ code: 2 });
  expect(await listed()).toEqual([]);
  expect(await home.json('relay', 'add', urls.join(','))).toMatchObject(urls.map((url) => ({ url })));
  expect(await listed()).toEqual(urls);
  await home.ok('relay', 'remove', `${urls[0]},`, urls[1]);
  expect(await listed()).toEqual([]);
});

test("an invite and a pairing name the key's limit, and a slip in JSON is named", async () => {
  const home = await runningHome();
  await home.ok('key', 'limits', '--kinds', '1');
  const uri = `nostrconnect://${new WireApp().pubkey}?relay=${home.relayUrl}&secret=abcdefgh`;
  for (const command of [['invite'], ['pair', uri]]) {
    expect((await home.run(...command, '--allow', 'sign_event:1,7')).stderr).toContain('only kinds 1, so it refuses 7');
  }
  const app = await WireApp.paired(home);
  const file = home.file('event.json', '{"kind":1,}');
  for (const command of [
    ['policy', 'explain', app.pubkey, '--event'],
    ['request', 'check'],
  ]) {
    expect((await home.run(...command, file)).stderr).toContain('line 1 has a trailing comma');
  }
});

test('a choice may be in any case, or a synonym', async () => {
  const home = await runningHome();
  const app = await WireApp.paired(home, { allow: 'sign_event:1', name: 'damus' });
  await expect(app.result('teleport')).rejects.toThrow();
  expect(await home.jsonLines('log', '--decision', 'Denied')).toMatchObject([{ method: 'teleport' }]);
  expect(await home.ok('log', 'export', '--format', 'CSV')).toContain('seq,time,');
  expect(await home.ok('policy', 'guard', 'damus', 'List', 'OFF')).toContain('the lists guard is off');
  const file = home.file('policy', 'Block sign_event:7\nguard lists disabled\n');
  await home.ok('policy', 'import', 'damus', file);
  expect(await home.ok('policy', 'export', 'damus')).toMatch(/deny sign_event:7 .*guard lists off/s);

  const request = { version: 1, request_id: 'a', method: 'sign_event', params: { event_template: note('hello') } };
  const path = home.file('request.json', JSON.stringify(request));
  expect(await home.json('request', 'check', path, '--route', 'QR')).toMatchObject({ route: 'qr' });
});

test('a rule, a remembered decision and an invite may last forever', async () => {
  const home = await runningHome();
  const app = await WireApp.paired(home, { name: 'damus' });
  await home.ok('policy', 'allow', 'damus', 'sign_event:7', '--expires', 'never');
  const signing = app.sign(note('hello'));
  const [{ id, digest }] = await home.pending(1);
  expect(await home.run('approve', id, '--digest', digest, '--remember', 'never')).toMatchObject({ code: 2 });
  await home.ok('approve', id, '--digest', digest, '--remember', 'forever');
  await signing;
  const policy = await home.ok('policy', 'export', 'damus');
  expect(policy.match(/^allow [^#]*/gm)).toEqual(['allow sign_event:1  ', 'allow sign_event:7  ']);

  const { expiresAt } = await home.json('invite', '--expires', 'forever');
  expect(expiresAt - Date.now()).toBeGreaterThan(99 * 365 * 86_400_000);
  expect(await home.ok('invite', 'list')).toContain('valid forever');
});
