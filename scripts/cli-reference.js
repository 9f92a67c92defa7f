// Writes the commands' part of docs/cli.md from the program's own help. With --check, fails if the page differs.
import { readFileSync, writeFileSync } from 'node:fs';
import { buildProgram } from '../dist/cli/program.js';

const PAGE = new URL('../docs/cli.md', import.meta.url);
const MARK = '<!-- From here on, `node scripts/cli-reference.js` writes this page. -->';

/** @param {import('commander').Command} command @param {string[]} parents @returns {string[]} */
function sections(command, parents) {
  const path = [...parents, command.name()];
  let help = '';
  command.configureOutput({
    getOutHelpWidth: () => 100,
    getOutHasColors: () => false,
    writeOut: (text) => {
      help += text;
    },
  });
  command.outputHelp();
  const own = `${path.length > 2 ? '###' : '##'} \`${path.join(' ')}\`\n\n\`\`\`text\n${help.trimEnd()}\n\`\`\`\n`;
  return [own, ...command.commands.flatMap((subcommand) => sections(subcommand, path))];
}

const page = readFileSync(PAGE, 'utf8');
const fresh = [`${page.split(MARK)[0]}${MARK}\n`, ...sections(await buildProgram(), [])].join('\n');
if (!process.argv.includes('--check')) writeFileSync(PAGE, fresh);
else if (fresh !== page) {
  console.error('docs/cli.md differs from --help. Run: node scripts/cli-reference.js');
  process.exitCode = 1;
}
