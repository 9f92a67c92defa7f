import { Failure } from '../failure.js';

const SHOWN_CHOICES = 4;

/** The item that has this request id, or the only one whose id starts so, in either case. Throws if several do. */
export function findByRequestId<T>(items: T[], text: string, idOf: (item: T) => string): T | undefined {
  const start = text.trim().toUpperCase();
  const found = start === '' ? [] : items.filter((item) => idOf(item).startsWith(start));
  if (found.length <= 1) return found[0];
  const choices = found.slice(0, SHOWN_CHOICES).map(idOf).join(', ') + (found.length > SHOWN_CHOICES ? ', …' : '');
  throw new Failure(`${found.length} requests' ids start that way: ${choices}. Give more of it.`, 'usage');
}
