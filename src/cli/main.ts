#!/usr/bin/env node
import { CommanderError } from 'commander';
import { codeOf, Failure, messageOf } from '../failure.js';
import { note } from './output.js';
import { buildProgram, withoutSecrets } from './program.js';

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
    process.exitCode = error instanceof Failure && error.code === 'usage' ? 2 : 1;
  }
}
