import { Text, type TextProps } from 'ink';
import { clip, widest } from '../../text/cells.js';
import { visible } from '../../text/visible.js';
import { hasColor, type Line, spanParts, TONES } from '../line.js';

/** All text reaches the screen through here, so nothing unescaped or too wide does, whatever a view forgot. */
export function Row({ line, width, selected = false }: { line: Line; width: number; selected?: boolean }) {
  let room = width;
  const spans = line.map((span, index) => {
    const [tone, raw] = spanParts(span);
    const whole = visible(raw);
    const text = clip(whole, room);
    room = text === whole ? room - widest(text) : 0;
    const { color, ...style }: TextProps = selected ? { bold: tone !== 'plain' && tone !== 'faint' } : TONES[tone];
    return (
      <Text key={index} {...style} color={hasColor ? color : undefined}>
        {text}
      </Text>
    );
  });
  return (
    <Text wrap="truncate" inverse={selected}>
      {spans}
      {selected ? ' '.repeat(room) : room === width && ' '}
    </Text>
  );
}

export function Rows({ lines, width, selected }: { lines: Line[]; width: number; selected?: number }) {
  return lines.map((line, index) => <Row key={index} line={line} width={width} selected={index === selected} />);
}
