// `key history`.

import { formatLocalTime } from '../../core/text/time.js';
import type { JsonOption } from '../options.js';
import { withControl } from '../session.js';
import { note, print, printJson, table } from '../terminal/output.js';

const LAST_MS = Date.UTC(9999, 0);
const SOURCES = { signed: 'signed here', relay: 'a relay' };

/** An event can claim any date. */
export const dateOf = (ms: number): string => (ms < LAST_MS ? formatLocalTime(ms).slice(0, 16) : 'the far future');

export function showHistory(wanted: string | undefined, { json, kind }: JsonOption & { kind?: number }): Promise<void> {
  return withControl(async (control) => {
    const { name } = await control.call('key.show', { name: wanted });
    const versions = await control.call('key.history', { name, kind });
    if (json) return printJson(versions);
    if (versions.length === 0) {
      const what = kind === undefined ? 'profile or list' : `profile or list of kind ${kind}`;
      return note(`No ${what} of ${name} has been seen. \`bunkerd key sync ${name} --relay URL…\` reads them.`);
    }
    const rows = versions.map((it) => [
      `${it.version}`,
      it.title,
      dateOf(it.createdAt),
      it.size,
      SOURCES[it.source],
      it.current ? 'current' : '',
    ]);
    print(...(await table([['Version', 'What', 'Dated', 'Size', 'From', ''], ...rows])));
    if (versions.some(({ current }) => !current)) note(`To bring one back: bunkerd key restore ${name} VERSION`);
  });
}
