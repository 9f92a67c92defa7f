import { Failure } from '../failure.js';

/** From and to, both included. */
export type KindRange = [number, number];

export const inKindRanges = (kind: number, ranges: KindRange[]): boolean =>
  ranges.some(([from, to]) => kind >= from && kind <= to);

export const formatKindRanges = (ranges: KindRange[]): string =>
  ranges.map(([from, to]) => (from === to ? `${from}` : `${from}-${to}`)).join(',');

/** The parts of `ranges` that lie outside `bounds`. */
export const kindsOutside = (ranges: KindRange[], bounds: KindRange[]): KindRange[] =>
  bounds.reduce(
    (left, [low, high]) =>
      left
        .flatMap(([from, to]): KindRange[] => [
          [from, Math.min(to, low - 1)],
          [Math.max(from, high + 1), to],
        ])
        .filter(([from, to]) => from <= to),
    ranges,
  );

/** Reads `1,6-7,30000-39999`. */
export function parseKindRanges(text: string): KindRange[] {
  return text.split(',').map((part) => {
    const match = /^\s*(\d+)\s*(?:[-–]\s*(\d+)\s*)?$/.exec(part);
    const range: KindRange = [Number(match?.[1]), Number(match?.[2] ?? match?.[1])];
    if (!range.every(Number.isSafeInteger) || range[0] > range[1]) {
      throw new Failure(`"${part}" is not a kind or a range of kinds. Write them like 1,7,30000-39999.`, 'usage');
    }
    return range;
  });
}

/** Whether `kind` is listed by itself. A range that happens to hold it does not name it. */
export const namesKind = (ranges: KindRange[] | undefined, kind: number): boolean =>
  ranges?.some(([from, to]) => from === kind && to === kind) ?? false;

export const eachKind = (...kinds: number[]): KindRange[] => kinds.map((kind) => [kind, kind]);
