// What a restore would refuse is refused here, before it can take the place of a good backup.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { Failure, messageOf } from '../../failure.js';
import type { Vault } from '../../vault/vault.js';

const refused = (cause: string) => new Failure(`No backup was made, so keep your earlier ones. ${cause}`);

/** The text of the vault's file, which may have changed since the vault was opened. */
export function checkedVaultText(vault: Vault): string {
  const { path } = vault;
  try {
    const text = readFileSync(path, 'utf8');
    if (vault.matchesFile()) return text;
  } catch (error) {
    throw refused(messageOf(error));
  }
  throw refused(`${path} has changed since it was opened. Put the right file back, or run \`bunkerd restore FILE\`.`);
}

/** `original` is the database that it is a copy of, for the message. */
export async function checkSnapshot(path: string, original: string): Promise<void> {
  const worker = new Worker(new URL('../../store/check-worker.js', import.meta.url), {
    workerData: path,
    execArgv: [],
  });
  const [sound] = await once(worker, 'message').finally(() => worker.terminate());
  if (sound !== true) throw refused(`${original} is damaged. Bring it back with \`bunkerd restore FILE\`.`);
}
