import type { Command } from 'commander';
import { visible } from '../../core/text/visible.js';
import { connectToDaemon } from '../../daemon/control/client.js';
import type { Finding } from '../../daemon/ops/doctor/finding.js';
import { dataCommand, type JsonOption } from '../options.js';
import { call, paths } from '../session.js';
import { note, report } from '../terminal.js';

const INDENT = ' '.repeat(18);

function describe(finding: Finding): string[] {
  const { state, check, subject, detail } = finding;
  // Only the config's mistakes come in several lines. A line break from a relay or a device is shown as text.
  const [first, ...rest] = (check === 'config' ? detail.split('\n') : [detail]).map(visible);
  return [
    `${(state === 'fail' ? 'FAIL' : state).padEnd(6)}${check.padEnd(12)}${visible(subject)}: ${first}`,
    ...rest.map((line) => INDENT + line),
    ...('fix' in finding ? [`${INDENT}Fix: ${visible(finding.fix)}`] : []),
  ];
}

async function examine(notify: boolean): Promise<Finding[]> {
  const daemon = await connectToDaemon(paths);
  if (daemon) return daemon.call('doctor', { notify }).finally(() => daemon.close());
  return (await import('../../daemon/ops/doctor/doctor.js')).examineStopped(paths, { notify });
}

export function register(program: Command): void {
  const notify = program.command('notify').description('Let a receiver tell real webhooks from forged ones');

  dataCommand(notify, 'key', 'Print the public key that signs webhooks, as PEM, or with --json also as a JWK')
    .option('--rotate', 'replace the key first; every receiver then needs the new one')
    .action(async (options: JsonOption & { rotate?: boolean }) => {
      const key = await call(options.rotate ? 'notify.rotate' : 'notify.key', {});
      report(options, key, ...key.pem.trimEnd().split('\n'));
      if (options.json) return;
      note(
        `Webhooks are ${options.rotate ? 'now ' : ''}signed by RFC 9421 with this Ed25519 key. Its keyid is ${key.keyid}`,
      );
    });

  dataCommand(program, 'doctor', 'Check the files, config, database, transcript, devices, clock and relays')
    .option('--notify', 'also send a test notification')
    .action(async (options: JsonOption & { notify?: boolean }) => {
      const checks = await examine(options.notify ?? false);
      const ok = checks.every(({ state }) => state !== 'fail');
      report(options, { ok, checks }, ...checks.flatMap(describe));
      if (!ok) process.exitCode = 1;
    });
}
