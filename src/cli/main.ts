#!/usr/bin/env node
import { CommanderError } from 'commander';
import { codeOf, Failure, messageOf } from '../failure.js';
import { passphraseFile } from './passphrase.js';
import { buildProgram, withoutSecrets } from './program.js';
import { paths } from './session.js';
import { note } from './terminal/output.js';

process.umask(0o077);

// A reader that has seen enough, such as `head`, is no error. Nor may a closed log pipe stop the daemon.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error) => {
    if (!['EPIPE', 'EIO'].includes(codeOf(error) ?? '')) process.exitCode = 1;
  });
}

try {
  await (await buildProgram(process.argv[2])).parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    note(`bunkerd: ${withoutSecrets(messageOf(error))}`);
    const file = error instanceof Failure && error.code === 'passphrase' && passphraseFile(paths);
    if (file) note(`It was read from ${file}, where spaces count, even at the end of the line.`);
    process.exitCode = error instanceof Failure && error.code === 'usage' ? 2 : 1;
  }
}
