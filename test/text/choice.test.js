import { Argument, Command, Option } from 'commander';
import { expect, test } from 'vitest';
import { acceptSynonyms } from '../../src/cli/options.ts';
import { matchChoice } from '../../src/core/text/words.ts';

test.each([
  ['CSV', ['jsonl', 'csv'], 'csv'],
  ['JSON Lines', ['jsonl', 'csv'], 'jsonl'],
  [' “Denied” ', ['allow', 'deny'], 'deny'],
  ['disabled', ['on', 'off'], 'off'],
  ['OFF', ['info', 'silent'], 'silent'],
  ['off', ['silent', 'off'], 'off'],
  ['Relay-Down', ['locked', 'relays_down'], 'relays_down'],
  ['nSealr serial', ['nsd', 'nsealr-serial'], 'nsealr-serial'],
  ['o', ['on', 'off'], undefined],
  ['alow', ['allow', 'deny'], undefined],
  ['no', ['allow', 'deny'], undefined],
  ['', ['on', 'off'], undefined],
])('%j among %j is %j', (text, choices, choice) => expect(matchChoice(text, choices)).toBe(choice));

test('flags and arguments take synonyms at any depth, and still refuse other words', () => {
  const program = new Command().exitOverride().configureOutput({ writeErr() {} });
  const inner = program
    .command('outer')
    .command('inner')
    .addArgument(new Argument('<state>').choices(['on', 'off']))
    .addOption(new Option('--decision <decision>').choices(['allow', 'deny']))
    .action(() => {});
  acceptSynonyms(program);
  const run = (...args) => program.parse(['outer', 'inner', ...args], { from: 'user' });
  run('OFF', '--decision', 'denied');
  expect([inner.processedArgs, inner.opts()]).toEqual([['off'], { decision: 'deny' }]);
  expect(() => run('maybe')).toThrow('Allowed choices are on, off.');
});
