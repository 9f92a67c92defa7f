import type { Command } from 'commander';
import { Failure } from '../../core/failure.js';
import { FAULTS } from '../../tools/emulators/faults.js';
import type { EmulateFlags } from '../device/emulate.js';
import { dataCommand, type JsonOption, onDemand, spelledAs, wholeNumber } from '../options.js';
import { note, report, reportList, table } from '../terminal.js';

/** A route as it was typed, in its own spelling. Every device has an emulator, whose list loads no driver. */
const routeName = spelledAs(['local', ...Object.keys(FAULTS)]);

const ROUTES_HELP = `
Routes, and their TARGET:
  nsd            LNbits Nostr Signing Device   its serial port
  nsealr-serial  nSealr USB signer             its serial port
  smartcard      nSealr smartcard              its reader's name, or a part
  qr             nSealr air-gapped vault       its npub
  bunker         another NIP-46 signer         a bunker:// URI

A port or a reader may be left out when there is only one. A URI holds a secret:
leave it out to be asked for it, or pipe it in. To move a key to another port or
session and keep its pairings, attach it again under the same name.`;

const FAULTS_HELP = `
Faults, also to be typed as "fault NAME" while it runs:
${Object.entries(FAULTS)
  .map(([route, faults]) => `  ${route}: ${faults.join(', ')}`)
  .join('\n')}`;

async function listDevices(options: JsonOption): Promise<void> {
  const { findReaders, findSerialPorts } = await import('../../daemon/signers/discover.js');
  const orSayWhy = (what: string) => (error: unknown) => {
    if (!(error instanceof Failure)) throw error;
    note(`Cannot look for ${what}: ${error.message}`);
    return [];
  };
  const found = [
    ...(await findSerialPorts().catch(orSayWhy('serial ports'))),
    ...(await findReaders().catch(orSayWhy('card readers'))),
  ];
  const rows = found.map(({ type, target, description, problem }) => [type, target, description, problem ?? '']);
  const none = 'No USB serial port or card reader was found. To try a route without one: `bunkerd device emulate nsd`.';
  await reportList(options, found, rows, none);
}

function registerUnderKey(key: Command): void {
  dataCommand(key, 'attach <name> <route> [target]', 'Add an identity whose key is on a device or another signer')
    .option('--aid <hex>', 'the applet to select on a smartcard (default: select none)')
    .addHelpText('after', ROUTES_HELP)
    .action(async (name: string, route: string, target: string | undefined, options: JsonOption & { aid?: string }) =>
      (await import('../device/attach.js')).attachKey(name, routeName(route), target, options),
    );

  dataCommand(key, 'limits [name]', 'Show or set what a key refuses before anyone is asked')
    .option('--kinds <ranges>', 'the kinds that it signs, such as 1,7,30000-39999')
    .option('--event-bytes <n>', 'the event as JSON, and the text to encrypt', wholeNumber(1))
    .option('--content-bytes <n>', "the event's content", wholeNumber(0))
    .option('--tags <n>', 'the number of tags', wholeNumber(0))
    .option('--tag-fields <n>', 'the fields in one tag', wholeNumber(0))
    .option('--tag-bytes <n>', 'one field of a tag', wholeNumber(0))
    .option('--total-tag-bytes <n>', 'all the fields of all the tags', wholeNumber(0))
    .option('--nfc', 'refuse text that is not in Unicode form NFC')
    .option('--no-nfc', 'take any well-formed text')
    .option('--reset', "go back to the route's limits first")
    .action(onDemand(() => import('../device/attach.js'), 'keyLimits'));
}

async function verifyFolder(folder: string, options: JsonOption): Promise<void> {
  const files = (await import('../../tools/fixtures.js')).verifyFixtures(folder);
  const count = (result: string) => files.filter((file) => file.result === result).length;
  const [passed, failed, notApplicable] = [count('passed'), count('failed'), count('not-applicable')];
  const rows = files.map(({ result, file, reason }) => [result, reason ? `${file}: ${reason}` : file]);
  const summary = `${passed} passed, ${failed} failed, ${notApplicable} not applicable`;
  report(options, { passed, failed, notApplicable, files }, ...(await table(rows)), summary);
  if (failed > 0) process.exitCode = 1;
}

export function register(program: Command): void {
  const key = program.commands.find((command) => command.name() === 'key');
  if (!key) throw new Error('the key command must be registered first');
  registerUnderKey(key);

  const device = program.command('device').description('Find and emulate signing devices, and talk to a QR vault');

  dataCommand(device, 'list', 'List the USB serial ports and card readers').action(listDevices);

  dataCommand(device, 'emulate <route>', "Run an emulator of a route's device, with a throw-away key")
    .option('--manual', 'wait for "approve" or "reject" to be typed, instead of approving')
    .option('--fault <name>', 'misbehave in this way')
    .option('--seed <text>', 'derive the key from this text, to get the same one again')
    .option('--port <path>', "where a serial emulator's port appears (default: a temporary folder)")
    .option('--fast', "leave out the real device's pauses")
    .addHelpText('after', FAULTS_HELP)
    .action(async (route: string, options: EmulateFlags) =>
      (await import('../device/emulate.js')).emulate(routeName(route), options),
    );

  const qr = device.command('qr').description('Carry an approved request to an air-gapped vault, and its answer back');

  dataCommand(qr, 'show [id]', "Draw a request's QR code, or print its text into a pipe")
    .option('--animated', 'use frames even where one code would fit')
    .action(onDemand(() => import('../device/qr.js'), 'showQr'));

  dataCommand(qr, 'answer', "Read the vault's answer: pasted, typed by a scanner, or piped from zbarcam").action(
    onDemand(() => import('../device/qr.js'), 'answerQr'),
  );

  const request = program.command('request').description('Check a v0 signing request, offline');
  dataCommand(request, 'check <file>', 'Validate a request (- for standard input), and print its review and digests')
    .option('--route <route>', "check against this route's limits (default: the request's own, or else qr)", routeName)
    .option('--pubkey <npub>', "the signer's key, which a device's wire form leaves out")
    .option('--key <name>', 'take the key, the route and the limits from this identity')
    .action(onDemand(() => import('../device/check.js'), 'checkRequest'));

  const fixture = program.command('fixture').description("Run nSealr's test vectors against bunkerd's codecs");
  dataCommand(fixture, 'verify <dir>', 'Report which vectors pass, fail and do not apply').action(verifyFolder);
}
