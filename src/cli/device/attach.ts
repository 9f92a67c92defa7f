// `key attach` and `key limits`.

import { resolve } from 'node:path';
import { formatKindRanges, parseKindRanges } from '../../core/kinds/ranges.js';
import { visible } from '../../core/text/visible.js';
import type { Limits } from '../../core/v0/limits.js';
import type { Params, Result } from '../../daemon/acts/table.js';
import type { JsonOption } from '../options.js';
import { call, connect } from '../session.js';
import { syncHint } from '../sync.js';
import { ask, note, readText, report, table } from '../terminal.js';

type LimitFlags = JsonOption & Partial<Omit<Limits, 'kinds'>> & { kinds?: string; reset?: boolean };

const MAX_URI_BYTES = 65_536;
const PROGRESS_MS = 400;

async function readTarget(route: string, target: string | undefined): Promise<string | undefined> {
  // The daemon's working folder is not ours.
  if (target && (route === 'nsd' || route === 'nsealr-serial')) return resolve(target);
  if (route !== 'bunker' || (target && target !== '-')) return target;
  return process.stdin.isTTY
    ? ask('Paste the bunker:// URI (not shown): ', { hidden: true, paste: true })
    : readText('-', 'the bunker:// URI', MAX_URI_BYTES);
}

/** Passes on what the device waits for, once each, while `key.attach` runs. */
async function attachWithProgress(params: Params<'key.attach'>): Promise<Result<'key.attach'>> {
  const said = new Set<string>();
  const progress = setInterval(async () => {
    for (const line of await call('device.attaching', {}).catch(() => [])) {
      if (!said.has(line)) note(visible(line));
      said.add(line);
    }
  }, PROGRESS_MS);
  return call('key.attach', params).finally(() => clearInterval(progress));
}

export async function attachKey(
  name: string,
  route: string,
  given: string | undefined,
  options: JsonOption & { aid?: string },
): Promise<void> {
  await connect();
  const key = await attachWithProgress({ name, route, target: await readTarget(route, given), aid: options.aid });
  const approval = key.alwaysAsks ? 'each one only with your approval here' : 'under your rules';
  const { contentBytes, tags, kinds } = key.limits;
  const facts = [
    ['Key', key.npub],
    ['Device', key.model],
    ...(route === 'qr' ? [] : [['At', key.target]]),
    ['Signs', key.signs ? `yes, ${approval}` : 'no'],
    ['Ciphers', key.ciphers ? 'NIP-04 and NIP-44' : 'none: apps cannot read or send private messages'],
    ['Limits', `${contentBytes} bytes of content, ${tags} tags, kinds ${formatKindRanges(kinds)}`],
    ...(route === 'nsealr-serial' ? [['', 'Its answer must fit one frame: 314 bytes of content, less with tags']] : []),
  ];
  report(options, key, ...(await table(facts)));
  note(...key.warnings.map((warning) => `Warning: ${visible(warning)}`));
  if (route === 'bunker' && given?.includes('secret=')) {
    note("The URI may be in your shell's history. Leave it out next time, and you are asked for it.");
  }
  note(
    key.moved
      ? `${key.name} now uses this device, and keeps its pairings.`
      : `Attached ${key.name}. Check that this is your npub, then pair an app with \`bunkerd invite --key ${key.name}\`.`,
  );
  if (!key.moved) note(...syncHint(key.name));
}

export async function keyLimits(name: string | undefined, { json, kinds, reset, ...sizes }: LimitFlags): Promise<void> {
  if (kinds !== undefined) (await import('../../core/kinds/thousands.js')).checkUngrouped(kinds);
  const limits = { ...sizes, ...(kinds !== undefined && { kinds: parseKindRanges(kinds) }) };
  const changing = reset || Object.keys(limits).length > 0;
  const view = await (changing ? call('key.setLimits', { name, limits, reset }) : call('key.limits', { name }));
  const rows = Object.entries(view.limits).map(([limit, value]) => [
    limit.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`),
    Array.isArray(value) ? formatKindRanges(value) : String(value),
    limit in view.own ? `set for ${view.name}` : `default of ${view.route}`,
  ]);
  report({ json }, view, ...(await table(rows)));
}
