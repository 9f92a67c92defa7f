// Draws a terminal's cells as an SVG window.

const CELL = { width: 9, height: 19 };
const MARGIN = { side: 16, top: 44, bottom: 12 };

export const DARK = {
  background: '#1b1d27',
  text: '#d5d8e6',
  palette: ['#1b1d27', '#f2727f', '#8fd18a', '#e6c377', '#7aa2f7', '#c39bf7', '#6fcfe0', '#d5d8e6'],
};

/** Box-drawing characters as paths, since a font's would leave gaps between rows. Each starts from the cell's middle. */
const STROKES = new Map([
  ['─', 'm-4.5 0h9'],
  ['│', 'm0-9.5v19'],
  ['╭', 'm0 9.5v-5q0-4.5 4.5-4.5'],
  ['╮', 'm0 9.5v-5q0-4.5-4.5-4.5'],
  ['╰', 'm0-9.5v5q0 4.5 4.5 4.5'],
  ['╯', 'm0-9.5v5q0 4.5-4.5 4.5'],
]);

/** @param {string} text */
const escapeXml = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);

/**
 * @param {import('@xterm/headless').IBufferCell} cell
 * @param {typeof DARK} theme
 */
function styleOf(cell, theme) {
  /** @param {number} index */
  const colour = (index) => theme.palette[index] ?? (index === 16 ? '#000' : '#fff');
  const ink = cell.isFgDefault() ? theme.text : colour(cell.getFgColor());
  const paper = cell.isBgDefault() ? theme.background : colour(cell.getBgColor());
  const [fill, behind] = cell.isInverse() ? [paper, ink] : [ink, paper];
  return { fill, behind, opacity: cell.isDim() ? 0.55 : 1, weight: cell.isBold() ? 700 : 400 };
}

/**
 * A row's cells in runs of one style, with box drawing apart from text.
 * @param {import('@xterm/headless').IBufferLine} row
 * @param {typeof DARK} theme
 */
function runsOf(row, theme) {
  /** @type {{ key: string, style: ReturnType<typeof styleOf>, start: number, characters: string[] }[]} */
  const runs = [];
  for (let column = 0; column < row.length; column++) {
    const cell = row.getCell(column);
    if (!cell) continue;
    const [style, character] = [styleOf(cell, theme), cell.getChars() || ' '];
    const key = JSON.stringify([style, STROKES.has(character)]);
    const last = runs.at(-1);
    if (last?.key === key) last.characters.push(character);
    else runs.push({ key, style, start: column, characters: [character] });
  }
  return runs;
}

/**
 * @param {import('./terminal.js').Terminal} terminal
 * @param {typeof DARK} theme
 */
export function screenSvg(terminal, theme = DARK) {
  const shapes = terminal.rows.flatMap((row, index) =>
    runsOf(row, theme).flatMap(({ style: { fill, behind, opacity, weight }, start, characters }) => {
      const y = MARGIN.top + index * CELL.height;
      /** @param {number} offset */
      const x = (offset) => MARGIN.side + (start + offset) * CELL.width;
      if (STROKES.has(characters[0] ?? '')) {
        const path = characters.map((it, at) => `M${x(at + 0.5)} ${y + CELL.height / 2}${STROKES.get(it)}`).join('');
        return `<path d="${path}" fill="none" stroke="${fill}" opacity="${opacity}"/>`;
      }
      const size = `width="${characters.length * CELL.width}" height="${CELL.height}"`;
      const words = [...characters.join('\n').matchAll(/[^\s](?:\n?[^\s])*/gu)].map((match) => {
        const at = match.input.slice(0, match.index).split('\n').length - 1;
        return `<tspan x="${x(at)}">${escapeXml(match[0].replaceAll('\n', ''))}</tspan>`;
      });
      return [
        ...(behind === theme.background
          ? []
          : [`<rect x="${x(0)}" y="${y}" ${size} fill="${behind}" shape-rendering="crispEdges"/>`]),
        ...(words.length === 0
          ? []
          : [
              `<text y="${y + 14}" fill="${fill}" opacity="${opacity}" font-weight="${weight}">${words.join('')}</text>`,
            ]),
      ];
    }),
  );
  const width = terminal.emulator.cols * CELL.width + 2 * MARGIN.side;
  const height = terminal.emulator.rows * CELL.height + MARGIN.top + MARGIN.bottom;
  const font = 'font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="15"';
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" ${font}>`,
    `<title>${escapeXml(terminal.title)}</title>`,
    `<rect width="${width}" height="${height}" rx="10" fill="${theme.background}"/>`,
    `<text x="${width / 2}" y="24" text-anchor="middle" font-size="13" fill="${theme.text}" opacity="0.55">${escapeXml(terminal.title)}</text>`,
    ...shapes,
    '</svg>\n',
  ].join('\n');
}
