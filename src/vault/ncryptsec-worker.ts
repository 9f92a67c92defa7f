import { parentPort, workerData } from 'node:worker_threads';
import * as nip49 from 'nostr-tools/nip49';

export type Job = { passphrase: string } & ({ secret: Uint8Array } | { ncryptsec: string });

/** scrypt with N = 2^16 takes 64 MiB, which every NIP-49 app and a small board can afford. */
const LOG_N = 16;

function work(job: Job): string | Uint8Array | null {
  if ('secret' in job) return nip49.encrypt(job.secret, job.passphrase, LOG_N);
  try {
    return nip49.decrypt(job.ncryptsec, job.passphrase);
  } catch (error) {
    if (error instanceof Error && error.message.includes('invalid tag')) return null;
    throw error;
  }
}

parentPort?.postMessage(work(workerData));
