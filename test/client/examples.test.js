// The opening of docs/bots.md: its owner's commands are run as they are written, and then its two programs.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { verifyEvent } from 'nostr-tools/pure';
import { beforeAll, expect, it } from 'vitest';
import { ROOT, runningHome } from '../support/home.js';
import { rfc9421Accepts } from '../support/http-verifiers.js';
import { startRelay } from '../support/relay-home.js';
import { ended, startNode, startSite } from './rig.js';

const [opening] = readFileSync(join(ROOT, 'docs/bots.md'), 'utf8').split('\n## ');
const blocks = (language) =>
  [...opening.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))].map((it) => it[1]);
const example = (name) => join(ROOT, 'examples', name);
const made = {};
let home;
let api;

beforeAll(async () => {
  home = await runningHome();
  api = await startSite(async (request) => ({ status: (await rfc9421Accepts(request, made.crawler)) ? 201 : 401 }));
  for (const line of blocks('sh')[0].split('\n').filter(Boolean)) {
    const args = line.replace('api.example', api.host).split(' ').slice(1);
    const result = await home.json(...args);
    if (args[1] === 'new') made[args[2]] = result;
  }
});

it('shows both examples whole, each in under ten lines', () => {
  expect(blocks('js')).toEqual(['publish-note.js', 'call-api.js'].map((name) => readFileSync(example(name), 'utf8')));
  for (const block of blocks('js')) expect(block.trimEnd().split('\n').length).toBeLessThan(10);
});

it('has a CI job that publishes a note', async () => {
  const relay = await startRelay();
  const env = { BUNKERD_URI: made.ci.uri, RELAY_URL: relay.url, VERSION: '1.2.0' };
  expect(await ended(startNode([example('publish-note.js')], { env }))).toMatchObject({ code: 0 });
  expect(relay.events).toMatchObject([{ kind: 1, content: 'Released 1.2.0', pubkey: home.pubkey }]);
  expect(verifyEvent(relay.events[0])).toBe(true);
});

it('has an agent that calls an API', async () => {
  const env = { BUNKERD_URI: made.agent.uri, API_URL: api.origin };
  expect(await ended(startNode([example('call-api.js')], { env }))).toMatchObject({ code: 0, stdout: '201 ok\n' });
  expect(api.seen).toMatchObject([{ method: 'POST', path: '/orders' }]);
});
