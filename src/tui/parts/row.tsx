import { Text, Transform } from 'ink';
import { type Line, paint } from '../line.js';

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
