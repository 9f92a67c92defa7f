import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Failure } from '../../../core/failure.js';
import { SYSTEM_UNIT } from '../../home/paths.js';

export const PACKAGE = dirname(fileURLToPath(new URL('../../../../package.json', import.meta.url)));
export const PAGE_SCRIPT = join(PACKAGE, 'dist/web/main.js');

/** Where Node.js and bunkerd are. */
export interface Program {
  node: string;
  script: string;
  /** The folder that holds bunkerd and its dependencies, which a package manager may have put beside it. */
  tree: string;
}

export const runningProgram = (): Program => ({
  node: process.execPath,
  script: join(PACKAGE, 'dist/cli/main.js'),
  tree: /^.*?\/node_modules(?=\/)/.exec(PACKAGE)?.[0] ?? PACKAGE,
});

export const shippedFile = (name: string): string => readFileSync(join(PACKAGE, 'systemd', name), 'utf8');

/** One word of a unit file, where `%` starts a specifier. */
function word(text: string): string {
  if (/\p{Cc}/u.test(text)) throw new Failure('A unit cannot name a path that has a control character. Rename it.');
  const escaped = text.replaceAll('%', '%%');
  return /^[\w@%+=/.,-]+$/.test(text) ? escaped : `"${escaped.replace(/["\\]/g, '\\$&')}"`;
}

/** `settings` go after the unit's last command. */
function fill(unit: string, { node, script }: Program, settings: string[]): string {
  // Variables are expanded in a command's arguments, and not in its program.
  const command = (file: string) => `${word(node)} ${word(file).split('$').join('$$')}`;
  return unit
    .replaceAll('/usr/bin/env bunkerd', () => command(script))
    .replace(/\/usr\/bin\/env node .*/, () => command(join(script, '../../web/main.js')))
    .replace(/^Exec.*$(?!\nExec)/m, (line) => [line, ...settings].join('\n'));
}

/** The sandbox hides these folders, so a program inside one has to be mounted back in. */
const HIDDEN = /^\/(home|root|run\/user|tmp|var\/tmp)\//;

export function systemUnit(program: Program, name = 'bunkerd.service'): string {
  const hidden = [program.node, program.tree].filter((path) => HIDDEN.test(path));
  const mounts = hidden.map((path) => `BindReadOnlyPaths=${word(path).replaceAll(':', '\\:')}`);
  return fill(shippedFile(name), program, mounts);
}

/** The user's systemd does not have the variables of their shell, so those that choose the home are written in. */
export function userUnit(program: Program, variables: Record<string, string>): string {
  const settings = Object.entries(variables).map(([name, value]) => `Environment=${word(`${name}=${value}`)}`);
  return fill(shippedFile('bunkerd-user.service'), program, settings);
}

const unitPaths = (name: string) => [`${name}.socket`, `${name}@.service`].map((it) => join(dirname(SYSTEM_UNIT), it));

/** The units that run the system service's page as another user, and the socket at which the daemon asks for it. */
export const PAGE_UNITS = unitPaths('bunkerd-page');
export const PAGE_SOCKET = '/run/bunkerd-page.sock';

// Where the system service's encrypted passphrase is, and the units that hand it over.

export const CREDENTIAL = '/etc/credstore.encrypted/bunkerd.passphrase';
export const CREDENTIAL_DROP_IN = `${SYSTEM_UNIT}.d/passphrase.conf`;
export const CREDENTIAL_UNITS = unitPaths('bunkerd-passphrase');

/**
 * How the installed drop-in gets our credential, if it does. `direct` is what earlier releases wrote: it works, but
 * the service does not start once the credential cannot be decrypted.
 */
export function credentialLoading(): 'socket' | 'direct' | undefined {
  const lines = existsSync(CREDENTIAL_DROP_IN) ? readFileSync(CREDENTIAL_DROP_IN, 'utf8').split('\n') : [];
  if (lines.includes(`LoadCredentialEncrypted=passphrase:${CREDENTIAL}`)) return 'direct';
  return lines.includes('Wants=bunkerd-passphrase.socket') ? 'socket' : undefined;
}
