// Makes docs/tui.svg and docs/page.png from the real screens: a scratch bunker, three apps on its built-in relay, the
// TUI in a PTY and the page in Chromium. Run `npm run build` first.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { BunkerSigner, parseBunkerInput } from 'nostr-tools/nip46';
import { SimplePool, useWebSocketImplementation } from 'nostr-tools/pool';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import WebSocket from 'ws';
import { drawPage } from './page-pictures.js';
import { screenSvg } from './screen-svg.js';
import { Terminal } from './terminal.js';

const program = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'bunkerd-screenshot-'));
const passphraseFile = join(scratch, 'passphrase');
const env = { PATH: process.env.PATH, BUNKERD_HOME: join(scratch, 'home'), BUNKERD_PASSPHRASE_FILE: passphraseFile };

/** @param {string[]} args */
const bunkerd = (...args) => execFileSync(process.execPath, [program, ...args], { env, stdio: 'pipe' }).toString();
const someone = () => getPublicKey(generateSecretKey());

/** @type {(kind: number, content: string, tags: string[][]) => import('nostr-tools/core').EventTemplate} */
const event = (kind, content, tags) => ({ kind, content, tags, created_at: Math.floor(Date.now() / 1000) });

useWebSocketImplementation(WebSocket);
const pool = new SimplePool();

/** @param {string} name */
async function pairedApp(name) {
  const pointer = await parseBunkerInput(bunkerd('invite', '--allow', 'sign_event:0').trim());
  if (!pointer) throw new Error('The invite could not be read.');
  const app = BunkerSigner.fromBunker(generateSecretKey(), pointer, { pool });
  await app.connect({ name });
  return app;
}

writeFileSync(passphraseFile, 'a throw-away passphrase', { mode: 0o600 });
bunkerd('init');
bunkerd('key', 'new', 'main');
const daemon = spawn(process.execPath, [program, 'run', '--listen', '127.0.0.1:0', '--web', '127.0.0.1:0'], {
  env,
  stdio: 'ignore',
});
try {
  while (!JSON.parse(bunkerd('status', '--json')).ready && daemon.exitCode === null) await sleep(200);
  const [social, chat, photos] = [await pairedApp('Murmur'), await pairedApp('Postbox'), await pairedApp('Lightbox')];
  const terminal = new Terminal(process.execPath, [program, 'tui'], { env, columns: 100, rows: 27 });

  /** @type {(request: Promise<unknown>, summary: string) => Promise<unknown>} */
  const waiting = (request, summary) => Promise.race([request, terminal.see(summary)]);
  /** @param {string} lud16 */
  const profile = (lud16) => event(0, JSON.stringify({ name: 'demo', lud16 }), []);

  await social.signEvent(profile('demo@wallet.example'));
  await waiting(social.signEvent(profile('demo@wa11et.example')), 'lightning address');
  const zap = event(9734, '', [
    ['amount', '2100000'],
    ['p', someone()],
  ]);
  await waiting(social.signEvent(zap), 'Zap 2,100 sats');
  const senders = Array.from({ length: 12 }, someone);
  const decrypts = Array.from({ length: 120 }, (_, at) => chat.nip44Decrypt(senders[at % 12] ?? '', `payload ${at}`));
  await waiting(Promise.all(decrypts), 'Decrypt 120 messages');
  const upload = event(27235, '', [
    ['u', 'https://api.example/upload'],
    ['method', 'POST'],
  ]);
  await waiting(photos.signEvent(upload), 'HTTP POST');

  await terminal.see('a approve');
  while (!terminal.title.includes('123')) await sleep(50);
  writeFileSync(new URL('../docs/tui.svg', import.meta.url), screenSvg(terminal));
  terminal.type('q');
  await terminal.exited;
  await drawPage(JSON.parse(bunkerd('approver', 'add', 'phone', '--json')).url);
} finally {
  if (daemon.kill()) await once(daemon, 'exit');
  rmSync(scratch, { recursive: true, force: true });
}
// The apps are still waiting for their answers.
process.exit();
