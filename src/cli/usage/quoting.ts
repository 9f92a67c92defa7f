/** What can follow a number in a length of time or a date. */
const REST_OF_TIME =
  /^(?:(?:sec(?:ond)?|min(?:ute)?|h(?:ou)?r|day|w(?:ee)?k|mo(?:nth)?|y(?:ea)?r)s?|ms|[smhdwy]|ago|[ap]m|utc|\d+(?:ms|mo|[smhdwy]|[ap]m)?|\d\d?:[\d:]+)$/i;

/**
 * For a command that has failed: a hint, if the shell seems to have split a value at its spaces. Only a time is
 * repeated, since other words could be a passphrase.
 */
export function quotingHint(args: string[], tooMany: boolean): string | undefined {
  for (const [at, arg] of args.entries()) {
    const [option = '', ...words] = [...arg.split(/(?<=^--[\w-]+)=/), ...args.slice(at + 1)];
    const [value = '', ...after] = words;
    if (!/^--[\w-]+$/.test(option) || !/^(?:\d[\w:./-]{0,15}|an?|last|next|today|yesterday|tomorrow)$/i.test(value))
      continue;
    const end = after.findIndex((word) => !REST_OF_TIME.test(word));
    const rest = end < 0 ? after : after.slice(0, end);
    // Bare numbers may be arguments of their own.
    if (rest.some((word) => /\D/.test(word))) {
      return `A value with spaces needs quotes: ${option} "${[value, ...rest].join(' ')}"`;
    }
  }
  if (!tooMany) return undefined;
  if (args[0] === 'fetch' && args.includes('--json'))
    return 'Here --json is for the output. A JSON body goes after -d.';
  if (args[0] === 'key' && args[1] === 'import')
    return 'A file is read from standard input: bunkerd key import NAME < FILE';
  return 'If a name or a value has spaces, put it in straight quotes: "like this".';
}
