import { Argument, type Command } from 'commander';

/** What may be typed as an argument, or as an option's value. */
interface Values {
  choices: readonly string[];
  files: boolean;
}

interface Word {
  name: string;
  description: string;
}

/** One command, such as `bunkerd key new`, and everything that may follow it. */
interface Place {
  path: string;
  commands: Word[];
  /** `values` is absent for an option that takes none. */
  options: (Word & { values?: Values })[];
  values: Values;
}

const namesFile = (text: string) => /\b(file|dir|folder|path|target)\b/i.test(text);
const firstLine = (text: string) => text.split('\n')[0] ?? '';

function placesOf(command: Command, path = command.name()): Place[] {
  const help = command.createHelp();
  const commands = help.visibleCommands(command);
  const place: Place = {
    path,
    commands: commands.map((it) => ({ name: it.name(), description: firstLine(help.subcommandDescription(it)) })),
    options: help.visibleOptions(command).map((option) => ({
      name: option.long ?? option.short ?? '',
      description: firstLine(option.description),
      values:
        option.required || option.optional
          ? { choices: option.argChoices ?? [], files: namesFile(option.flags) }
          : undefined,
    })),
    values: {
      choices: command.registeredArguments.flatMap((argument) => argument.argChoices ?? []),
      files: command.registeredArguments.some((argument) => namesFile(argument.name())),
    },
  };
  return [place, ...commands.flatMap((it) => placesOf(it, `${path} ${it.name()}`))];
}

const quote = (text: string) => `'${text.replaceAll("'", `'\\''`)}'`;
const quoteFish = (text: string) => `'${text.replace(/['\\]/g, '\\$&')}'`;
const subcommandPaths = (places: Place[]) => places.slice(1).map((place) => place.path);

/** For bash and zsh: sets `place` from `$typed`, then `offers` and `files` from `place`, `last` and `current`. */
function lookUp(places: Place[], show: (word: Word) => string): string {
  const set = (words: Word[], values?: Values) => {
    const choices = (values?.choices ?? []).map((name) => ({ name, description: '' }));
    return `offers=(${[...words, ...choices].map((word) => quote(show(word))).join(' ')})${values?.files ? ' files=1' : ''}`;
  };
  const cases = places.flatMap(({ path, commands, options, values }) => [
    ...options.flatMap((it) => (it.values ? [`${quote(`${path}|${it.name}|`)}*) ${set([], it.values)} ;;`] : [])),
    `${quote(`${path}|`)}*'|-'*) ${set(options)} ;;`,
    `${quote(`${path}|`)}*) ${set(commands, values)} ;;`,
  ]);
  return `  local place=bunkerd word files=
  local -a offers
  for word in "\${typed[@]}"; do
    case "$place $word" in
      ${subcommandPaths(places).map(quote).join('|')}) place="$place $word" ;;
    esac
  done
  case "$place|$last|$current" in
    ${cases.join('\n    ')}
  esac`;
}

const bash = (places: Place[]) => `_bunkerd() {
  local current="\${COMP_WORDS[COMP_CWORD]}" last="\${COMP_WORDS[COMP_CWORD-1]}"
  local -a typed=("\${COMP_WORDS[@]:1:COMP_CWORD-1}")
${lookUp(places, (word) => word.name)}
  COMPREPLY=($(compgen -W "\${offers[*]}" -- "$current"))
  if [[ $files ]]; then compopt -o default 2>/dev/null; fi
  return 0
}
complete -F _bunkerd bunkerd
`;

const describeZsh = ({ name, description }: Word) => name.replaceAll(':', '\\:') + (description && `:${description}`);

const zsh = (places: Place[]) => `#compdef bunkerd
_bunkerd() {
  local current="\${words[CURRENT]}" last="\${words[CURRENT-1]}"
  local -a typed=("\${(@)words[2,CURRENT-1]}")
${lookUp(places, describeZsh)}
  _describe bunkerd offers || { [[ -n $files ]] && _files }
}
# Loaded from $fpath, this file is the function's body. Sourced, it registers the function.
if [[ \${funcstack[1]} == _bunkerd ]]; then _bunkerd "$@"; else compdef _bunkerd bunkerd; fi
`;

function fish(places: Place[]): string {
  const offer = ({ choices, files }: Values) =>
    `${files ? ' -F' : ' -f'}${choices.length > 0 ? ` -a ${quoteFish(choices.join(' '))}` : ''}`;
  const lines = places.flatMap(({ path, commands, options, values }) =>
    [
      offer(values),
      ...commands.map(({ name, description }) => ` -a ${name} -d ${quoteFish(description)}`),
      ...options.map(({ name, description, values }) => {
        const flag = name.startsWith('--') ? `-l ${name.slice(2)}` : `-s ${name.slice(1)}`;
        return ` ${flag}${values ? ` -r${offer(values)}` : ''} -d ${quoteFish(description)}`;
      }),
    ].map((rest) => `complete -c bunkerd -n '__bunkerd_at "${path}"'${rest}`),
  );
  return `function __bunkerd_at
  set -l place bunkerd
  for word in (commandline -opc)[2..]
    if contains -- "$place $word" ${subcommandPaths(places).map(quoteFish).join(' ')}
      set place "$place $word"
    end
  end
  test "$place" = "$argv[1]"
end
${lines.join('\n')}
`;
}

const WRITERS = { bash, zsh, fish };
type Shell = keyof typeof WRITERS;

/** Read from the program's own definition, so that it cannot drift from `--help`. */
export const completionScript = (program: Command, shell: Shell): string => WRITERS[shell](placesOf(program));

export function register(program: Command): void {
  program
    .command('completions')
    .description('Print the completion script for a shell')
    .addArgument(new Argument('<shell>', 'the shell').choices(Object.keys(WRITERS)))
    .action((shell: Shell) => void process.stdout.write(completionScript(program, shell)));
}
