import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { Failure, messageOf } from '../failure.js';
import type { Job } from './ncryptsec-worker.js';

/** NIP-49 runs in a thread of its own: scrypt would stall every client, and its memory is given back when it ends. */
async function work(job: Job): Promise<unknown> {
  const worker = new Worker(new URL('./ncryptsec-worker.js', import.meta.url), { workerData: job, execArgv: [] });
  try {
    return (await once(worker, 'message'))[0];
  } catch (error) {
    throw new Failure(`The ncryptsec is damaged, or needs more than 1 GiB of memory to open (${messageOf(error)}).`);
  } finally {
    await worker.terminate();
  }
}

const MAX_WAITING = 8;
let waiting = 0;
let last: Promise<unknown> = Promise.resolve();

/** One at a time, so that guesses sent together neither multiply that memory nor go any faster. */
async function run(job: Job): Promise<unknown> {
  if (waiting >= MAX_WAITING) throw new Failure('Too many passphrases are being checked at once. Try again.');
  waiting++;
  const result = last.then(() => work(job)).finally(() => waiting--);
  last = result.catch(() => {});
  return result;
}

export function encryptKey(secret: Uint8Array, passphrase: string): Promise<string> {
  return run({ secret, passphrase }) as Promise<string>;
}

/** `null` when the passphrase is wrong. */
export function decryptKey(ncryptsec: string, passphrase: string): Promise<Uint8Array | null> {
  return run({ ncryptsec, passphrase }) as Promise<Uint8Array | null>;
}
