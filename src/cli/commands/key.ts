import { type Command, Option } from 'commander';
import { Failure } from '../../core/failure.js';
import { dataCommand, type JsonOption, onDemand, wholeNumber } from '../options.js';
import { askNewPassphrase, passphraseFile, readNewPassphraseFile } from '../passphrase.js';
import type { ImportFlags } from '../read-key.js';
import { call, control, passphrase, paths } from '../session.js';
import { ask, canAsk, confirm, note, report, reportList } from '../terminal.js';

async function importKey(name: string, options: JsonOption & ImportFlags & { yes?: boolean }): Promise<void> {
  const { confirmNpub, pasteKey, pipedKey, readSecret } = await import('../read-key.js');
  await call('key.checkName', { name });
  const secret = await readSecret(await (process.stdin.isTTY ? pasteKey() : pipedKey()), options);
  await call('key.checkSecret', { secret });
  const asks = canAsk() && !options.yes;
  if (asks && !(await confirmNpub(secret))) throw new Failure('Nothing was imported.');
  const key = await call('key.import', { name, secret });
  report(options, key, key.npub);
  note(`Imported ${key.name}.${asks ? '' : ' Check that this is your npub.'}`);
  const { askToSync, syncImported } = await import('../sync.js');
  await syncImported(control, key.name, options.json ? [] : await askToSync().catch(() => []));
}

async function exportKey(name: string | undefined, options: JsonOption & { passwordFile?: string }): Promise<void> {
  const key = await call('key.show', { name, whole: !canAsk() });
  if (key.byPart && !(await confirm(`Export the key ${key.name}?`))) throw new Failure('Nothing was exported.');
  const current = await passphrase.required();
  // An owner who has never seen the passphrase could not open a copy that depends on it.
  const unseen = passphraseFile(paths) === paths.passphrase;
  let password = options.passwordFile && (await readNewPassphraseFile(options.passwordFile));
  if (!password && unseen && canAsk()) password = await askNewPassphrase('Choose a password for this copy');
  const exported = await call('key.export', {
    name: key.pubkey,
    passphrase: current,
    password: password || current,
  });
  report(options, exported, exported.ncryptsec);
  if (password) note('It opens with the password that you gave.');
  else if (unseen)
    note(`It opens only with the passphrase in ${paths.passphrase}. Keep that too, or use --password-file.`);
  else note("It opens with the vault's present passphrase.");
}

async function removeKey(name: string, options: JsonOption & { yes?: boolean }): Promise<void> {
  const key = await call('key.show', { name, whole: options.yes });
  if (!options.yes) {
    const loss = key.route === 'local' ? 'destroys its secret key for good' : 'forgets its device';
    const warning = `Removing ${key.name} ${loss}, and ends its pairings (${key.clients}).`;
    if (!canAsk()) throw new Failure(`${warning} Add --yes if you mean it.`, 'usage');
    note(warning);
    if ((await ask("Type the key's name to remove it: ")).trim() !== key.name)
      throw new Failure('Nothing was removed.');
  }
  report(options, await call('key.remove', { name: key.pubkey }), `Removed ${key.name}.`);
}

export function register(program: Command): void {
  const key = program.command('key').description('Make, import, sync, rename, export and remove identities');

  dataCommand(key, 'new <name>', 'Make a new key').action(async (name: string, options: JsonOption) => {
    const made = await call('key.new', { name });
    report(options, made, made.npub);
    note(`Made ${made.name}. It exists nowhere else: \`bunkerd key export ${made.name}\` makes a copy to keep.`);
  });

  dataCommand(key, 'import <name>', 'Import an nsec, hex key, ncryptsec or NIP-06 seed words from standard input')
    .option('--password-file <file>', "the ncryptsec's password, or the seed's extra passphrase")
    .option('--account <n>', 'the NIP-06 account of the seed (default: 0)', wholeNumber(0))
    .option('--yes', 'do not ask whether the npub is yours')
    .action(importKey);

  dataCommand(key, 'list', 'List the identities').action(async (options: JsonOption) => {
    const keys = await call('key.list', {});
    const rows = keys.map(({ name, route, npub }) => [name, route, npub]);
    await reportList(options, keys, rows, 'There is no key yet. Make one with `bunkerd key new NAME`.');
  });

  dataCommand(key, 'rename <name> <new-name>', 'Give a key another name; its pairings and records stay').action(
    async (name: string, to: string, options: JsonOption) => {
      const renamed = await call('key.rename', { name, to });
      report(options, renamed, `Renamed ${renamed.was} to ${renamed.name}.`);
    },
  );

  dataCommand(key, 'sync [name]', "Read a key's profile and lists from its own relays, and keep up with them")
    .option('--relay <url...>', 'its own relays, in place of any that it has (default: those that it has)')
    .option('--add-listed', "also use the relays in the account's relay list (kind 10002), without asking")
    .addOption(new Option('--off', 'stop syncing, and forget its relays').conflicts(['relay', 'addListed']))
    .action(onDemand(() => import('../sync.js'), 'syncKey'));

  dataCommand(key, 'history [name]', "List the known versions of a key's profile and lists")
    .option('--kind <n>', 'only those of this kind', wholeNumber(0))
    .action(onDemand(() => import('../sync.js'), 'showHistory'));

  dataCommand(key, 'restore', 'Sign an earlier version of a profile or a list afresh, and publish it')
    .argument('<name>')
    .argument('<version>', 'its number in `bunkerd key history`', wholeNumber(1))
    .option('--relay <url...>', "publish it to these relays (default: the key's own)")
    .option('--yes', 'do not ask')
    .action(onDemand(() => import('../review.js'), 'restoreVersion'));

  dataCommand(key, 'export [name]', 'Print a key as an ncryptsec (NIP-49)')
    .option('--password-file <file>', "encrypt it with this password instead of the vault's passphrase")
    .action(exportKey);

  dataCommand(key, 'remove <name>', 'Destroy an identity and end its pairings')
    .option('--yes', 'do not ask')
    .action(removeKey);
}
