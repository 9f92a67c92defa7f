// A notice can be tried again long after its test, so every test has a daemon and notifiers of its own.
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { note, WireApp } from '../support/app.js';
import { newHome, onCleanup } from '../support/home.js';

const RECORD = `const { env, argv } = process;
  fs.appendFileSync(argv[1], JSON.stringify({ notice: JSON.parse(fs.readFileSync(0)), args: argv.slice(2), env }) + '\\n')`;

/** `posts` are all that it got, and `answer` can be replaced. */
async function startWebhook() {
  const hook = { posts: [], answer: (response) => response.end() };
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray().catch(() => [])).toString();
    hook.posts.push({ method: request.method, url: request.url, headers: request.headers, body });
    hook.answer(response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onCleanup(() => server.close().closeAllConnections());
  return Object.assign(hook, { url: `http://127.0.0.1:${server.address().port}/secret-topic` });
}

/** A home that is not yet started. `configure` sets it to tell the webhook and a command, whose `runs` are recorded. */
export async function notifyingHome() {
  const [home, hook] = await Promise.all([newHome(), startWebhook()]);
  const file = join(home.scratch, 'notices');
  const command = [process.execPath, '-e', RECORD, file, '$(id); *'];
  function configure(settings, top = '') {
    const all = Object.entries({ command, webhook: hook.url, interval: '1ms', ...settings });
    const lines = all.map(([key, value]) => `${key} = ${JSON.stringify(value)}`);
    return home.configure(`${top}\n[notify]\n${lines.join('\n')}`);
  }
  const runs = () => (existsSync(file) ? readFileSync(file, 'utf8').split('\n').slice(0, -1).map(JSON.parse) : []);
  return { home, hook, posts: hook.posts, runs, configure };
}

/** The same, running, with a paired app. Its notifiers are off until `notifyWith`. */
export async function notifyingBunker() {
  const rig = await notifyingHome();
  await rig.home.start();
  const app = await WireApp.paired(rig.home, { allow: 'sign_event:1', name: 'Inbox' });
  return {
    ...rig,
    app,
    async notifyWith(settings, top) {
      await rig.configure(settings, top);
      await rig.home.call('reload');
    },
    ask: (content) => app.send('sign_event', [JSON.stringify(note(content, { kind: 7 }))]),
  };
}

/** Starts the daemon with no passphrase, and waits for its relays. */
export function startSealed(home, env = {}) {
  const ready = ({ relays }) => relays.every(({ state }) => state === 'connected');
  return home.start([], { env: { BUNKERD_PASSPHRASE_FILE: undefined, ...env }, ready });
}
