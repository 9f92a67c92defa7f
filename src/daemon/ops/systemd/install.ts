import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { codeOf, Failure } from '../../../core/failure.js';
import { loadConfig } from '../../config/config.js';
import { ownPaths, type Paths, pathsIn, SYSTEM_HOME, SYSTEM_UNIT, xdgFolder } from '../../home/paths.js';
import { hasHome, makeHomeFolders } from '../../setup.js';
import { Vault } from '../../vault/vault.js';
import { checkMove, homeAt, isRunning, moveHome } from './state.js';
import {
  CREDENTIAL,
  CREDENTIAL_DROP_IN,
  CREDENTIAL_UNITS,
  credentialLoading,
  PAGE_UNITS,
  runningProgram,
  shippedFile,
  systemUnit,
  userUnit,
} from './unit.js';

const SYSUSERS = '/etc/sysusers.d/bunkerd.conf';

interface InstallOptions {
  user: boolean;
  /** The home to bring along. `true` is the usual one of the user who ran the command. */
  from?: string | true;
  devices: boolean;
  /** Gets the passphrase to keep as a credential. Without it the service starts locked. */
  autoUnlock?: (paths: Paths) => Promise<string>;
  start: boolean;
}

/** Is told each step as it is done, so that the owner knows how far a failed install got. */
type Say = (line: string) => void;

function run(program: string, args: string[], input?: string): string {
  const { status, stdout, stderr, error } = spawnSync(program, args, { input, encoding: 'utf8' });
  if (codeOf(error) === 'ENOENT')
    throw new Failure(`${program} is not installed. The service needs Linux with systemd.`);
  if (status !== 0)
    throw new Failure(`\`${[program, ...args].join(' ')}\` failed: ${stderr?.trim() || error?.message}`);
  return stdout;
}

const succeeds = (program: string, ...args: string[]) => spawnSync(program, args, { stdio: 'ignore' }).status === 0;

/** The system's systemd, or the user's own. */
function managerFor(user: boolean) {
  if (!user && process.geteuid?.() !== 0) {
    throw new Failure('The system service needs root: run this with sudo, or add --user for a service of your own.');
  }
  const flags = user ? ['--user'] : [];
  return {
    unit: user
      ? join(xdgFolder(process.env, 'XDG_CONFIG_HOME', '.config'), 'systemd/user/bunkerd.service')
      : SYSTEM_UNIT,
    paths: user ? ownPaths(process.env) : pathsIn(SYSTEM_HOME),
    /** How the owner types a command for this service. */
    typed: (program: string, rest: string) =>
      user ? `${program}${program === 'bunkerd' ? '' : ' --user'} ${rest}` : `sudo ${program} ${rest}`,
    systemctl: (...args: string[]) => run('systemctl', [...flags, ...args]),
    tries: (...args: string[]) => succeeds('systemctl', ...flags, ...args),
  };
}
type Manager = ReturnType<typeof managerFor>;

function writeSetting(path: string, text: string, say: Say): void {
  const before = existsSync(path) ? readFileSync(path, 'utf8') : undefined;
  if (before === text) return;
  mkdirSync(dirname(path), { recursive: true });
  if (before !== undefined) renameSync(path, `${path}.old`);
  writeFileSync(path, text);
  chmodSync(path, 0o644);
  say(`Wrote ${path}${before === undefined ? '' : ', and kept the earlier one as .old'}`);
}

/** The bunker that `npm start` made for whoever is installing, behind sudo or not. */
function earlierHome(): Paths {
  const { SUDO_USER, BUNKERD_HOME } = process.env;
  if (!SUDO_USER || BUNKERD_HOME) return ownPaths(process.env);
  const HOME = spawnSync('getent', ['passwd', SUDO_USER], { encoding: 'utf8' }).stdout?.split(':')[5];
  return ownPaths({ ...process.env, HOME });
}

function installSystemFiles(paths: Paths, options: InstallOptions, say: Say): void {
  const program = runningProgram();
  if ((statSync(program.script).mode & 0o004) === 0 || (statSync(program.tree).mode & 0o005) !== 0o005) {
    throw new Failure(`The service's user cannot read the program. Run \`chmod -R o+rX ${program.tree}\` first.`);
  }
  const known = succeeds('getent', 'passwd', 'bunkerd');
  writeSetting(SYSUSERS, shippedFile('sysusers.conf'), say);
  run('systemd-sysusers', [SYSUSERS]);
  if (!known) say('Created the user and group bunkerd');
  for (const path of [SYSTEM_UNIT, ...PAGE_UNITS]) writeSetting(path, systemUnit(program, basename(path)), say);
  if (options.devices) {
    const group = ['dialout', 'uucp'].find((name) => succeeds('getent', 'group', name)) ?? '';
    writeSetting(`${SYSTEM_UNIT}.d/devices.conf`, shippedFile('devices.conf').replace('=dialout', `=${group}`), say);
  }
  const foreign = [program.node, program.script].find((path) => statSync(path).uid !== 0);
  if (foreign) {
    say(`Note: ${foreign} does not belong to root, so whoever can change it can take the keys at the next start.`);
  }
  makeHomeFolders(paths);
  run('chown', ['bunkerd:bunkerd', paths.home]);
}

function installUserFiles({ unit, paths }: Manager, say: Say): void {
  const variables: Record<string, string> = process.env.BUNKERD_HOME
    ? { BUNKERD_HOME: paths.home }
    : { XDG_DATA_HOME: dirname(paths.home), XDG_CONFIG_HOME: dirname(dirname(paths.config)) };
  writeSetting(unit, userUnit(runningProgram(), variables), say);
}

