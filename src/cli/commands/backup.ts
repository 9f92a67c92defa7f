import { existsSync, fstatSync, fsyncSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import type { Command } from 'commander';
import { codeOf, Failure, messageOf } from '../../core/failure.js';
import { syncPath } from '../../daemon/home/files.js';
import { dataCommand, type JsonOption } from '../options.js';
import { passphraseSource, readPassphraseFile } from '../passphrase.js';
import { call, paths } from '../session.js';
import { note, report } from '../terminal.js';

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

async function* piecesFrom(): AsyncGenerator<Buffer> {
  for (let piece = await call('backup.start', {}); piece !== null;) {
    yield Buffer.from(piece, 'base64');
    piece = await call('backup.read', {});
  }
}

/** The file takes its name only once it is whole and on disk. Returns its size. */
async function download(path: string, force: boolean | undefined): Promise<number> {
  const partial = `${path}.${process.pid}.partial`;
  const file = await open(partial, 'wx', 0o600).catch((error) => explainWrite(path, error));
  const discard = () => rmSync(partial, { force: true });
  const interrupt = (signal: NodeJS.Signals) => {
    discard();
    process.kill(process.pid, signal);
  };
  process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
  try {
    for await (const piece of piecesFrom()) await file.appendFile(piece).catch((error) => explainWrite(path, error));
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

function checkOutput({ json }: Options): void {
  if (json) throw new Failure('The backup and --json cannot share standard output. Leave out --json.', 'usage');
  if (process.stdout.isTTY) {
    throw new Failure("A backup is not text for a terminal. Redirect it with > or |, or give a file's name.", 'usage');
  }
}

/** Returns its size. A reader that leaves early is an error here, since part of a backup is worth nothing. */
async function downloadToOutput(): Promise<number> {
  const { fd } = process.stdout;
  // To a file, `process.stdout` takes no notice of a write that a full disk has cut short.
  const isFile = fstatSync(fd).isFile();
  const write = (piece: Buffer) =>
    new Promise<void>((resolve, reject) => {
      if (isFile) resolve(writeFileSync(fd, piece));
      else process.stdout.write(piece, (error) => (error ? reject(error) : resolve()));
    }).catch((error) => {
      const cause = codeOf(error) === 'EPIPE' ? 'its reader has gone' : WRITE_ERRORS[codeOf(error) ?? ''];
      throw new Failure(`The backup on standard output is incomplete: ${cause ?? messageOf(error)}. Do not keep it.`);
    });
  let bytes = 0;
  for await (const piece of piecesFrom()) {
    await write(piece);
    bytes += piece.length;
  }
  if (isFile) fsyncSync(fd);
  return bytes;
}

async function backup(file: string, options: Options): Promise<void> {
  const path = file === '-' || file === '/dev/stdout' ? undefined : resolve(file);
  if (path) checkTarget(path, options.force);
  else checkOutput(options);
  const { configFault } = await call('status', {});
  const bytes = await (path ? download(path, options.force) : downloadToOutput());
  const size = `${Math.ceil(bytes / 1024)} KiB`;
  if (path) report(options, { file: path, bytes, configFault }, `Wrote ${path} (${size}).`);
  else note(`Wrote the backup to standard output (${size}).`);
  note(
    existsSync(paths.passphrase)
      ? `It opens only with the passphrase in ${paths.passphrase}, which it does not hold. Keep a copy of that too.`
      : "It opens only with the vault's passphrase as it is today.",
  );
  if (configFault) {
    note('Warning: the keys are saved, but with no config that works. Correct it, then back up again.', configFault);
  }
}

async function restore(file: string, options: Options): Promise<void> {
  const piped = file === '-' || file === '/dev/stdin';
  if (piped && process.stdin.isTTY) {
    throw new Failure("Standard input is a terminal. Send the backup in with < or |, or give a file's name.", 'usage');
  }
  const { restoreBackup } = await import('../../daemon/ops/backup/restore.js');
  const result = await restoreBackup(piped ? process.stdin : resolve(file), paths, {
    force: options.force ?? false,
    stored: existsSync(paths.passphrase) ? await readPassphraseFile(paths.passphrase) : undefined,
    passphrase: (vault) => passphraseSource({ vault }).required(),
    now: Date.now,
  });
  const { home, createdAt, keys, clients, records, closedInvites, replaced, configCopy, defaultConfig, configFault } =
    result;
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
    'So are approvers removed since then: check `bunkerd approver list`.',
    'So is the old URI of a token that was rotated since then: rotate it again.',
    'Stop the old bunker before you start this one, or both will answer.',
  );
  if (defaultConfig) {
    note(`Warning: the backup has no config. Put your relays and proxy in ${paths.config} before you start bunkerd.`);
  }
  if (configFault) {
    note(
      'Warning: bunkerd will not start until you correct its config. There is no need to restore again.',
      configFault,
    );
  }
}

export function register(program: Command): void {
  dataCommand(
    program,
    'backup <file>',
    'Write keys, pairings, rules, transcript and config to one encrypted file (- is standard output)',
  )
    .option('--force', 'replace the file if it exists')
    .action(backup);

  dataCommand(program, 'restore <file>', 'Bring back a bunker from a backup (- is standard input)')
    .option('--force', 'replace the bunker that is here; its files are kept aside')
    .action(restore);
}
