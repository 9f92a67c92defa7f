import type { Command } from 'commander';
import { dataCommand, type JsonOption } from '../options.js';
import { call } from '../session.js';
import { note, report } from '../terminal/output.js';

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
}
