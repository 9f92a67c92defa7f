// `bunkerd` alone: what it sets up on a first run, and how it shares the terminal with the TUI.

import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { fileURLToPath } from 'node:url';
import { Failure, messageOf } from '../../core/failure.js';
import { loadConfig } from '../../daemon/config/config.js';
import { type Control, connectToDaemon } from '../../daemon/control/client.js';
import { openOffline } from '../../daemon/control/offline.js';
import { createHome, hasHome, makeHomeFolders } from '../../daemon/setup.js';
import { canShowTui, ENDING_SIGNALS, LEAVE } from '../../tui/terminal/screen.js';
import type { RunFlags } from '../options.js';
import { askNewPassphrase, passphraseFile, readNewPassphraseFile } from '../passphrase.js';
import { passphrase, paths, requireDaemon } from '../session.js';
import { askToSync, syncImported } from '../sync.js';
import { ask, canAsk, choose, confirm, note } from '../terminal.js';
import { overridesOf, withDaemon } from './start.js';

const FIRST_KEY = 'main';

/** Relays that other signers use for this traffic. */
const PUBLIC_RELAYS = ['wss://relay.nip46.com', 'wss://relay.primal.net', 'wss://nostr.oxtr.dev'];

/** The port that it could be bound to, or `undefined`. */
async function tryPort(host: string, port: number): Promise<number | undefined> {
  const server = createServer();
  try {
    await once(server.listen(port, host), 'listening');
    return (server.address() as AddressInfo).port;
  } catch {
    return undefined;
  } finally {
    server.close();
  }
}

/** Another address for the built-in relay, when something else on this machine has the usual one. */
async function spareAddress(): Promise<string | undefined> {
  const { host, port } = loadConfig(paths.config).builtinRelay.listen;
  const spare = (await tryPort(host, port)) === undefined ? await tryPort(host, 0) : undefined;
  return spare ? `${host}:${spare}` : undefined;
}

function chosenPassphrase(): Promise<string> {
  const file = passphraseFile(paths);
  return file ? readNewPassphraseFile(file) : askNewPassphrase('Choose a passphrase');
}

function randomPassphrase(): string {
  const random = randomBytes(32).toString('base64url');
  makeHomeFolders(paths);
  // Never over another: a second first run at the same moment would lock the first one's vault for good.
  writeFileSync(paths.passphrase, `${random}\n`, { mode: 0o600, flag: 'wx', flush: true });
  note(
    `There is no terminal to ask on, so the vault has a random passphrase, kept in ${paths.passphrase} (mode 0600).`,
    'Whoever can read that folder has the key. `bunkerd passphrase` replaces it with one that only you know.',
  );
  return random;
}

/** The secret key to import, or `undefined` to make a new one. `control` is missing until there is a home. */
async function askForKey(control?: Control): Promise<string | undefined> {
  for (;;) {
    if ((await choose('Make a new key, or import yours? [New/import] ', ['new', 'import'], 'new')) === 'new')
      return undefined;
    // On demand: what reads seed words would stay beside the keys for as long as the daemon runs.
    const { confirmNpub, pasteKey, readSecret } = await import('../read-key.js');
    const text = await pasteKey();
    let secret: string;
    try {
      secret = await readSecret(text, {});
      await control?.call('key.checkSecret', { secret });
    } catch (error) {
      note(messageOf(error));
      continue;
    }
    if (await confirmNpub(secret)) return secret;
  }
}

async function askForRelays(): Promise<string[]> {
  note(
    '',
    'The built-in relay serves apps on this machine. Apps on a phone or on the web',
    "need public relays, which see this machine's address and when messages pass,",
    'but not what they say:',
    ...PUBLIC_RELAYS.map((url) => `  ${url}`),
  );
  return (await confirm('Use them?')) ? PUBLIC_RELAYS : [];
}

async function addFirstKey(control: Control, secret: string | undefined, syncFrom: string[]): Promise<void> {
  const name = FIRST_KEY;
  const key = await (secret ? control.call('key.import', { name, secret }) : control.call('key.new', { name }));
  note(`${secret ? 'Imported' : 'Made'} the key "${name}":`, key.npub);
  if (!secret) note('It exists nowhere else. `bunkerd key export` makes a copy to keep.');
  // The TUI is about to cover the screen.
  else if (!(await syncImported(control, name, syncFrom))) await ask('Press Enter to go on. ');
}

