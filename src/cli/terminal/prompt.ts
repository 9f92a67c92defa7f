import { openSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { ReadStream } from 'node:tty';
import { Failure } from '../../core/failure.js';

/** Whether there is someone to ask. Standard input may still be a pipe, as when a key is piped in. */
export const canAsk = (): boolean => process.stderr.isTTY === true;

function openTerminal(): ReadStream {
  if (process.stdin.isTTY) return process.stdin;
  try {
    return new ReadStream(openSync('/dev/tty', 'r'));
  } catch {
    throw new Failure('There is no terminal to ask on.');
  }
}

/** Lines typed or pasted ahead of their question. */
const typedAhead: string[] = [];

/** With `hidden`, nothing is echoed. `paste` takes every line that arrives together as one answer. */
export async function ask(question: string, { hidden = false, paste = false } = {}): Promise<string> {
  if (typedAhead.length === 0) {
    const input = openTerminal();
    const output = hidden ? new Writable({ write: (_chunk, _encoding, done) => done() }) : process.stderr;
    const reader = createInterface({ input, output, terminal: true, historySize: 0, prompt: question });
    // Only now, with echo off.
    if (hidden) process.stderr.write(question);
    else reader.prompt();
    reader.on('line', (line) => typedAhead.push(line));
    await new Promise((resolve) => reader.once('line', resolve).once('close', resolve).once('SIGINT', resolve));
    if (paste && reader.line !== '') typedAhead.push(reader.line);
    reader.close();
    if (input !== process.stdin) input.destroy();
    if (hidden || typedAhead.length === 0) process.stderr.write('\n');
  }
  if (typedAhead.length === 0) throw new Failure('Cancelled.');
  return typedAhead.splice(0, paste ? typedAhead.length : 1).join('\n');
}

/** Asks until the answer begins one of `choices`, and returns that choice. Enter alone gives `fallback`. */
export async function choose<Choice extends string>(
  question: string,
  choices: Choice[],
  fallback: Choice,
): Promise<Choice> {
  for (;;) {
    const answer = (await ask(question)).trim().toLowerCase();
    const choice = answer === '' ? fallback : choices.find((it) => it.startsWith(answer));
    if (choice) return choice;
    process.stderr.write(`Answer ${choices.join(' or ')}.\n`);
  }
}

export async function confirm(question: string): Promise<boolean> {
  return (await choose(`${question} [y/N] `, ['yes', 'no'], 'no')) === 'yes';
}
