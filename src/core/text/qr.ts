import { encode } from 'uqr';

/** The bytes that the largest QR code holds. */
export const QR_CAPACITY = 2953;

// Fixed entries of the 256-colour cube: a theme may redefine "black" and "white" as two greys.
const [WHITE_INK, WHITE_PAPER, BLACK_PAPER] = ['\x1b[38;5;231m', '\x1b[48;5;231m', '\x1b[48;5;16m'];
const RESET = '\x1b[49m\x1b[39m';
const SIDE_MARGIN = 2;

interface QrOptions {
  /** Paints the code black on white, whatever the terminal's theme. */
  color: boolean;
  /** Light modules above and below the code. One is the least that scans. */
  margin?: number;
  /** Without colour the text is taken to be lighter than its background. This is for the other case. */
  invert?: boolean;
}

/** The code in half blocks, two modules to a character, with its quiet zone. */
export function qrLines(text: string, { color, margin = 2, invert = false }: QrOptions): string[] {
  const { data, size } = encode(text, { ecc: 'L', border: 0 });
  const inked = (x: number, y: number) => Number((data[y]?.[x] ?? false) === (invert && !color));
  const lines: string[] = [];
  for (let y = -margin; y < size + margin; y += 2) {
    let line = '';
    for (let x = -SIDE_MARGIN; x < size + SIDE_MARGIN; x++) line += ' ▄▀█'[2 * inked(x, y) + inked(x, y + 1)];
    // Many fonts leave a gap between rows of blocks. Behind a full block, white paper closes it.
    const painted = `${WHITE_INK}${BLACK_PAPER}${line.replace(/█+/g, `${WHITE_PAPER}$&${BLACK_PAPER}`)}${RESET}`;
    lines.push(color ? painted : line);
  }
  return lines;
}

export function qrSize(text: string, margin = 2): { columns: number; rows: number } {
  const { size } = encode(text, { ecc: 'L', border: 0, maskPattern: 0 });
  return { columns: size + 2 * SIDE_MARGIN, rows: Math.ceil(size / 2) + margin };
}
