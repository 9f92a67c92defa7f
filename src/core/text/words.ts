/**
 * Text as it is compared with what someone typed: in lower case, without accents, and with straight quotes, plain
 * hyphens and single spaces.
 */
export function fold(text: string): string {
  return text
    .normalize('NFKD')
    .replace(/[\u0300-\u036f]/g, '')
    .toLowerCase()
    .replace(/[‘’‚‛ʼ′]/g, "'")
    .replace(/[“”„‟«»]/g, '"')
    .replace(/[‐‑‒–—−]/g, '-')
    .replace(/\s+/g, ' ');
}

/** A value without the space around it, or the quotes that a shell left on it because they were curly. */
export function unquote(text: string): string {
  const trimmed = text.trim();
  return /^["'‘’‚“”„«](.*)["'‘’“”»]$/s.exec(trimmed)?.[1]?.trim() ?? trimmed;
}

export const formatCount = (amount: number): string => amount.toLocaleString('en-US');

export const count = (amount: number, noun: string, plural = `${noun}s`): string =>
  `${formatCount(amount)} ${amount === 1 ? noun : plural}`;
