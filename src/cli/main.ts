#!/usr/bin/env node
import { CommanderError } from 'commander';
import { codeOf, Failure, messageOf } from '../failure.js';
import { passphraseFile } from './passphrase.js';
import { buildProgram } from './program.js';
import { paths } from './session.js';
import { note } from './terminal/output.js';
import { quotingHint } from './usage/quoting.js';
import { refuseSecrets, secretWarning, withoutSecrets } from './usage/secrets.js';

process.umask(0o077);

// A reader that has seen enough, such as `head`, is no error. Nor may a closed log pipe stop the daemon.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error) => {
    if (!['EPIPE', 'EIO'].includes(codeOf(error) ?? '')) process.exitCode = 1;
  });
}

const args = process.argv.slice(2);
try {
  await refuseSecrets(args);
  await (await buildProgram(args[0])).parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    note(`bunkerd: ${withoutSecrets(messageOf(error), args)}`);
    const file = error instanceof Failure && error.code === 'passphrase' && passphraseFile(paths);
    if (file) note(`It was read from ${file}. Check that this file holds the passphrase, and nothing else.`);
    process.exitCode = error instanceof Failure && error.code === 'usage' ? 2 : 1;
  }
  const hint = secretWarning(args) ?? quotingHint(args, codeOf(error) === 'commander.excessArguments');
  if (hint && process.exitCode !== 0) note(hint);
}
