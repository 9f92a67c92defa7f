import type { Command } from 'commander';
import { Failure } from '../../core/failure.js';
import { dataCommand, type JsonOption } from '../options.js';
import { askNewPassphrase, passphraseFile, readNewPassphraseFile } from '../passphrase.js';
import { call, connect, passphrase, paths } from '../session.js';
import { canAsk, note, report, reportAct } from '../terminal.js';

export function register(program: Command): void {
  dataCommand(program, 'lock', 'Forget the identity keys; requests wait until you unlock').action(
    async (options: JsonOption) => {
      reportAct(options, await call('lock', {}));
    },
  );

  dataCommand(program, 'unlock', 'Give the running daemon the passphrase').action(async (options: JsonOption) => {
    const { running, locked, problem } = await call('status', {});
    if (!running) throw new Failure(`There is nothing to unlock: ${problem}.`, 'not-running');
    if (!locked) return report(options, { locked }, 'Already unlocked.');
    reportAct(options, await call('unlock', { passphrase: await passphrase.required() }));
  });

  dataCommand(program, 'passphrase', "Change the vault's passphrase")
    .option('--new-file <file>', 'read the new passphrase from a file instead of asking')
    .action(async (options: JsonOption & { newFile?: string }) => {
      await connect();
      if (!options.newFile && !canAsk()) {
        throw new Failure('There is no terminal to ask on. Give the new passphrase with --new-file FILE.', 'usage');
      }
      const source = passphraseFile(paths);
      const current = await passphrase.required();
      const next = await (options.newFile
        ? readNewPassphraseFile(options.newFile)
        : askNewPassphrase('New passphrase'));
      const result = await call('passphrase.change', { current, next });
      report(options, result, 'Passphrase changed.');
      if (source && source !== paths.passphrase) note(`${source} still holds the old one.`);
      note('Backups and exports made before now open only with the old passphrase. Make them again.');
      if (result.setAside) note(`The old one is now in ${result.setAside}. Delete that file once you have.`);
    });
}
