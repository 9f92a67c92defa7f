import { Failure, messageOf } from '../failure.js';
import { visibleStart } from '../text/visible.js';
import { parseRelayList } from './url.js';

/** A garbled value may hold a password or the URI's secret, which come after these marks. */
const nameOf = (text: string): string => visibleStart(text.replace(/[^/]*@/, '').replace(/[?&#].*/s, ''), 80);

/** The relays of another program's URI as they would be dialled, and a warning for each that cannot be. */
export function usableRelays(named: string[]): { relays: string[]; warnings: string[] } {
  const unusable: string[] = [];
  const relays = named.flatMap((text) => {
    try {
      return parseRelayList(text);
    } catch (error) {
      const name = nameOf(text);
      unusable.push(`“${name}” is unusable${name === text ? `: ${messageOf(error)}` : '.'}`);
      return [];
    }
  });
  if (relays.length === 0) throw new Failure(`The URI has no usable relay. ${unusable[0]}`, 'usage');
  return { relays: [...new Set(relays)], warnings: unusable.map((why) => `Left out of its relays: ${why}`) };
}
