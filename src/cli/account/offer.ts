// The offer of a sync, for a key that has a past elsewhere.

import { messageOf } from '../../core/failure.js';
import type { Control } from '../../daemon/control/client.js';
import { parseRelayList } from '../../net/url.js';
import { ask, canAsk, confirm, note } from '../terminal.js';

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
  const { checkAnswered, syncAndTell } = await import('./sync.js');
  try {
    checkAnswered(await syncAndTell(control, { name, relays, listed: 'ask' }, note));
    return true;
  } catch (error) {
    note(messageOf(error));
    return false;
  }
}