function storeCredential(passphrase: string, say: Say): void {
  mkdirSync(dirname(CREDENTIAL), { recursive: true, mode: 0o700 });
  run('systemd-creds', ['encrypt', '--name=passphrase', '-', CREDENTIAL], passphrase);
  chmodSync(CREDENTIAL, 0o600);
  say(`Encrypted the passphrase for this machine, in ${CREDENTIAL}`);
}

async function checkedPassphrase(paths: Paths, ask: (paths: Paths) => Promise<string>): Promise<string> {
  if (!hasHome(paths)) {
    throw new Failure(
      '--auto-unlock needs a vault. Add --from, or install without it and run `sudo bunkerd init` first.',
    );
  }
  const passphrase = await ask(paths);
  await new Vault(paths.vault).unlock(passphrase);
  return passphrase;
}

function bringAlong(from: Paths, to: Paths, hasCredential: boolean, say: Say): void {
  if (existsSync(to.config)) say(`Kept the config that was already in ${to.config}`);
  const old = moveHome(from, to);
  say(`Moved the bunker, with its keys, pairings, rules and transcript, from ${from.home} to ${to.home}`);
  say(`The old files are in ${old}. Delete them once the service works.`);
  if (!existsSync(to.passphrase)) return;
  say(`First keep a copy of ${pathsIn(old).passphrase} somewhere safe: backups open only with it.`);
  if (hasCredential) rmSync(to.passphrase);
}

function startService({ paths, systemctl, tries, typed }: Manager, say: Say): void {
  systemctl('daemon-reload');
  if (!hasHome(paths)) {
    say(`Not started: ${paths.home} has no vault yet. Make one with \`${typed('bunkerd', 'init')}\`, or use`);
    say(`\`${typed('bunkerd', 'restore FILE')}\`. Then run \`${typed('systemctl', 'start bunkerd')}\`.`);
    return;
  }
  if (!tries('is-active', 'bunkerd') && isRunning(paths)) {
    say(`Not started: another bunkerd is running in ${paths.home}.`);
    say(`Stop that one, then run \`${typed('systemctl', 'start bunkerd')}\`.`);
    return;
  }
  if (!tries('restart', 'bunkerd')) {
    throw new Failure(`The service did not start. \`${typed('journalctl', '-u bunkerd')}\` says why.`);
  }
  say(`Started it: ${systemctl('show', '--value', '--property=StatusText', 'bunkerd').trim()}`);
}

/** Installs the service, or brings it up to date. What can be refused is refused before anything is written. */
export async function installService(options: InstallOptions, say: Say): Promise<void> {
  if (options.user && (options.devices || options.autoUnlock)) {
    throw new Failure(
      '--devices and --auto-unlock are for the system service. A user service has your devices.',
      'usage',
    );
  }
  const manager = managerFor(options.user);
  const { paths } = manager;
  run('systemctl', ['--version']);
  const named = typeof options.from === 'string' ? homeAt(options.from) : options.from && earlierHome();
  const from = named && named.home !== paths.home ? named : undefined;
  if (from) checkMove(from, paths);
  else loadConfig(paths.config);
  if (!from && !options.user && !hasHome(paths) && hasHome(earlierHome())) {
    say(`The bunker in ${earlierHome().home} stays yours. To move it to the service, run this again with --from.`);
  }
  const passphrase = options.autoUnlock && (await checkedPassphrase(from ?? paths, options.autoUnlock));

  if (options.user) installUserFiles(manager, say);
  else installSystemFiles(paths, options, say);
  if (passphrase) storeCredential(passphrase, say);
  if (passphrase || (!options.user && credentialLoading())) {
    for (const path of [...CREDENTIAL_UNITS, CREDENTIAL_DROP_IN]) writeSetting(path, shippedFile(basename(path)), say);
  }
  if (from) bringAlong(from, paths, passphrase !== undefined, say);
  if (existsSync(paths.passphrase)) say(`Note: it unlocks itself with the plain passphrase in ${paths.passphrase}.`);

  if (options.start || manager.tries('daemon-reload') || !options.user) {
    manager.systemctl('enable', 'bunkerd');
    say(`Enabled it, to start ${options.user ? 'when you log in' : 'at boot'}`);
  } else {
    say('Not enabled, as your systemd cannot be reached from here: run `systemctl --user enable bunkerd`.');
  }
  if (options.start) startService(manager, say);
  say(
    options.user
      ? 'To keep it running while you are logged out, run `loginctl enable-linger`.'
      : `To use it without sudo, run \`sudo usermod -aG bunkerd ${process.env.SUDO_USER ?? 'USER'}\` and log in again.`,
  );
}

export function uninstallService(user: boolean, say: Say): void {
  const { unit, paths, systemctl, tries } = managerFor(user);
  if (!existsSync(unit)) {
    const other = user ? 'For the system service, leave out --user.' : 'For a user service, add --user.';
    throw new Failure(`There is no ${unit}, so there is nothing to uninstall. ${other}`);
  }
  if (tries('show', 'bunkerd')) {
    systemctl('stop', 'bunkerd');
    say('Stopped the service');
  }
  tries('disable', 'bunkerd');
  const units = [unit, ...(user ? [] : [...PAGE_UNITS, ...CREDENTIAL_UNITS].filter((path) => existsSync(path)))];
  for (const path of units) if (path.endsWith('.socket')) tries('stop', basename(path));
  for (const path of units) rmSync(path);
  tries('daemon-reload');
  tries('reset-failed', 'bunkerd');
  for (const path of units) say(`Removed ${path}`);
  say(`Left the data in ${paths.home}`);
  for (const path of [`${unit}.d`, ...(user ? [] : [CREDENTIAL])]) if (existsSync(path)) say(`Left ${path}`);
  if (!user) say('Left the user and group bunkerd, which own the data');
}
