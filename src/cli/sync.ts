// `key sync` and `key history`, and the offer of a sync for a key that has a past elsewhere.

import { Failure, messageOf } from '../core/failure.js';
import { count } from '../core/kinds/words.js';
import { formatLocalTime } from '../core/text/time.js';
import { visible } from '../core/text/visible.js';
import type { Result } from '../daemon/acts/table.js';
import type { Control } from '../daemon/control/client.js';
import { parseRelayList } from '../net/url.js';
import type { JsonOption } from './options.js';
import { call, control } from './session.js';
import { ask, canAsk, confirm, note, print, printJson, report, table } from './terminal.js';

const LAST_MS = Date.UTC(9999, 0);
const SOURCES = { signed: 'signed here', relay: 'a relay' };

/** An event can claim any date. */
const dateOf = (ms: number): string => (ms < LAST_MS ? formatLocalTime(ms).slice(0, 16) : 'the far future');

export async function showHistory(
  wanted: string | undefined,
  { json, kind }: JsonOption & { kind?: number },
): Promise<void> {
  const { name } = await call('key.show', { name: wanted });
  const versions = await call('key.history', { name, kind });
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
}

interface SyncFlags extends JsonOption {
  relay?: string[];
  addListed?: boolean;
  off?: boolean;
}

type Synced = Result<'key.sync'>;

const MOST_SHOWN = 20;

const answered = ({ relays }: Synced): boolean => relays.some(({ state }) => state === 'ok');

function relayRow({ url, state, detail, found, forged }: Synced['relays'][number]): string[] {
  const gave = found === 0 ? 'it has no profile or list of this key' : `it gave ${count(found, 'version')}`;
  const lies = forged > 0 ? `; ignored ${count(forged, 'event')} that did not verify` : '';
  return [state === 'ok' ? 'ok' : 'FAIL', url, (state === 'ok' ? gave : detail) + lies];
}

async function accountLines({ name, current, people, names }: Synced): Promise<string[]> {
  if (current.length === 0)
    return ['', `No profile or list of ${name} is known. Are these the relays that its apps use?`];
  const rows = current.slice(0, MOST_SHOWN).map(({ title, size, createdAt }) => [title, size, dateOf(createdAt)]);
  return [
    '',
    ...(await table(rows)),
    ...(current.length > rows.length ? [`…and ${count(current.length - rows.length, 'other')}`] : []),
    ...(people > 0
      ? ['', `Names are known for ${names} of the ${count(people, 'person', 'people')} in its lists.`]
      : []),
  ];
}

const listedLines = ({ listed }: Synced): string[] => [
  '',
  "The account's relay list also names these, which have not been contacted:",
  ...listed.map((url) => `  ${visible(url)}`),
];

/**
 * Syncs, offers the relays of the account's relay list, and tells what happened through `say`. With `listed` at
 * `ask`, only a yes on a terminal adds them.
 */
async function syncAndTell(
  control: Control,
  wanted: { name?: string; relays?: string[]; listed: 'ask' | 'add' | 'name' },
  say: (...lines: string[]) => void,
): Promise<Synced> {
  const tell = async (synced: Synced) =>
    say(...(await table(synced.relays.map(relayRow))), ...(answered(synced) ? await accountLines(synced) : []));
  if (canAsk()) note('Reading from the relays…');
  const first = await control.call('key.sync', { name: wanted.name, relays: wanted.relays });
  const offered = first.listed.length > 0;
  const asking = offered && wanted.listed === 'ask' && canAsk();
  let adding = offered && wanted.listed === 'add';
  if (!adding) await tell(first);
  if (asking) {
    note(...listedLines(first), 'Each would learn what your own relays do.');
    adding = await confirm('Use them too?');
  }
  let last = first;
  if (adding) {
    const relays = [...first.relays.map(({ url }) => url), ...first.listed];
    last = { ...(await control.call('key.sync', { name: first.pubkey, relays })), dropped: first.dropped };
    last.dropped = last.dropped.filter((url) => !relays.includes(url));
    await tell(last);
  }
  if (last.dropped.length > 0) note(`No longer used: ${last.dropped.join(' ')}`);
  if (last.listed.length > 0 && (adding || !asking)) note(...listedLines(last));
  if (last.listed.length > 0) note(`To add them: bunkerd key sync ${last.name} --add-listed`);
  return last;
}

function checkAnswered(synced: Synced): void {
  if (answered(synced)) return;
  const { name } = synced;
  throw new Failure(
    `No relay answered, so nothing was checked. The daemon keeps trying them. Name others with \`bunkerd key sync ${name} --relay URL…\`, or stop with --off.`,
  );
}

export async function syncKey(name: string | undefined, { json, relay, addListed, off }: SyncFlags): Promise<void> {
  if (off) {
    const stopped = await call('key.unsync', { name });
    const outcome = stopped.dropped.length > 0 ? 'is no longer synced. Its history stays' : 'was not synced';
    return report({ json }, stopped, `${stopped.name} ${outcome}.`);
  }
  const listed = addListed ? 'add' : json ? 'name' : 'ask';
  const synced = await syncAndTell(control, { name, relays: relay, listed }, json ? () => {} : print);
  if (json) printJson(synced);
  checkAnswered(synced);
  if (!json) note(`Synced ${synced.name}. While the daemon runs, it keeps up with these relays.`);
}

/** Relays that hold the profiles and lists of many accounts. */
const WELL_KNOWN = ['wss://purplepag.es', 'wss://relay.primal.net', 'wss://nos.lol'];

const WHAT_RELAYS_LEARN = [
  "Those relays learn this machine's address (unless a proxy is set), that it is",
  'interested in this key and the people it follows or mutes, and when it is online.',
];

export const syncHint = (name: string): string[] => [
  'So that bunkerd notices when an app would wipe your profile or a list, have it',
  'read them from your relays:',
  `  bunkerd key sync ${name} --relay wss://…`,
  ...WHAT_RELAYS_LEARN,
];

/** The relays that the owner chooses to sync from: none without a terminal, or without a yes. It dials nothing. */
export async function askToSync(): Promise<string[]> {
  if (!canAsk()) return [];
  note(
    '',
    'bunkerd can read your profile and lists from your relays, and keep up with them,',
    'so that it notices when an app would wipe one.',
    ...WHAT_RELAYS_LEARN,
  );
  if (!(await confirm('Sync this key?'))) return [];
  for (;;) {
    const typed = (await ask('Your relays (or Enter for suggestions): ')).trim();
    if (typed === '') break;
    try {
      return parseRelayList(typed);
    } catch (error) {
      note(messageOf(error));
    }
  }
  note('These public relays hold the lists of many accounts:', ...WELL_KNOWN.map((url) => `  ${url}`));
  return (await confirm('Read from them?')) ? WELL_KNOWN : [];
}

/**
 * Syncs a key that has just been imported, or with no `relays` says how to. It writes only to stderr, and a failure
 * does not undo the import, so it returns `false` for one.
 */
export async function syncImported(control: Control, name: string, relays: string[]): Promise<boolean> {
  if (relays.length === 0) {
    note(...syncHint(name));
    return true;
  }
  try {
    checkAnswered(await syncAndTell(control, { name, relays, listed: 'ask' }, note));
    return true;
  } catch (error) {
    note(messageOf(error));
    return false;
  }
}
