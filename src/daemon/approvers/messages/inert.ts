// A messenger turns addresses into links, and fetches previews, pictures and the notes that a text refers to. So in
// others' text, the character that would make one is put in brackets: `https[:]//example[.]com`.

const BECH32 = 'npub|nprofile|nevent|note|naddr|nrelay|nembed|noffer|ndebit|lnurl|lno|ln(?:bc|tb)\\w{0,24}';

const ACTIVE = new RegExp(
  [
    // A scheme, a host name and an IP address.
    String.raw`(?<=\p{L}\d{0,9}):(?=[\p{L}\p{N}/?])`,
    String.raw`(?<=[\p{L}\p{M}\p{N}\p{So}_-])[.．｡](?=\p{L}[\p{L}\p{M}\p{N}-])`,
    '(?<=[a-z0-9])。(?=[a-z]{2})',
    String.raw`(?<=\d\.\d{1,3})\.(?=\d{1,3}\.\d)`,
    // References and invoices work without their scheme.
    `(?<=${BECH32})1(?=[02-9ac-hj-np-z]{20})`,
    // Markdown's links, and HTML.
    String.raw`(?<=\]\({0,9})\(`,
    '<(?=[a-z!/])',
    // Our own line, or one that looks like it.
    String.raw`(?<=\byes)\s(?=\s{0,99}(?:\S{0,20}\d|\S{1,20}\s{0,99}$))`,
    // What is already in brackets gets another pair, so that two texts never look the same.
    String.raw`(?<=\[)[:.．｡。1(<\s](?=\])`,
  ].join('|'),
  'giu',
);

/** For one line that is already `visible`. */
export const inert = (line: string): string => line.replace(ACTIVE, '[$&]');
