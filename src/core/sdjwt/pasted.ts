// Tokens and keys as people pass them on: wrapped and quoted by a mail program, fenced by a chat, or amid other text.

import { Failure } from '../failure.js';
import { unwrapped } from '../text/decode.js';
import { parseJson } from '../text/json.js';

/** Without invisible characters, the `>` of a reply, and the soft breaks of quoted-printable or of a shell. */
export const withoutMailMarks = (text: string): string =>
  unwrapped(text.replace(/\r\n?/g, '\n'))
    .replace(/\p{Cf}/gu, '')
    .replace(/^[> \t]+/gm, '')
    .replace(/[=\\]\n/g, '');

/** How `{` begins in base64url. */
const JWT_START = /(?<![\w-])(?:eyJ|eyA|ewo|ew0)/;
/** As in `~Bob` or `~/key.jwk`. A token's own is followed by a disclosure, a JWT or nothing. */
const TILDE_IN_PROSE = /(?<=[\s/(])~(?!W[wy]|e[wy])(?=[\w/])/g;
const CLOSERS = `"'\`”’»>)\\],;`;
/** After the last `~`: whatever touches it, the start of a JWT, or what is too long to be a word. */
const GOES_ON = new RegExp(`^[^\\s${CLOSERS}]|^\\s*(?:e[wy][JAo0]|\\S?[\\w.-]{30})`);
const CLOSING = new RegExp(`[${CLOSERS}]`);

/** A Key Binding JWT has no mark at its end, so it runs to a closing quote, or to the blank line after its signature. */
function lastPart(tail: string): string {
  if (!GOES_ON.test(tail)) return '';
  const [open = ''] = tail.split(CLOSING, 1);
  const blank = /\n\s*\n/g;
  blank.lastIndex = open.indexOf('.', open.indexOf('.') + 1) + 1;
  return open.slice(0, blank.exec(open)?.index) || tail;
}

/** The compact token in a text, or in what `--json` printed. Only white space is taken from inside it. */
export function tokenIn(given: string): string {
  const text = withoutMailMarks(given).replace(TILDE_IN_PROSE, ' ');
  const { token } = Object(parseJson(text));
  if (typeof token === 'string') return token;
  const [start, end] = [text.search(JWT_START), text.lastIndexOf('~') + 1];
  if (start < 0) {
    throw new Failure(
      text.includes('"kty"')
        ? 'That is a key, and not a token. The token goes first, and the key after --jwk.'
        : 'There is no SD-JWT here, or its start is missing. One begins with eyJ, and has a ~ after each part.',
    );
  }
  if (end <= start) throw new Failure('The token has no ~, so it is a plain JWT or was cut short. Copy all of it.');
  return (text.slice(start, end) + lastPart(text.slice(end))).replace(/\s+/g, '');
}
