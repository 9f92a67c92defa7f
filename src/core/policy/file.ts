import { Failure } from '../failure.js';
import { toNpub } from '../nostr/event.js';
import { matchChoice, unquote } from '../text/words.js';
import { type GuardName, parseGuardName } from './guards.js';
import { buildRules, formatRate, type RuleOptions } from './options.js';
import { formatPerm } from './perms.js';
import { describeScope, EFFECTS, isPeerWord, type RuleSpec, withAlso } from './rule.js';

interface PolicyFile {
  rules: RuleSpec[];
  guardsOff: GuardName[];
}

const HEADER = `# A bunkerd policy. Load it with \`bunkerd policy import CLIENT FILE\`.
# Deny beats ask beats allow, in any order. With no rule, a request asks.
`;

/** `also` is no flag: it only carries an older rule through an export and an import. */
type FileOptions = RuleOptions & { also?: string };

const OPTIONS = new Map<string, keyof FileOptions>([
  ['peer', 'peer'],
  ['host', 'host'],
  ['http-method', 'httpMethod'],
  ['path', 'path'],
  ['agent-key', 'agentKey'],
  ['expires', 'expires'],
  ['uses', 'uses'],
  ['rate', 'rate'],
  ['also', 'also'],
]);

function writtenOptions({ peer, host, httpMethod, path, agentKey, expiresAt, uses, rate, also }: RuleSpec): string[] {
  const options: FileOptions = {
    peer: peer && (isPeerWord(peer) ? peer : toNpub(peer)),
    host,
    httpMethod,
    path,
    agentKey,
    expires: expiresAt === undefined ? undefined : new Date(expiresAt).toISOString().replace('.000', ''),
    uses: uses?.toString(),
    rate: rate && formatRate(rate),
    also: also?.join(','),
  };
  return [...OPTIONS].flatMap(([name, key]) => (options[key] ? `${name}=${options[key]}` : []));
}

/** A rule as one line of a policy file. */
export function formatRule(rule: RuleSpec): string {
  const { effect, method, kinds } = rule;
  return [effect, formatPerm({ method, kinds }), ...writtenOptions(rule)].join(' ');
}

/** The command that makes this rule for a client. It cannot give the rule any `also`. */
export function formatRuleCommand(rule: RuleSpec, client: string): string {
  const { effect, method, kinds } = rule;
  const flags = writtenOptions({ ...rule, also: undefined }).map((option) => `--${option.replace('=', ' ')}`);
  return ['bunkerd policy', effect, client, formatPerm({ method, kinds }), ...flags].join(' ');
}

/** The same policy always gives the same text, so that a diff shows only what changed. */
export function formatPolicyFile({ rules, guardsOff }: PolicyFile): string {
  const sections = EFFECTS.toReversed().map((effect) =>
    rules
      .filter((rule) => rule.effect === effect)
      .map((rule) => `${formatRule(rule)}  # ${describeScope(rule)}\n`)
      .sort((a, b) => a.localeCompare(b, 'en', { numeric: true })),
  );
  sections.push(guardsOff.toSorted().map((guard) => `guard ${guard} off\n`));
  return [HEADER, ...sections.map((lines) => lines.join(''))].filter(Boolean).join('\n');
}

function parseOptions(parts: string[]): FileOptions {
  const options: FileOptions = {};
  for (const part of parts) {
    const [, name = '', value = ''] = /^([^=]*)=(.*)$/.exec(part) ?? [];
    const key = OPTIONS.get(matchChoice(name, [...OPTIONS.keys()]) ?? '');
    if (!key) throw new Failure(`"${name}" is not an option. The options are: ${[...OPTIONS.keys()].join(', ')}.`);
    if (key in options) throw new Failure(`"${name}" is given twice. Write a rule for each value.`);
    options[key] = unquote(value);
  }
  return options;
}

function parseLine(line: string, file: PolicyFile, now: number): void {
  const [first = '', ...words] = line.split(' ');
  const verb = matchChoice(first, [...EFFECTS, 'guard']);
  if (verb === 'guard') {
    const [name = '', word = ''] = words;
    const state = matchChoice(word, ['on', 'off']);
    if (words.length !== 2 || !state) throw new Failure('Write a guard like `guard lists off`.');
    const guard = parseGuardName(name);
    if (state === 'off' && !file.guardsOff.includes(guard)) file.guardsOff.push(guard);
    return;
  }
  // The line is not quoted: this may be the wrong file altogether, and hold a key or a passphrase.
  if (!verb) throw new Failure('A line starts with allow, ask, deny or guard, and a comment with #.');
  const [perms = '', ...options] = words.join(' ').split(/ (?=[a-z][\w-]* ?=)/i);
  const { also, ...flags } = parseOptions(options);
  const rules = buildRules(verb, perms, flags, now);
  file.rules.push(...(also === undefined ? rules : rules.map((rule) => withAlso(rule, also))));
}

/** Every line must be understood: one that was skipped could have been a deny rule. */
export function parsePolicyFile(text: string, now: number): PolicyFile {
  // A failed `export > FILE` leaves an empty file, and importing that would remove every deny rule.
  if (text.trim() === '') {
    throw new Failure('The policy file is empty. To remove every rule, import one that holds only a # comment.');
  }
  const file: PolicyFile = { rules: [], guardsOff: [] };
  // Editors and web pages bring in full-width forms, odd spaces and characters that draw nothing.
  const lines = text
    .normalize('NFKC')
    .replace(/\p{Cf}/gu, '')
    .split(/\r\n|[\n\r\u0085\u2028\u2029]/);
  for (const [index, raw] of lines.entries()) {
    const line = raw.replace(/#.*/, '').replace(/\s+/g, ' ').trim();
    try {
      if (line) parseLine(line, file, now);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      throw new Failure(`Line ${index + 1} of the policy file: ${error.message} Nothing was changed.`);
    }
  }
  return file;
}
