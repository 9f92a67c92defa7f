// Setting up a home takes two programs and two runs of scrypt, so it is done a few times a run, and tests get copies.
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { inject } from 'vitest';

/** An ncryptsec carries its own cost, so the program opens a vault that holds the same master key at a trivial one. */
export async function cheapenVault(path, passphrase) {
  const nip49 = await import('nostr-tools/nip49');
  const cheap = (ncryptsec) => nip49.encrypt(nip49.decrypt(ncryptsec, passphrase), passphrase, 2);
  writeFileSync(path, readFileSync(path, 'utf8').replace(/ncryptsec1\w+/, cheap));
}

function claim(path) {
  try {
    mkdirSync(path);
    return true;
  } catch (error) {
    if (error.code === 'EEXIST') return false;
    throw error;
  }
}

/** The folder of this name, which `fill(folder)` fills in the first worker that asks for it. The others wait. */
export async function template(name, fill) {
  const folder = join(inject('runFolder'), name);
  const [claimed, partial] = [`${folder}.claimed`, `${folder}.partial`];
  while (!existsSync(folder) && !claim(claimed)) await sleep(20);
  if (existsSync(folder)) return folder;
  try {
    mkdirSync(partial, { recursive: true });
    await fill(partial);
    renameSync(partial, folder);
  } catch (error) {
    rmSync(claimed, { recursive: true });
    throw error;
  }
  return folder;
}
