// Measuring, cutting and wrapping text that has been through `visible`.
import stringWidth from 'string-width';

const ASCII = /^[\x20-\x7e]*$/;

// Close to a grapheme cluster, but bounded in length. Intl.Segmenter is too slow for a megabyte of text.
const CLUSTER =
  /\p{RI}{2}|.(?:[\p{M}\p{Emoji_Modifier}\u200c\u{e0020}-\u{e007f}]|\u200d\p{Extended_Pictographic}?){0,12}/gsu;

/** Longer runs, such as keys and links, are broken at the edge rather than moved to the next row. */
const LONGEST_WORD = 24;

const widths = new Map([['\ufe0f', 1]]);

/**
 * The most columns that any terminal gives the text. One draws a joined emoji as a single picture and another as all
 * of its parts, and a line laid out for the first would lose its end on the second.
 */
export function widest(text: string): number {
  if (ASCII.test(text)) return text.length;
  let total = 0;
  for (const character of text) {
    let width = widths.get(character);
    if (width === undefined) {
      width = /[\p{Mn}\p{Me}\p{Cf}]/u.test(character) ? 0 : Math.max(1, stringWidth(character));
      widths.set(character, width);
    }
    total += width;
  }
  return total;
}

/** Where the longest run from `start` that fits ends. */
function fitEnd(text: string, start: number, columns: number): number {
  if (ASCII.test(text.slice(start, start + columns + 1))) return Math.min(text.length, start + columns);
  let end = start;
  let room = columns;
  CLUSTER.lastIndex = start;
  for (let match = CLUSTER.exec(text); match; match = CLUSTER.exec(text)) {
    room -= widest(match[0]);
    if (room < 0) break;
    end = CLUSTER.lastIndex;
  }
  return end;
}

/** Ends in an ellipsis if anything was cut. */
export function clip(text: string, columns: number): string {
  if (columns < 1) return '';
  return fitEnd(text, 0, columns) === text.length ? text : `${text.slice(0, fitEnd(text, 0, columns - 1))}…`;
}

export function pad(text: string, columns: number): string {
  const clipped = clip(text, columns);
  return clipped + ' '.repeat(Math.max(0, columns - (ASCII.test(clipped) ? clipped.length : stringWidth(clipped))));
}

/** Breaks after a space where there is one near the edge. Joined together, the rows are the text again. */
export function wrap(text: string, columns: number): string[] {
  const rows: string[] = [];
  let start = 0;
  do {
    let end = fitEnd(text, start, columns);
    if (end === start) end += (text.codePointAt(start) ?? 0) > 0xffff ? 2 : 1;
    const space = end < text.length ? text.slice(start, end).lastIndexOf(' ') : -1;
    if (space > 0 && end - start - space <= LONGEST_WORD) end = start + space + 1;
    rows.push(text.slice(start, end));
    start = end;
  } while (start < text.length);
  return rows;
}
