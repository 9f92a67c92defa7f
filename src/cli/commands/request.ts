import type { Command } from 'commander';
import { routeName } from '../device/route-name.js';
import { dataCommand, type JsonOption } from '../options.js';
import type { CheckFlags } from '../request-check.js';
import { report, table } from '../terminal/output.js';

async function verifyFolder(folder: string, options: JsonOption): Promise<void> {
  const files = (await import('../../tools/fixtures/verify.js')).verifyFixtures(folder);
  const count = (result: string) => files.filter((file) => file.result === result).length;
  const [passed, failed, notApplicable] = [count('passed'), count('failed'), count('not-applicable')];
  const rows = files.map(({ result, file, reason }) => [result, reason ? `${file}: ${reason}` : file]);
  const summary = `${passed} passed, ${failed} failed, ${notApplicable} not applicable`;
  report(options, { passed, failed, notApplicable, files }, ...(await table(rows)), summary);
  if (failed > 0) process.exitCode = 1;
}

export function register(program: Command): void {
  const request = program.command('request').description('Check a v0 signing request, offline');
  dataCommand(request, 'check <file>', 'Validate a request (- for standard input), and print its review and digests')
    .option('--route <route>', "check against this route's limits (default: the request's own, or else qr)", routeName)
    .option('--pubkey <npub>', "the signer's key, which a device's wire form leaves out")
    .option('--key <name>', 'take the key, the route and the limits from this identity')
    .action(async (file: string, options: CheckFlags) =>
      (await import('../request-check.js')).checkRequest(file, options),
    );

  const fixture = program.command('fixture').description("Run nSealr's test vectors against bunkerd's codecs");
  dataCommand(fixture, 'verify <dir>', 'Report which vectors pass, fail and do not apply').action(verifyFolder);
}
