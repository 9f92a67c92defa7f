import { existsSync, statfsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { messageOf } from '../../../core/failure.js';
import { type Config, loadConfig } from '../../config/config.js';
import { databaseFiles } from '../../home/files.js';
import type { Paths } from '../../home/paths.js';
import type { Finding } from './finding.js';

const LOW_SPACE = 100 << 20;

const shellWord = (path: string) => (/^[\w@%+=:,./-]+$/.test(path) ? path : `'${path.replaceAll("'", `'\\''`)}'`);

/** Only `stat` is used: closing any descriptor of the database would drop this process's locks on it. */
export function checkFiles(paths: Paths): Finding[] {
  const findings: Finding[] = [];
  const add = (subject: string, state: 'warn' | 'fail', detail: string, fix: string) =>
    findings.push({ check: 'files', subject, state, detail, fix });
  // Root may be looking at a home that belongs to the service.
  const owner = process.geteuid?.() || statSync(paths.home).uid;
  const secrets = [paths.vault, ...databaseFiles(paths), paths.config, paths.passphrase];
  const wanted: [path: string, mode: number][] = [
    [paths.home, 0o700],
    ...secrets.map((path): [string, number] => [path, 0o600]),
    [paths.socket, paths.system ? 0o660 : 0o600],
  ];
  if (paths.system) wanted.push([dirname(paths.socket), 0o750]);

  for (const [path, mode] of wanted) {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) continue;
    const actual = stats.mode & 0o777;
    const chmod = `Run \`chmod ${mode.toString(8)} ${shellWord(path)}\`.`;
    const needed = path === paths.config || path === paths.passphrase ? 0o400 : mode & 0o700;
    if (actual & 0o077 & ~mode) add(path, 'fail', `other users have access (mode ${actual.toString(8)})`, chmod);
    else if (needed & ~actual) add(path, 'fail', `its owner lacks access (mode ${actual.toString(8)})`, chmod);
    if (stats.uid !== owner) {
      add(path, 'fail', 'it belongs to another user', `Run \`sudo chown ${owner} ${shellWord(path)}\`.`);
    }
  }
  if (findings.length === 0) findings.push({ check: 'files', subject: paths.home, state: 'ok', detail: 'private' });

  if (existsSync(paths.passphrase)) {
    const fix = 'Whoever copies this folder has the keys. Keep the passphrase somewhere else, then delete this file.';
    add(paths.passphrase, 'warn', 'the passphrase lies beside the vault', fix);
  }
  const { bavail, bsize } = statfsSync(paths.home);
  if (bavail * bsize < LOW_SPACE) {
    const fix = 'Free some space: nothing is signed once the transcript cannot be written.';
    add(paths.home, 'warn', `only ${Math.floor((bavail * bsize) / 2 ** 20)} MiB of disk is free`, fix);
  }
  return findings;
}

export function checkConfig(path: string): { finding: Finding; config?: Config } {
  const about = { check: 'config', subject: path } as const;
  if (!existsSync(path)) {
    const fix =
      'The daemon will not start without it. Put it back, or make an empty file: the defaults have no relays and no proxy.';
    return { config: loadConfig(path), finding: { ...about, state: 'fail', detail: 'missing', fix } };
  }
  const fault = (state: 'warn' | 'fail', text: string): Finding => ({
    ...about,
    state,
    detail: text.replaceAll(`${path}, `, ''),
    fix: 'Correct the file, then run `bunkerd reload`.',
  });
  try {
    const config = loadConfig(path);
    if (config.warnings.length > 0) return { config, finding: fault('warn', config.warnings.join('\n')) };
    return { config, finding: { ...about, state: 'ok', detail: 'valid' } };
  } catch (error) {
    return { finding: fault('fail', messageOf(error)) };
  }
}
