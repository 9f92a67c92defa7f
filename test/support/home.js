// Homes in temporary folders, and the built program run on them. Everything is cleaned up after each test file.
import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { connectToDaemon } from '../../dist/daemon/control/client.js';
import { pathsIn } from '../../dist/daemon/home/paths.js';
import { onCleanup } from './cleanup.js';
import { cheapenVault, template } from './templates.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const PROGRAM = join(ROOT, 'dist/cli/main.js');
export const PASSPHRASE = 'correct horse battery staple';

export { onCleanup };

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'bunkerd-test-'));
  // A killed program's children can outlive it and still write here. Unlike rmSync, rm lists the folder anew on each try.
  onCleanup(() => rm(folder, { recursive: true, force: true, maxRetries: 10 }));
  return folder;
}

const PORTS_A_WORKER = 2500;
let portsTaken = randomInt(PORTS_A_WORKER);

/**
 * A port that stays free until it is used, and across restarts: it is below the range that the kernel hands out, each
 * test worker has a range of its own, and none is given twice.
 */
export async function freePort() {
  const server = createServer();
  const port = 10_000 + (Number(process.env.VITEST_POOL_ID) % 8) * PORTS_A_WORKER + (portsTaken++ % PORTS_A_WORKER);
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
  } catch {
    return freePort();
  }
  await once(server.close(), 'close');
  return port;
}

/** Polls until `check` gives something truthy, and returns that. */
export async function until(check, what = String(check)) {
  for (const end = Date.now() + 60_000; Date.now() < end; await sleep(20)) {
    const value = await check();
    if (value) return value;
  }
  throw new Error(`Gave up waiting for: ${what}`);
}

/** A running program. `stdout` and `stderr` grow as it prints, and `exited` resolves to its exit code or signal. */
export function launch(command, args, { env, input, cwd } = {}) {
  const child = spawn(command, args, { env, cwd });
  const running = { child, stdout: '', stderr: '', ended: false };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      running[name] += text;
    });
  }
  child.stdin.on('error', () => {}).end(input);
  running.exited = once(child, 'close').then(([code, signal]) => {
    running.ended = true;
    return code ?? signal;
  });
  running.stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return running.exited;
  };
  onCleanup(() => running.stop('SIGKILL'));
  return running;
}

let homesSetUp = 0;

async function fillTemplate(folder) {
  const home = new Home();
  await home.configure();
  await home.ok('init');
  await cheapenVault(home.paths.vault, PASSPHRASE);
  writeFileSync(join(folder, 'pubkey'), (await home.json('key', 'new', 'main')).pubkey);
  rmSync(home.paths.config);
  cpSync(home.dir, join(folder, 'home'), { recursive: true });
}

export class Home {
  /** A home that does not exist yet. `name` is its folder's, inside a new temporary one. */
  constructor(name = 'home') {
    this.scratch = scratchFolder();
    this.dir = join(this.scratch, name);
    this.paths = pathsIn(this.dir);
    const inherited = Object.entries(process.env).filter(
      ([name]) => !/^(BUNKERD_|CREDENTIALS_|NOTIFY_|WATCHDOG_)/.test(name),
    );
    this.env = {
      ...Object.fromEntries(inherited),
      BUNKERD_HOME: this.dir,
      BUNKERD_PASSPHRASE_FILE: this.file('passphrase.txt', `${PASSPHRASE}\n`),
    };
  }

  /** Writes a file beside the home, and returns its path. */
  file(name, content) {
    const path = join(this.scratch, name);
    writeFileSync(path, content, { mode: 0o600 });
    return path;
  }

  /** Writes the config: this TOML, and the built-in relay on a port that stays the same for this home. */
  async configure(toml = '', builtinRelayToml = '') {
    this.port ??= await freePort();
    this.relayUrl = `ws://127.0.0.1:${this.port}`;
    mkdirSync(this.dir, { recursive: true, mode: 0o700 });
    const builtin = `[builtin_relay]\nlisten = "127.0.0.1:${this.port}"\n${builtinRelayToml}`;
    writeFileSync(this.paths.config, `${toml}\n${builtin}\n`, { mode: 0o600 });
  }

  /** Gives it a vault that is cheap to open, and an identity `main`. No two homes of a test file share a key. */
  async setUp() {
    onCleanup(() => homesSetUp--);
    const folder = await template(`home-${homesSetUp++}`, fillTemplate);
    cpSync(join(folder, 'home'), this.dir, { recursive: true });
    this.pubkey = readFileSync(join(folder, 'pubkey'), 'utf8');
  }

  /** Starts `bunkerd …` without waiting for it. An `env` value of `undefined` unsets the variable. */
  spawn(args, { env, ...options } = {}) {
    return launch(process.execPath, [PROGRAM, ...args], { env: { ...this.env, ...env }, ...options });
  }

  /** Runs `bunkerd …` to its end. The last argument may be `{input, env}`. */
  async run(...args) {
    const options = typeof args.at(-1) === 'object' ? args.pop() : {};
    const running = this.spawn(args, options);
    const code = await running.exited;
    return { code, stdout: running.stdout, stderr: running.stderr };
  }

  /** Like `run`, but it must succeed. Returns stdout. */
  async ok(...args) {
    const { code, stdout, stderr } = await this.run(...args);
    if (code !== 0) throw new Error(`bunkerd ${args[0]} exited with ${code}: ${stderr}`);
    return stdout;
  }

  async json(...args) {
    return JSON.parse(await this.ok(...args, '--json'));
  }

  /** For commands that print one JSON object a line. */
  async jsonLines(...args) {
    const lines = (await this.ok(...args, '--json')).split('\n').filter(Boolean);
    return lines.map((line) => JSON.parse(line));
  }

  /** Starts `bunkerd run …` and waits until `ready(status)`. The process is `this.daemon`. */
  async start(args = [], { ready = (status) => status.ready, ...options } = {}) {
    const daemon = this.spawn(['run', ...args], options);
    await this.connect(daemon);
    await until(async () => ready(await this.call('status')), 'the daemon to be ready');
    return daemon;
  }

  /** Takes a spawned program for this home's daemon, and waits until `call` reaches it. */
  async connect(daemon) {
    this.daemon = daemon;
    this.control = await until(() => {
      if (daemon.ended) throw new Error(`The daemon ended at start: ${daemon.stderr}`);
      return connectToDaemon(this.paths);
    });
  }

  /** Resolves to the exit code. */
  stop(signal) {
    return this.daemon.stop(signal);
  }

  async restart(signal, args) {
    await this.stop(signal);
    return this.start(args);
  }

  /** Calls the running daemon's control API, which is quicker than a command when the command is not the point. */
  call(method, params = {}) {
    return this.control.call(method, params);
  }

  /** Waits until this many requests are pending, and returns them. */
  pending(count = 1) {
    return until(async () => {
      const rows = await this.call('pending.list');
      return rows.length === count && rows;
    }, `${count} pending request(s)`);
  }
}

/** A home that is set up, with an identity `main` whose public key is `home.pubkey`. */
export async function newHome({ config, builtinRelay, name } = {}) {
  const home = new Home(name);
  await home.configure(config, builtinRelay);
  await home.setUp();
  return home;
}

/** The same, with its daemon running. `args` go to `bunkerd run`. */
export async function runningHome({ args, ...options } = {}) {
  const home = await newHome(options);
  await home.start(args);
  return home;
}
