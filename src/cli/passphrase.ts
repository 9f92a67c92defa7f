import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { PassphraseSource } from '../control/offline.js';
import { Failure } from '../failure.js';
import type { Paths } from '../home/paths.js';
import { readText } from './terminal/input.js';
import { note } from './terminal/output.js';
import { ask, canAsk } from './terminal/prompt.js';

const SHORTEST = 8;

/** The line ending is not part of a passphrase. Spaces are. */
export async function readPassphraseFile(path: string): Promise<string> {
  const passphrase = (await readText(path, 'the passphrase file', 65_536)).replace(/^\n+|\n+$/g, '');
  if (passphrase === '') throw new Failure(`The passphrase file ${path} is empty.`);
  return passphrase;
}

/** The file that holds the passphrase: the owner's, systemd's, or the one from an unattended first run. */
export function passphraseFile(paths: Partial<Paths>): string | undefined {
  const { BUNKERD_PASSPHRASE_FILE, CREDENTIALS_DIRECTORY } = process.env;
  const credential = CREDENTIALS_DIRECTORY && join(CREDENTIALS_DIRECTORY, 'passphrase');
  return BUNKERD_PASSPHRASE_FILE || [credential, paths.passphrase].find((path) => path && existsSync(path));
}

const noPassphrase = () =>
  new Failure(
    'This needs the passphrase. Run it on a terminal, or set BUNKERD_PASSPHRASE_FILE to a file that holds it.',
  );

/** Reads or asks at most once, and only when called. */
export function passphraseSource(paths: Partial<Paths>): PassphraseSource {
  let known: string | undefined;
  async function optional() {
    const file = passphraseFile(paths);
    if (file) known ??= await readPassphraseFile(file);
    else if (canAsk()) known ??= await ask('Passphrase: ', { hidden: true });
    return known;
  }
  return {
    optional,
    async required() {
      const passphrase = await optional();
      if (passphrase === undefined) throw noPassphrase();
      return passphrase;
    },
  };
}

/** Asks twice, since a typo here would lock the owner out for good. */
export async function askNewPassphrase(label: string): Promise<string> {
  if (!canAsk()) throw noPassphrase();
  for (;;) {
    const passphrase = await ask(`${label}: `, { hidden: true });
    if (passphrase.length < SHORTEST) note(`Use at least ${SHORTEST} characters. Several unrelated words are best.`);
    else if (passphrase === (await ask('Once more: ', { hidden: true }))) return passphrase;
    else note('The two differ. Try again.');
  }
}
