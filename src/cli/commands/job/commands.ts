import { type Command, Option } from 'commander';
import { collect, onDemand } from '../../options.js';
import type { Data, FetchFlags } from './fetch.js';
import { jobCommand, milliseconds } from './flags.js';

export function register(program: Command): void {
  jobCommand(program, 'sign', 'Sign the JSON templates on standard input, and print each event on a line').action(
    onDemand(() => import('./sign-each.js'), 'signEach'),
  );

  // One list for the three flags, since their order counts.
  const data: Data[] = [];
  const add = (flag: Data['flag']) => (value: string) => void data.push({ flag, value });
  jobCommand(program, 'fetch <url>', 'Make a signed HTTP request, and print the response, as curl does')
    .option('--agent-key <name>', 'sign with this agent key (default: the identity, by NIP-98)')
    .option('--signature-key', "send the agent key's public half along, in Signature-Key")
    .option('-X, --request <method>', 'the method (default: GET, or POST with a body)')
    .option('-H, --header <header>', 'a header, as "Name: value", or @FILE with one to a line; repeat it', collect)
    .option('-d, --data <data>', 'the body, or @FILE, or @- for standard input', add('data'))
    .option('--data-binary <data>', 'the same, with a file sent byte for byte', add('binary'))
    .option('--data-raw <data>', 'the same, with no meaning for @', add('raw'))
    .option('-i, --include', 'print the status and the headers before the body')
    .option('-I, --head', 'ask for the headers alone, and print them')
    .option('-o, --output <file>', 'write to this file; - is standard output, even for bytes on a terminal')
    .option('-f, --fail', 'at a status of 400 or more, print no body and exit with 22')
    .option('--fail-with-body', 'the same, but print the body')
    .option('-L, --location', 'follow redirects, signing each afresh (the default)')
    .option('--no-location', 'print a redirect, and do not follow it')
    .option('-m, --max-time <time>', 'give up on the request after this long, approvals included', milliseconds)
    .option('-s, --silent', 'say nothing of a status of 400 or more')
    .addOption(new Option('-S, --show-error', 'errors are always shown').hideHelp())
    .action(async (url: string, flags: FetchFlags) => (await import('./fetch.js')).fetchAndPrint(url, flags, data));
}
