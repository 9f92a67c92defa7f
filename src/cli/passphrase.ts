import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Failure } from '../core/failure.js';
import { decodePassphrase } from '../core/text/decode.js';
import type { PassphraseSource } from '../daemon/control/offline.js';
import type { Paths } from '../daemon/home/paths.js';
import { ask, canAsk, note, readBytes } from './terminal.js';

const SHORTEST = 8;

/** Every way to read a passphrase file, the exact one first. The line ending is not part of a passphrase. Spaces are. */
export async function passphraseReadings(path: string): Promise<{ exact: string | undefined; all: string[] }> {
  const { exact, guesses } = decodePassphrase(await readBytes(path, 'the passphrase file', 65_536));
  if (exact === '') throw new Failure(`The passphrase file ${path} is empty.`);
  return { exact, all: exact === undefined ? guesses : [exact, ...guesses] };
}

function exactly(path: string, exact: string | undefined): string {
  if (exact !== undefined) return exact;
  throw new Failure(`The passphrase file ${path} is neither UTF-8 nor UTF-16 text. Save it as UTF-8 and try again.`);
}

/** With the path of its `vault`, an untidy file is read in whichever way opens that. Otherwise it is read exactly. */
export async function readPassphraseFile(path: string, vault?: string): Promise<string> {
  const { exact, all } = await passphraseReadings(path);
  if (vault !== undefined && all.some((reading) => reading !== exact)) {
    const { Vault } = await import('../daemon/vault/vault.js');
    try {
      for (const reading of all) if (await new Vault(vault).opensWith(reading)) return reading;
    } catch {
      // Only the daemon may be able to read the vault. Whoever opens it reports what is wrong with it.
    }
  }
  return exactly(path, exact);
}

/** For a passphrase that is being chosen, which nothing can check. */
export async function readNewPassphraseFile(path: string): Promise<string> {
  const { exact, all } = await passphraseReadings(path);
  const chosen = exactly(path, exact);
  if (all.length > 1) {
    note(
      `Warning: ${path} has spaces or quotes around its text, or several lines. All of that is part of the passphrase.`,
    );
  }
  return chosen;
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
    if (file) known ??= await readPassphraseFile(file, paths.vault);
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
