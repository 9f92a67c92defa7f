// Each package here runs beside the keys. To add one, give the reason in the commit that adds it to the list.
import { expect, test } from 'vitest';
import { Terminal } from '../../scripts/terminal.js';
import { note, WireApp } from '../support/app.js';
import { freePort, newHome, onCleanup, PROGRAM } from '../support/home.js';
import { watchLoading } from '../support/loaded.js';
import { decision, Visitor } from '../web/visitor.js';

const PACKAGES = [
  '@noble/ciphers',
  '@noble/hashes',
  '@pinojs/redact',
  '@scure/base',
  'atomic-sleep',
  'better-sqlite3',
  'commander',
  'nostr-tools',
  'on-exit-leak-free',
  'pino',
  'pino-std-serializers',
  'quick-format-unescaped',
  'safe-stable-stringify',
  'smol-toml',
  'sonic-boom',
  'structured-headers',
  'thread-stream',
  'ulid',
  'ws',
  'zod',
];

/** The ways to libsecp256k1, the system's or in WebAssembly. Which of them load depends on the machine. */
const CURVE = /^(koffi|@koromix\/koffi-[\w-]+|tiny-secp256k1|uint8array-tools)$/;

function packagesIn(modules) {
  const names = modules.flatMap(
    (path) => path.match(/(?<=node_modules\/)(@[^/]+\/)?[^/]+(?!.*node_modules\/)/)?.[0] ?? [],
  );
  return [...new Set(names)].filter((name) => !CURVE.test(name)).sort();
}

async function signByRule(home) {
  await (await WireApp.paired(home, { allow: 'sign_event:1' })).sign(note());
}

test.each([
  ["with the system's libsecp256k1, if it has one", undefined],
  ['with the one in WebAssembly', 'off'],
])('with the page off, the daemon loads just these packages, %s', async (_, BUNKERD_LIBSECP256K1) => {
  const home = await newHome();
  const { env, modules } = watchLoading(home);
  await home.start([], { env: { ...env, BUNKERD_LIBSECP256K1 } });
  await signByRule(home);
  expect(packagesIn(modules())).toEqual(PACKAGES);
});

test('with the page on, and a passkey enrolled and used, it loads no more, and nothing of the page', async () => {
  const home = await newHome();
  const { env, modules } = watchLoading(home);
  home.webPort = await freePort();
  await home.start(['--web', `${home.webPort}`], { env });
  home.page = (await home.call('status')).page;
  const phone = await Visitor.enrolled(home, 'phone');
  await phone.login();
  const signed = (await WireApp.paired(home)).sign(note());
  await phone.widen('pending.decide', decision('allow', await home.pending()));
  await signed;
  expect(packagesIn(modules())).toEqual(PACKAGES);
  expect(modules().filter((path) => path.includes('dist/web/'))).toEqual([]);
});

test('as `bunkerd` alone, with the TUI on the screen, it loads no more', async () => {
  const home = await newHome();
  const { env, modules } = watchLoading(home);
  // As an argument, the option is not passed on to the TUI's process.
  const terminal = new Terminal(process.execPath, [env.NODE_OPTIONS, PROGRAM], { env: home.env });
  onCleanup(() => terminal.program.kill('SIGKILL'));
  await terminal.see('Scan this with your app');
  await home.connect({});
  await signByRule(home);
  expect(packagesIn(modules())).toEqual(PACKAGES);
});
