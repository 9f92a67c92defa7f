import type { Command } from 'commander';
import { dataCommand, onDemand } from '../../options.js';

const actions = () => import('./actions.js');

const CLAIMS = 'such as decision,by,tags.0; event, approval and all stand for several';

const names = (text: string, earlier: string[] = []) => [...earlier, ...(text.match(/[^\s,;"'“”‘’]+/g) ?? [])];

export function register(program: Command): void {
  const receipt = program.command('receipt').description('Prove one record to someone, without showing the rest');

  dataCommand(receipt, 'issue <id>', "Print an SD-JWT for a record: its number, or a request's or an event's id")
    .option('--disclose <claims>', `only these claims, ${CLAIMS}`, names)
    .option('--holder <jwk>', 'a file with the public key that may bind it to an audience')
    .option('--anyway', 'for an unsigned record, or one after tampering; the receipt says so')
    .action(onDemand(actions, 'issue'));

  dataCommand(receipt, 'key', 'Print the public key that receipts are checked with, as a JWK').action(
    onDemand(actions, 'printKey'),
  );

  dataCommand(receipt, 'present <file>', 'Print the receipt with only the chosen claims; it needs no home')
    .requiredOption('--disclose <claims>', `the claims to keep, ${CLAIMS}`, names)
    .option('--holder <jwk>', "a file with the holder's private key, to bind it with")
    .option('--aud <audience>', 'whom the binding is for')
    .option('--nonce <nonce>', 'the nonce that they gave you')
    .action(onDemand(actions, 'presentFile'));

  dataCommand(receipt, 'verify <file>', "Check a receipt, or another issuer's SD-JWT; it needs no home")
    .option('--jwk <file>', "the issuer's public key, or a JWK set")
    .option('--audit-key <key>', "the bunker's audit key, in place of --jwk or beside it")
    .option('--aud <audience>', 'demand a key binding for this audience')
    .option('--nonce <nonce>', 'and with this nonce')
    .option('--max-age <time>', 'demand a key binding no older than this, such as 10m')
    .option('--at <time>', 'judge it as of this time, and not now')
    .action(onDemand(actions, 'verifyFile'));
}
