// Text from clients, relays and devices passes through here before a terminal or a log gets it.

/** Printable ASCII, and the marks that we put around names. Such text hides nothing, and has a column for each character. */
export const isPlain = (text: string): boolean => /^[\x20-\x7e“”…]*$/.test(text);

// Controls, format characters, unassigned and private code points, and whatever else draws nothing or looks like a
// space. The no-break and ideographic spaces are ordinary in French and Japanese, so they stay.
const HIDDEN = String.raw`(?![ \u00a0\u3000])[\p{C}\p{Z}\p{Default_Ignorable_Code_Point}\u2800\ufffc\u{1d159}]`;

const JOINING_SCRIPTS = 'Arab Syrc Deva Beng Guru Gujr Orya Taml Telu Knda Mlym Sinh Mymr Khmr'.split(' ');
const JOINING = `[${JOINING_SCRIPTS.map((script) => String.raw`\p{scx=${script}}`).join('')}]`;
const EMOJI = String.raw`\p{Extended_Pictographic}[\p{Emoji_Modifier}\ufe0e\ufe0f]?`;

/** Hidden characters with an honest use, in the only places where they have it. */
const MEANINGFUL = [
  // The flags of England, Scotland and Wales. Any other run of tag characters is smuggled text.
  String.raw`\u{1f3f4}\u{e0067}\u{e0062}(?:\u{e0065}\u{e006e}\u{e0067}|\u{e0073}\u{e0063}\u{e0074}|\u{e0077}\u{e006c}\u{e0073})\u{e007f}`,
  String.raw`${EMOJI}(?:\u200d${EMOJI}){0,3}`,
  String.raw`[#*0-9]\ufe0f\u20e3`,
  // Persian and the Indic scripts spell with joiners.
  String.raw`[\u200c\u200d](?<=${JOINING}.)(?=${JOINING})`,
].join('|');

// A mark with nothing to sit on lands on our own text, and a tall stack of marks paints over other lines.
const STRAY_MARK = String.raw`\p{M}(?<=^.|\p{M}{5})`;

let suspects: RegExp | undefined;

function replaceHidden(text: string, spell: (character: string) => string): string {
  if (isPlain(text)) return text;
  suspects ??= new RegExp(`(${MEANINGFUL})|${HIDDEN}|${STRAY_MARK}`, 'gu');
  return text.replace(suspects, (match, meaningful?: string) => meaningful ?? spell(match));
}

const NAMED: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

function spellOut(character: string): string {
  const code = character.codePointAt(0) ?? 0;
  const hex = code.toString(16);
  return NAMED[character] ?? (code < 0x100 ? `\\x${hex.padStart(2, '0')}` : `\\u{${hex}}`);
}

/** One line in which nothing is interpreted or hidden: ESC reads `\x1b`, and a bidi override `\u{202e}`. */
export const visible = (text: string): string => replaceHidden(text, spellOut);

export const visibleLines = (text: string): string[] => text.split('\n').map(visible);

const jsonEscape = (character: string): string =>
  character.replace(/[\s\S]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);

/** JSON that is safe to print. It parses to the same value: the characters that `visible` spells out are escaped. */
export function safeJson(value: unknown, indent?: number): string {
  const lines = (JSON.stringify(value, null, indent) ?? 'null').split('\n');
  return lines.map((line) => replaceHidden(line, jsonEscape)).join('\n');
}

/** `visible`, cut to about `length` characters with an ellipsis. For labels, where the whole is shown elsewhere. */
export function visibleStart(text: string, length: number): string {
  const characters = Array.from(visible(text.slice(0, 2 * length + 2)));
  if (characters.length <= length) return characters.join('');
  return `${visible(characters.slice(0, length - 1).join(''))}…`;
}

export const SHORT_KEY_LENGTH = 8;

/** Enough of a key to tell apps apart, and a prefix that commands accept for CLIENT. */
export const shortKey = (pubkey: string): string => visible(pubkey.slice(0, SHORT_KEY_LENGTH));

export interface Named {
  name: string;
  namedBy: 'app' | 'owner' | 'nobody';
  pubkey: string;
}

/** A name that the app chose stands in quotes, which it cannot close. Only the owner's names go bare. */
export function clientName({ name, namedBy }: Omit<Named, 'pubkey'>, length = 40): string {
  if (namedBy === 'nobody' || name === '') return 'unnamed app';
  if (namedBy === 'owner') return visibleStart(name, length);
  return `“${visibleStart(name.replace(/["“”„‟″＂❝❞〝〞ˮ]/g, "'"), length)}”`;
}

/** Such as `“Damus” (its own claim) 3bf0c63f`. */
export function clientLabel(client: Named, length?: number): string {
  return `${clientName(client, length)}${client.namedBy === 'app' ? ' (its own claim)' : ''} ${shortKey(client.pubkey)}`;
}
