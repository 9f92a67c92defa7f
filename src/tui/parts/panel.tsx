import { Box, Text, Transform } from 'ink';
import { clip, widest } from '../../core/text/cells.js';
import { type Line, paint, type Tone } from '../line.js';
import { useShell } from '../shell.js';

/** Ink keeps every string that it measures for good, so it measures a space and is given the row as it draws. */
export function Row({ line, width, selected = false }: { line: Line; width: number; selected?: boolean }) {
  return (
    <Transform transform={() => paint(line, width, selected)}>
      <Text> </Text>
    </Transform>
  );
}

export function Rows({ lines, width, selected }: { lines: Line[]; width: number; selected?: number }) {
  return lines.map((line, index) => <Row key={index} line={line} width={width} selected={index === selected} />);
}

/** The columns and rows that a panel's frame takes. */
export const FRAME = { columns: 4, rows: 2 };

interface PanelProps {
  title: string;
  /** At the right of the top edge. */
  note?: string;
  /** At the right of the bottom edge. */
  more?: string;
  tone?: Tone;
  height: number;
  lines: Line[];
  selected?: number;
}

function edge([left, right]: string, width: number, title: string, tone: Tone, note: string, noteTone: Tone): Line {
  const end = note && ` ${clip(note, width / 2)} `;
  const start = title && ` ${clip(title, width - widest(end) - 6)} `;
  const rule = '─'.repeat(Math.max(0, width - 4 - widest(start) - widest(end)));
  return [
    ['faint', `${left}─`],
    [tone, start],
    ['faint', rule],
    [noteTone, end],
    ['faint', `─${right}`],
  ];
}

/** A titled frame across the screen. */
export function Panel({ title, note = '', more = '', tone = 'accent', height, lines, selected }: PanelProps) {
  const { columns, width } = useShell().size;
  const inner = height - FRAME.rows;
  return (
    <Box flexDirection="column" flexShrink={0}>
      <Row line={edge('╭╮', columns, title, tone, note, 'faint')} width={columns} />
      <Box
        flexDirection="column"
        height={inner}
        paddingX={1}
        borderStyle="round"
        borderDimColor
        borderTop={false}
        borderBottom={false}
      >
        <Rows lines={lines.slice(0, inner)} width={width} selected={selected} />
      </Box>
      <Row line={edge('╰╯', columns, '', tone, more, 'accent')} width={columns} />
    </Box>
  );
}
