// Starts what is measured, each in a process of its own.
import { execFile, fork, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { parseBunkerUri } from '../dist/core/nip46/uri.js';
import { connectToDaemon } from '../dist/daemon/control/client.js';
import { pathsIn } from '../dist/daemon/home/paths.js';
import { App, percentile } from './app.js';
import { row, target } from './report.js';

const here = (/** @type {string} */ path) => fileURLToPath(new URL(path, import.meta.url));
export const PROGRAM = here('../dist/cli/main.js');
export const PASSPHRASE = 'a passphrase for the benchmark';

/** @type {(() => void)[]} */
const cleanups = [];
process.on('exit', () => {
  for (const cleanup of cleanups.reverse()) cleanup();
});
process.on('SIGINT', () => process.exit(130));

/** Resident memory in MiB, now or at its peak. @param {number | undefined} pid */
export function memoryOf(pid, field = 'VmRSS') {
  return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) / 1024;
}

/** Has `VmHWM` start again from what is resident now. @param {number | undefined} pid */
export const resetPeak = (pid) => writeFileSync(`/proc/${pid}/clear_refs`, '5');

/** The processor time, in milliseconds, of a process and of those of its children that have ended. @param {number | undefined} pid */
export function processorTimeOf(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1]?.split(' ') ?? [];
  return fields.slice(11, 15).reduce((sum, ticks) => sum + Number(ticks) * 10, 0);
}

/** @template T @param {() => Promise<T | undefined | false>} check @returns {Promise<T>} */
export async function until(check) {
  for (const end = Date.now() + 120_000; Date.now() < end; await sleep(5)) {
    const value = await check();
    if (value) return value;
  }
  throw new Error(`gave up waiting for ${check}`);
}

/** Milliseconds. @param {() => unknown} work */
export async function timed(work) {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

/**
 * A row for a command's time beside Node's own start-up, each the median of 15. They are timed in turns, since both
 * follow the machine's speed of the moment.
 * @param {Home} home @param {string} label @param {string[]} args
 */
export async function commandRow(home, label, ...args) {
  const [ours, bare] = /** @type {[number[], number[]]} */ ([[], []]);
  for (let count = 0; count < 15; count++) {
    ours.push(await timed(() => home.run(...args)));
    bare.push(await timed(() => promisify(execFile)(process.execPath, ['-e', '0'])));
  }
  const [whole, node] = [Math.round(percentile(ours, 0.5)), Math.round(percentile(bare, 0.5))];
  const times = `${whole - node} (${whole} against ${node})`;
  row(`\`${label}\`, ms beyond Node's start-up`, times, target('60', whole - node <= 60));
}

export async function startRelay() {
  const child = fork(here('relay.js'));
  const [port] = await once(child, 'message');
  return {
    url: `ws://127.0.0.1:${port}`,
    /** @returns {Promise<number>} how many connections were cut */
    async dropFlaky() {
      child.send('drop');
      return (await once(child, 'message'))[0];
    },
  };
}

/** @param {'ndk' | 'applesauce'} name @param {string} relay */
export async function startPeer(name, relay) {
  const child = fork(here('peer.js'), [name, relay]);
  const [pubkey] = await once(child, 'message');
  // Neither says when its subscription is live.
  await sleep(1000);
  return { pid: child.pid, newApp: () => App.connect(relay, pubkey), stop: async () => void child.kill() };
}

export class Home {
  // Not the temporary folder, which may be in memory: the transcript must go to a real disk.
  folder = mkdtempSync(here('../.bench-'));
  paths = pathsIn(join(this.folder, 'home'));
  env = { ...process.env, BUNKERD_HOME: this.paths.home, BUNKERD_PASSPHRASE_FILE: join(this.folder, 'passphrase') };

  static async create() {
    const home = new Home();
    cleanups.push(() => rmSync(home.folder, { recursive: true, force: true }));
    writeFileSync(home.env.BUNKERD_PASSPHRASE_FILE, PASSPHRASE);
    await home.run('init');
    await home.run('key', 'new', 'main');
    return home;
  }

  /** @param {string[]} args */
  run(...args) {
    return promisify(execFile)(process.execPath, [PROGRAM, ...args], { env: this.env });
  }

  /** `bunkerd run` as shipped. Apps use the first relay. @param {string[]} relays */
  async start(relays, { locked = false } = {}) {
    const args = ['run', '--listen', '127.0.0.1:0', ...relays.flatMap((url) => ['--relay', url])];
    const env = locked ? { ...this.env, BUNKERD_PASSPHRASE_FILE: '' } : this.env;
    const child = spawn(process.execPath, [PROGRAM, ...args], { env, stdio: 'ignore' });
    cleanups.push(() => child.kill('SIGKILL'));
    const control = await until(() => connectToDaemon(this.paths));
    const connected = () =>
      until(async () => (await control.call('status', {})).relays.every(({ state }) => state === 'connected'));
    await connected();
    return {
      pid: child.pid,
      control,
      connected,
      async newApp() {
        const { uri } = await control.call('invite', { preset: 'social', allow: 'nip44_decrypt' });
        const { pubkey, secret } = parseBunkerUri(uri);
        return App.connect(relays[0] ?? '', pubkey, secret);
      },
      async stop() {
        child.kill();
        await once(child, 'exit');
      },
    };
  }
}
