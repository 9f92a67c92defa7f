import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { spawn } from 'node-pty';
import { describe, expect, test } from 'vitest';
import { completionScript } from '../../dist/cli/commands/completions.js';
import { buildProgram } from '../../dist/cli/program.js';
import { Home, onCleanup, until } from '../support/home.js';

const home = new Home();
home.file('precious.backup', '');

function lacks(shell) {
  const missing = spawnSync(shell, ['--version']).status !== 0;
  if (missing) console.warn(`Skipping the ${shell} completions: it is not installed.`);
  return missing;
}

const SHELLS = {
  bash: { args: ['--norc', '--noprofile'], load: (file) => `source ${file}` },
  zsh: { args: ['-f'], load: () => 'fpath=($PWD $fpath); autoload compinit; compinit -u -D' },
  fish: { args: ['--no-config', '--features=no-query-term'], load: (file) => `source ${file}` },
};

describe.each(Object.entries(SHELLS))('%s', (shell, { args, load }) => {
  test.skipIf(lacks(shell))('completes commands, flags, choices and files on a real terminal', async () => {
    const file = home.file(shell === 'zsh' ? '_bunkerd' : `bunkerd.${shell}`, await home.ok('completions', shell));
    home.file('bunkerd', '#!/bin/sh\necho "[$*]"\n');
    execFileSync('chmod', ['+x', join(home.scratch, 'bunkerd')]);
    const env = { PATH: `${home.scratch}:${process.env.PATH}`, HOME: home.scratch, TERM: 'xterm', LANG: 'C.UTF-8' };
    const terminal = spawn(shell, args, { cwd: home.scratch, env, cols: 200 });
    onCleanup(() => terminal.kill('SIGKILL'));
    let screen = '';
    terminal.onData((data) => {
      screen += data;
    });
    const run = async (keys) => {
      screen = '';
      terminal.write(`${keys}\r`);
      return until(() => /\[([a-z][\w .-]+)\]\r/.exec(screen)?.[1], `${shell} to run ${keys}`);
    };
    await run(`${load(file)}; bunkerd loaded`);
    expect(await run('bunkerd serv\tunin\t--us\t')).toBe('service uninstall --user');
    expect(await run('bunkerd log export --decision al\t--format c\t')).toBe(
      'log export --decision allow --format csv',
    );
    expect(await run('bunkerd completions z\t')).toBe('completions zsh');
    expect(await run('bunkerd restore --force prec\t')).toBe('restore --force precious.backup');
    expect(await run('bunkerd doctor prec\t')).toBe('doctor prec');
  });

  test.skipIf(lacks(shell))('follows the program, whatever its descriptions hold', async () => {
    const program = await buildProgram();
    program.command('novel').description('It\'s "new": $(id) `id` \\').option('--brand-new', "it's: [new]");
    const script = completionScript(program, shell);
    expect(script).toMatch(/bunkerd novel.*brand-new/);
    expect(spawnSync(shell, ['-n', home.file('script', script)], { encoding: 'utf8' })).toMatchObject({
      status: 0,
      stderr: '',
    });
  });
});
