import { existsSync, statfsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { messageOf } from '../../../core/failure.js';
import { type Config, loadConfig } from '../../config/config.js';
import { databaseFiles } from '../../home/files.js';
import type { Paths } from '../../home/paths.js';
import { about, type Finding } from './finding.js';

const LOW_SPACE = 100 << 20;

const shellWord = (path: string) => (/^[\w@%+=:,./-]+$/.test(path) ? path : `'${path.replaceAll("'", `'\\''`)}'`);

/** Only `stat` is used: closing any descriptor of the database would drop this process's locks on it. */
export function checkFiles(paths: Paths): Finding[] {
  const findings: Finding[] = [];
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
    const fail = (detail: string, fix: string) => findings.push(about('files', path).fail(detail, fix));
    const actual = stats.mode & 0o777;
    const chmod = `Run \`chmod ${mode.toString(8)} ${shellWord(path)}\`.`;
    const needed = path === paths.config || path === paths.passphrase ? 0o400 : mode & 0o700;
    if (actual & 0o077 & ~mode) fail(`other users have access (mode ${actual.toString(8)})`, chmod);
    else if (needed & ~actual) fail(`its owner lacks access (mode ${actual.toString(8)})`, chmod);
    if (stats.uid !== owner) fail('it belongs to another user', `Run \`sudo chown ${owner} ${shellWord(path)}\`.`);
  }
  if (findings.length === 0) findings.push(about('files', paths.home).ok('private'));

  if (existsSync(paths.passphrase)) {
    const fix = 'Whoever copies this folder has the keys. Keep the passphrase somewhere else, then delete this file.';
    findings.push(about('files', paths.passphrase).warn('the passphrase lies beside the vault', fix));
  }
  const { bavail, bsize } = statfsSync(paths.home);
  if (bavail * bsize < LOW_SPACE) {
    const fix = 'Free some space: nothing is signed once the transcript cannot be written.';
    findings.push(
      about('files', paths.home).warn(`only ${Math.floor((bavail * bsize) / 2 ** 20)} MiB of disk is free`, fix),
    );
  }
  return findings;
}

export function checkConfig(path: string): { finding: Finding; config?: Config } {
  const { ok, warn, fail } = about('config', path);
  if (!existsSync(path)) {
    const fix =
      'The daemon will not start without it. Put it back, or make an empty file: the defaults have no relays and no proxy.';
    return { config: loadConfig(path), finding: fail('missing', fix) };
  }
  const fix = 'Correct the file, then run `bunkerd reload`.';
  const withoutPath = (text: string) => text.replaceAll(`${path}, `, '');
  try {
    const config = loadConfig(path);
    const doubts = withoutPath(config.warnings.join('\n'));
    return { config, finding: doubts ? warn(doubts, fix) : ok('valid') };
  } catch (error) {
    return { finding: fail(withoutPath(messageOf(error)), fix) };
  }
}
