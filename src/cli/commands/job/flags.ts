import type { Command } from 'commander';
import type { ConnectOptions } from '../../../client/index.js';
import { parseDuration } from '../../../core/text/duration.js';
import { dataCommand, type JsonOption } from '../../options.js';
import { note } from '../../terminal.js';

export interface JobFlags extends JsonOption {
  uriFile?: string;
  timeout?: number;
  connectTimeout?: number;
}

const HELP = `
The bunker:// URI comes from BUNKERD_URI, or from the file that BUNKERD_URI_FILE names.
Exit codes: 3 denied, 4 timed out, 5 the bunker is unreachable.`;

/** curl takes bare seconds, and so people will write them. */
export const milliseconds = (text: string): number => parseDuration(/^[\d.]+$/.test(text) ? `${text}s` : text);

/** A command that works through a token, and has no home. */
export function jobCommand(program: Command, usage: string, description: string): Command {
  return dataCommand(program, usage, description)
    .option('--uri-file <file>', 'read the bunker:// URI from this file')
    .option('--timeout <time>', 'how long to wait for a decision (default: 5m 10s)', milliseconds)
    .option('--connect-timeout <time>', 'how long the bunker may stay silent (default: 15s)', milliseconds)
    .addHelpText('after', HELP);
}

export const connectOptions = ({ uriFile, timeout, connectTimeout }: JobFlags): ConnectOptions => ({
  uriFile,
  timeoutMs: timeout,
  connectTimeoutMs: connectTimeout,
  onWait: ({ message }) => note(message),
});