/** `bunkerd init`. */
export async function init(): Promise<void> {
  if (hasHome(paths)) throw new Failure(`${paths.home} is already set up. Nothing was changed.`);
  await createHome(paths, await chosenPassphrase(), { relays: [] });
  note(`Set up ${paths.home}. Next: \`bunkerd key new NAME\` or \`bunkerd key import NAME\`, then \`bunkerd run\`.`);
}

/** Makes whatever is missing of a home with one key. Returns the passphrase, if that came up on the way. */
async function setUpIfNeeded(flags: RunFlags): Promise<string | undefined> {
  if (paths.system) {
    throw new Failure('bunkerd is installed as a service, which is stopped. Start it: `sudo systemctl start bunkerd`.');
  }
  const fresh = !hasHome(paths);
  let known: string | undefined;
  let secret: string | undefined;
  let syncFrom: string[] = [];
  if (fresh) {
    // Nothing is written until every question is answered, so Ctrl-C leaves nothing half made.
    if (canAsk())
      note(
        `Welcome to bunkerd. Your keys will be kept in ${paths.home},`,
        'under a passphrase that cannot be recovered.',
        '',
      );
    known = canAsk() || passphraseFile(paths) ? await chosenPassphrase() : randomPassphrase();
    secret = canAsk() ? await askForKey() : undefined;
    const relays = canAsk() && !flags.relay ? await askForRelays() : [];
    if (secret) syncFrom = await askToSync();
    if (canAsk()) note('Setting up…');
    await createHome(paths, known, { relays, listen: flags.listen === undefined ? await spareAddress() : undefined });
  }

  const required = async () => (known ??= await passphrase.required());
  const control = openOffline(paths, { optional: required, required });
  try {
    if ((await control.call('key.list', {})).length === 0) {
      if (!fresh && canAsk()) secret = await askForKey(control);
      if (!fresh && secret) syncFrom = await askToSync();
      await addFirstKey(control, secret, syncFrom);
    }
  } finally {
    await control.close();
  }
  return known;
}

const PROGRAM = fileURLToPath(new URL('../main.js', import.meta.url));
/** A TUI that has been asked to end, and has not after this long, is stuck. */
const PARTING_MS = 5000;
const STOPPING = 'The daemon stops too: apps get no answer until you run `bunkerd` again.';

/** Lends the terminal to the TUI, in a process of its own, until either is to end. It ends by itself if this one dies. */
async function lendTerminal(stopped: Promise<void>): Promise<void> {
  const { BUNKERD_PASSPHRASE_FILE, CREDENTIALS_DIRECTORY, ...harmless } = process.env;
  const env = { ...harmless, BUNKERD_TUI_OWNS_DAEMON: '1' };
  const tui = spawn(process.execPath, [PROGRAM, 'tui'], { env, stdio: 'inherit' });
  function end(): void {
    tui.kill();
    setTimeout(() => tui.kill('SIGKILL'), PARTING_MS).unref();
  }
  void stopped.then(end);
  for (const signal of ENDING_SIGNALS) process.on(signal, end);

  const [status, signal] = await once(tui, 'exit');
  if (status === 0 || ENDING_SIGNALS.includes(signal)) return note(STOPPING);
  // It had no time to give the screen back. Node.js puts back the terminal's other settings as this process ends.
  if (signal) process.stdout.write(LEAVE);
  throw new Failure(
    `The terminal UI ${signal ? `was killed by ${signal}` : `failed with status ${status}`}. ${STOPPING}`,
  );
}

async function printFirstInvite(stopped: Promise<void>): Promise<void> {
  const { firstInvite, showInvite } = await import('../show-invite.js');
  const invite = await firstInvite();
  if (invite) {
    showInvite(invite, {});
    note('Its requests wait for you: see `bunkerd pending`, or `bunkerd tui`.');
  }
  await stopped;
}

/** `bunkerd` alone. */
export async function startInteractively(flags: RunFlags): Promise<void> {
  const overrides = overridesOf(flags);
  const withTui = canShowTui();
  const running = await connectToDaemon(paths);
  await running?.close();
  if (running && withTui && Object.keys(flags).length === 0) {
    return (await import('../../tui/run.js')).runTui({ connect: requireDaemon, ownsDaemon: false });
  }
  const known = running ? undefined : await setUpIfNeeded(flags);
  await withDaemon({ overrides, passphrase: known, quiet: withTui }, withTui ? lendTerminal : printFirstInvite);
}
