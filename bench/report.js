/** @param {string} title @param {string[]} columns */
export function heading(title, columns) {
  console.log(`\n## ${title}\n`);
  row(...columns);
  row(...columns.map(() => '---'));
}

/** A row of a Markdown table. @param {(string | number)[]} cells */
export function row(...cells) {
  const digits = (/** @type {number} */ value) => (value < 10 ? 2 : value < 100 ? 1 : 0);
  console.log(`| ${cells.map((cell) => (typeof cell === 'number' ? cell.toFixed(digits(cell)) : cell)).join(' | ')} |`);
}

/** @param {string} text @param {boolean} met */
export const target = (text, met) => `${text}: ${met ? 'met' : 'MISSED'}`;
