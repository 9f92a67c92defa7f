import { Box, Text } from 'ink';
import { useMemo, useState } from 'react';
import { QR_CAPACITY, qrLines, qrSize } from '../../core/text/qr.js';
import { hasColor, type Line, paragraph } from '../line.js';
import { type Action, useShell } from '../shell.js';
import { Sheet } from './dialogs.js';
import { Page, Rows, shownKey } from './page.js';

/** The least room for the words beside a code, with the gap before them. */
const BESIDE = 22;
const GAP = 2;

/** The smallest window that shows this code whole. */
function roomFor(code: string): { columns: number; rows: number } {
  const { columns, rows } = qrSize(code, 1);
  return { columns: columns + BESIDE, rows };
}

export function fitsWindow(code: string, window: { columns: number; rows: number }): boolean {
  if (code.length > QR_CAPACITY) return false;
  const { columns, rows } = roomFor(code);
  return columns <= window.columns && rows <= window.rows;
}

interface QrPageProps {
  title: string;
  code: string;
  /** The longest code that this page will show, so that the layout stays still while they change. */
  longest?: string;
  words(width: number): Line[];
  actions: Action[];
  onText?(text: string): void;
}

/** A whole QR code with words beside it, or else how much room it needs. It takes the header's rows if it must. */
export function QrPage({ title, code, longest = code, words, actions, onText }: QrPageProps) {
  const { size, notice } = useShell();
  const [invert, setInvert] = useState(false);
  const needs = useMemo(() => (longest.length > QR_CAPACITY ? undefined : roomFor(longest)), [longest]);
  const fits = needs && needs.columns <= size.columns && needs.rows <= size.rows;
  const bare = fits && needs.rows + 1 > size.body;
  const margin = fits ? Math.min(4, 1 + (bare ? size.rows : size.body) - needs.rows) : 0;
  const picture = useMemo(
    () => (margin > 0 ? qrLines(code, { color: hasColor(), margin, invert }).join('\n') : ''),
    [code, margin, invert],
  );
  const modal = onText !== undefined;

  if (!fits) {
    const why = needs
      ? `The QR code needs a window of ${needs.columns}×${needs.rows}, and this one is ${size.columns}×${size.rows}. Enlarge it, or make the font smaller.`
      : 'This is too long for a QR code.';
    const lines = [...paragraph(why, size.width, 'bad'), [], ...words(size.width)];
    return <Sheet title={title} lines={lines} actions={actions} onText={onText} modal={modal} />;
  }

  const all = hasColor()
    ? actions
    : [...actions, { keys: ['ctrl-t'], label: 'light theme', run: () => setInvert(!invert) }];
  const columns = needs.columns - BESIDE;
  const width = Math.min(60, size.columns - columns - GAP);
  const keys = all.flatMap(({ keys: [key = ''], label }): Line[] =>
    label ? [[['accent', shownKey(key)], ` ${label}`]] : [],
  );
  const foot = bare ? [...notice(width), ...keys] : [];
  const heading: Line = [['accent', title]];
  const beside = [heading, ...words(width)].slice(0, (bare ? size.rows : size.body) - foot.length);
  return (
    <Page actions={all} onText={onText} modal={modal} bare={bare}>
      <Box columnGap={GAP}>
        <Box width={columns} flexShrink={0}>
          <Text wrap="truncate">{picture}</Text>
        </Box>
        <Box flexDirection="column">
          <Rows lines={[...beside, ...foot]} width={width} />
        </Box>
      </Box>
    </Page>
  );
}
