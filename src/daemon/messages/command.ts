// What an approver's message asks for. Whatever is not plainly one command is none.

export type Command =
  /** `code` is in capitals, and missing when the word came alone. */
  | { verb: 'yes' | 'no'; code?: string }
  /** `names` are the ways to read what follows the word, as typed first. */
  | { verb: 'suspend'; names: string[] }
  | { verb: 'pending' | 'lock' | 'help' };

/** Far more than a command needs, and it bounds the work of the patterns below. */
const MAX_LENGTH = 300;

/** What a messenger adds to a reply: the lines that it quotes, and its reference to the message that it answers. */
const QUOTED = /^(?:>|nostr:(?:nevent|note)1\w+$)/i;
const INVISIBLE = /[\p{Default_Ignorable_Code_Point}\p{Emoji_Modifier}]/gu;
const QUOTES = /["'`*‘’‚“”„«»‹›「」]/g;
/** Any other picture may mean doubt, or no. */
const AGREEING = /[👍👌✅✔☑🆗🙏🙂😊😀😃😄😁❤💜🧡💚🤙🫡🫂🚀⚡🎉🔥🔒]/gu;
const PICTURES = /\p{Extended_Pictographic}/gu;
/** As in a name that was copied from one of our messages. */
const BRACKETED = /\[([.:])\]/g;
const DOUBT = /[?¿؟‽~]|\.\./;
const STOPS = /[.,:;!¡。、।]/g;
const COURTESY = /^(?:please|pls) | (?:please|pls|thanks|thank you|thx)$/g;

function ownWords(text: string): string {
  const lines = text
    .normalize('NFKC')
    .replace(INVISIBLE, '')
    .split(/[\n\r\u2028\u2029]/);
  const own = lines.map((line) => line.trim()).filter((line) => !QUOTED.test(line));
  return own.join(' ').replace(/\s+/g, ' ').trim().replace(/^\//, '');
}

function plain(words: string, pictures: RegExp): string {
  const bare = words.toLowerCase().replace(QUOTES, '').replace(pictures, ' ').replace(STOPS, ' ');
  return bare.replace(/ +/g, ' ').trim().replace(COURTESY, '');
}

/** A code may be typed with a space or a dash before its digits. */
function answer(verb: 'yes' | 'no', words: string): Command | undefined {
  const [, said, letters, digits] = /^(yes|no)(?: ([a-z]+)[ \p{Pd}]?(\d[a-z\d]*))?$/u.exec(words) ?? [];
  if (said !== verb) return undefined;
  return letters ? { verb, code: `${letters}${digits}`.toUpperCase() } : { verb };
}

export function parseCommand(text: string): Command | undefined {
  const words = ownWords(text);
  if (words.length > MAX_LENGTH) return undefined;
  const loosely = plain(words, PICTURES);
  const asked = loosely.replace(/ ?\?+$/, '');
  if (asked === 'pending' || asked === 'help') return { verb: asked };
  if (words === '?') return { verb: 'help' };

  const suspended = /^["'‘“„«]?(?:please )?suspend\b[:,]? ?(.*)$/i.exec(words)?.[1];
  if (suspended !== undefined) {
    const bare = suspended
      .replace(BRACKETED, '$1')
      .replace(PICTURES, '')
      .replace(/^[ "'‘“„«]+|[ .!。"'’”“»]+$/g, '');
    return { verb: 'suspend', names: bare === '' ? [] : [...new Set([suspended, bare])] };
  }
  if (DOUBT.test(words)) return undefined;
  if (loosely === 'lock') return { verb: 'lock' };
  return answer('no', loosely) ?? answer('yes', plain(words, AGREEING));
}
