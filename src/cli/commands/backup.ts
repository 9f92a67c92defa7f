import { existsSync, realpathSync, renameSync, rmSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import type { Command } from 'commander';
import type { Control } from '../../control/client.js';
import { codeOf, Failure } from '../../failure.js';
import { syncPath } from '../../home/files.js';
import { dataCommand, type JsonOption } from '../options.js';
import { passphraseSource, readPassphraseFile } from '../passphrase.js';
import { paths, withControl } from '../session.js';
import { note, report } from '../terminal/output.js';

type Options = JsonOption & { force?: boolean };

const WRITE_ERRORS: Record<string, string> = {
  ENOENT: 'its folder does not exist',
  EACCES: 'you may not write to its folder',
  EROFS: 'its disk is read-only',
  ENOSPC: 'its disk is full',
};

function checkTarget(path: string, force: boolean | undefined): void {
  if (!existsSync(path)) return;
  if (!statSync(path).isFile()) throw new Failure(`${path} is not a file. Give a file's name, such as bunker.backup.`);
  const own = [paths.vault, paths.database, paths.config, paths.passphrase].filter((it) => existsSync(it));
  if (own.some((it) => realpathSync(it) === realpathSync(path))) {
    throw new Failure(`${path} is part of the bunker itself. Choose another name.`);
  }
  if (!force) throw new Failure(`${path} already exists. Choose another name, or add --force to replace it.`);
}

/** The file takes its name only once it is whole and on disk. Returns its size. */
async function download(control: Control, path: string, force: boolean | undefined): Promise<number> {
  const partial = `${path}.${process.pid}.partial`;
  const file = await open(partial, 'wx', 0o600).catch((error) => explainWrite(path, error));
  const discard = () => rmSync(partial, { force: true });
  const interrupt = (signal: NodeJS.Signals) => {
    discard();
    process.kill(process.pid, signal);
  };
  process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
  try {
    for (let piece = await control.call('backup.start', {}); piece !== null; ) {
      await file.appendFile(piece, 'base64').catch((error) => explainWrite(path, error));
      piece = await control.call('backup.read', {});
    }
    await file.sync();
    checkTarget(path, force);
    renameSync(partial, path);
    syncPath(dirname(path));
    return (await file.stat()).size;
  } finally {
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
    await file.close();
    discard();
  }
}

function explainWrite(path: string, error: unknown): never {
  const cause = WRITE_ERRORS[codeOf(error) ?? ''];
  throw cause ? new Failure(`Cannot write ${path}: ${cause}.`) : error;
}

async function backup(file: string, options: Options): Promise<void> {
  const path = resolve(file);
  checkTarget(path, options.force);
  const bytes = await withControl((control) => download(control, path, options.force));
  report(options, { file: path, bytes }, `Wrote ${path} (${Math.ceil(bytes / 1024)} KiB).`);
  note(
    existsSync(paths.passphrase)
      ? `It opens only with the passphrase in ${paths.passphrase}, which it does not hold. Keep a copy of that too.`
      : "It opens only with the vault's passphrase as it is today.",
  );
}

async function restore(file: string, options: Options): Promise<void> {
  const { restoreBackup } = await import('../../ops/backup/restore.js');
  const result = await restoreBackup(resolve(file), paths, {
    force: options.force ?? false,
    stored: existsSync(paths.passphrase) ? await readPassphraseFile(paths.passphrase) : undefined,
    passphrase: passphraseSource({}).required,
    now: Date.now,
  });
  const { home, createdAt, keys, clients, records, closedInvites, replaced, configCopy } = result;
  report(
    options,
    result,
    `Restored the backup of ${new Date(createdAt).toISOString()} into ${home}.`,
    `Keys ${keys}; paired apps ${clients}; transcript records ${records}.`,
  );
  if (replaced) note(`What was there before is now in ${replaced}.`);
  if (configCopy) note(`Kept the config that was there. The backup's is in ${configCopy}.`);
  if (closedInvites > 0) note('Invites that were open then are closed, since they may have been used.');
  note(
    'Apps revoked and rules removed since then are back: check `bunkerd client list`.',
    'Stop the old bunker before you start this one, or both will answer.',
  );
}

export function register(program: Command): void {
  dataCommand(program, 'backup <file>', 'Write keys, pairings, rules, transcript and config to one encrypted file')
    .option('--force', 'replace the file if it exists')
    .action(backup);

  dataCommand(program, 'restore <file>', 'Bring back a bunker from a backup')
    .option('--force', 'replace the bunker that is here; its files are kept aside')
    .action(restore);
}
