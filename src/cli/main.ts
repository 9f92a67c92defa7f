#!/usr/bin/env node
import { CommanderError } from 'commander';
import { codeOf, Failure, type FailureCode, messageOf } from '../core/failure.js';
import { atEnd } from './options.js';
import { buildProgram } from './program.js';
import { note } from './terminal.js';
import { quotingHint, refuseSecrets, secretWarning, withoutSecrets } from './usage.js';

const EXIT_CODES: Partial<Record<FailureCode, number>> = { usage: 2, denied: 3, 'timed-out': 4, unreachable: 5 };

/** On demand, since a job may run as a user who has no home folder. */
async function passphraseFile(): Promise<string | undefined> {
  return (await import('./passphrase.js')).passphraseFile((await import('./session.js')).paths);
}

/** On an older one, SQLite's module can crash the process without a word. */
const NODE_MAJOR = 26;

process.umask(0o077);

// A reader that has seen enough, such as `head`, is no error. Nor may a closed log pipe stop the daemon.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error) => {
    if (!['EPIPE', 'EIO'].includes(codeOf(error) ?? '')) process.exitCode = 1;
  });
}

const args = process.argv.slice(2);
try {
  if (Number.parseInt(process.versions.node, 10) < NODE_MAJOR) {
    const fix = 'Install that. For the service, then run `sudo bunkerd service install` again.';
    throw new Failure(`It needs Node.js ${NODE_MAJOR} or later, and ${process.execPath} is ${process.version}. ${fix}`);
  }
  await refuseSecrets(args);
  const program = await buildProgram(args[0] ?? 'run');
  await program.parseAsync().finally(() => Promise.all([...atEnd].map((close) => close())));
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    note(`bunkerd: ${withoutSecrets(messageOf(error), args)}`);
    const file = error instanceof Failure && error.code === 'passphrase' && (await passphraseFile());
    if (file) note(`It was read from ${file}. Check that this file holds the passphrase, and nothing else.`);
    process.exitCode = (error instanceof Failure && EXIT_CODES[error.code]) || 1;
  }
  const hint = secretWarning(args) ?? quotingHint(args, codeOf(error) === 'commander.excessArguments');
  if (hint && process.exitCode !== 0) note(hint);
}
