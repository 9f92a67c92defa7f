// Starts the page's process, and starts it again when it ends. It has one connection to the daemon, and ends with that.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { connect, Socket } from 'node:net';
import { basename, join } from 'node:path';
import { codeOf, Failure } from '../../core/failure.js';
import { tryPort } from '../../net/http-server.js';
import type { Address } from '../../net/url.js';
import type { Bunker } from '../bunker.js';
import { pageOrigin } from '../config/web.js';
import { PACKAGE, PAGE_SCRIPT, PAGE_SOCKET } from '../ops/systemd/unit.js';
import type { Page } from '../parts.js';
import { PageSocket } from './page-socket.js';

/** How long signing waits for a page that does not come up. */
const START_MS = 20_000;
const BACK_OFF_MS = { first: 250, most: 30_000 };

/** What a child gets of the environment: nothing that names the home, a passphrase or a credential. */
const INHERITED = /^(TZ|LANG|LC_\w+|LD_LIBRARY_PATH|NODE_EXTRA_CA_CERTS|NODE_USE_SYSTEM_CA|SSL_CERT_(FILE|DIR))$/;

interface PageProcess {
  socket: Socket;
  /** Resolves to why it ended, as far as that is known. */
  ended: Promise<string>;
}

/** For each connection to this socket, systemd starts the page as a user of its own. */
function startUnit(): PageProcess {
  const socket = connect(PAGE_SOCKET);
  let why = "`journalctl -u 'bunkerd-page@*'` may say why";
  socket.once('error', (error) => {
    why = `${PAGE_SOCKET}: ${codeOf(error)}`;
  });
  return { socket, ended: new Promise((resolve) => socket.once('close', () => resolve(why))) };
}

/** Node's permission model: the page reads its own code, and can write no file, start no program and load no addon. */
function permissionFlags(): string[] {
  const packages = createRequire(PAGE_SCRIPT).resolve.paths('zod') ?? [];
  const own = ['dist', 'package.json'].map((name) => join(PACKAGE, name));
  const code = [...own, ...packages.filter((path) => basename(path) === 'node_modules')].filter(existsSync);
  const readable = new Set(code.flatMap((path) => [path, realpathSync(path)]));
  return ['--permission', '--allow-net', ...readable.values().map((path) => `--allow-fs-read=${path}`)];
}

function startChild(): PageProcess {
  const child = spawn(
    process.execPath,
    [...permissionFlags(), '--no-warnings', '--max-old-space-size=256', PAGE_SCRIPT],
    {
      env: Object.fromEntries(Object.entries(process.env).filter(([name]) => INHERITED.test(name))),
      cwd: '/',
      // Away from the terminal, whose keys and signals are the daemon's.
      detached: true,
      stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
    },
  );
  // With no file descriptor left, there are no pipes.
  const socket = (child.stdio?.[3] as Socket | undefined) ?? new Socket();
  socket.once('close', () => child.kill('SIGKILL'));
  let said = '';
  child.stderr?.on('data', (text) => {
    said += text;
    if (said.length > 4096) child.stderr?.destroy();
  });
  child.once('exit', () => socket.destroy());
  const ended = new Promise<string>((resolve) => {
    child.on('error', (error) => resolve(error.message));
    child.once('close', (code, signal) => resolve(/^\w*Error\b.*/m.exec(said)?.[0] ?? signal ?? `exit code ${code}`));
  });
  return { socket, ended };
}

/** Sets `bunker.page`, and resolves once the page listens or has failed to. Only a bad address makes it reject. */
export async function startPage(bunker: Bunker, wanted: Address): Promise<{ stop(): Promise<void> }> {
  const { publicUrl } = bunker.config.web;
  // First, so that an address at which no passkey could work is never listened on.
  pageOrigin(wanted, publicUrl);
  // The port is part of the origin that passkeys are checked against, so the page has no say in it.
  const port = await tryPort(wanted).catch((error) => {
    const fix = 'Give another address to --web, or to listen under [web].';
    throw new Failure(`The page cannot listen on ${wanted.host}:${wanted.port} (${codeOf(error)}). ${fix}`);
  });
  const listen = { host: wanted.host, port };
  // Decided once, so that a page which breaks its unit does not come back as the daemon's user.
  const ownUser = bunker.paths.system && existsSync(PAGE_SOCKET);
  const page: Page = { url: pageOrigin(listen, publicUrl), listen, probe: randomBytes(16).toString('hex'), ownUser };
  bunker.page = page;
  const server = new PageSocket(bunker, page);

  let current: PageProcess | undefined;
  let timer: NodeJS.Timeout | undefined;
  let stopped = false;
  async function keepRunning(onListening: () => void, delay: number): Promise<void> {
    const began = performance.now();
    current = ownUser ? startUnit() : startChild();
    server.serve(current.socket, () => {
      page.fault = undefined;
      onListening();
    });
    const why = await current.ended;
    page.fault = why;
    current.socket.destroy();
    if (stopped) return;
    const wait = performance.now() - began > BACK_OFF_MS.most ? BACK_OFF_MS.first : delay;
    server.log('error', `the page stopped, and starts again in ${wait / 1000} s: ${why}`);
    timer = setTimeout(keepRunning, wait, onListening, Math.min(wait * 2, BACK_OFF_MS.most));
  }
  await new Promise<void>((resolve) => {
    setTimeout(resolve, START_MS).unref();
    void keepRunning(resolve, BACK_OFF_MS.first).then(resolve);
  });

  return {
    async stop() {
      stopped = true;
      clearTimeout(timer);
      current?.socket.destroy();
      await current?.ended;
    },
  };
}
