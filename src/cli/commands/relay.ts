import type { Command } from 'commander';
import { clientLabel } from '../../core/text/visible.js';
import type { Result } from '../../daemon/acts/table.js';
import { readRelays } from '../../daemon/config/readings.js';
import { stateWord, troubleOf } from '../../net/link.js';
import { parseRelayList } from '../../net/url.js';
import { dataCommand, type JsonOption } from '../options.js';
import { call } from '../session.js';
import { note, print, printJson, report, table } from '../terminal.js';

type Relay = Result<'relay.list'>[number];

const SOURCES: Record<Relay['source'], string> = {
  owner: 'yours',
  builtin: 'built in',
  app: "an app's own",
  removed: 'removed, but needed',
};

function rowOf(relay: Relay): string[] {
  const { url, source, latencyMs } = relay;
  const latency = latencyMs === null || source === 'builtin' ? '' : `${latencyMs} ms`;
  return [url, SOURCES[source], stateWord(relay), latency, troubleOf(relay)];
}

function outlook({ state, proven, problem, lastError, lastRefusal }: Result<'relay.add'>): string {
  if (proven) return 'A message has gone through it. New invites name it, and paired apps learn of it when they ask.';
  if (state === 'connected') return 'It lets us listen. Whether it carries our messages is tried once you unlock.';
  if (problem) return `It does not work: ${problem}. No app is sent there until it does.`;
  const why = lastRefusal ?? lastError ?? (state === 'connecting' ? 'no answer so far' : undefined);
  return why ? `It is not connected, and will be retried: ${why}` : 'It will be tried once the daemon runs.';
}

/** JSON is an object for one relay and a list for several. A failure stops it, after what was done has been told. */
async function forEach<Done>(
  urls: string[],
  { json }: JsonOption,
  change: (url: string) => Promise<Done>,
  tell: (done: Done) => void,
): Promise<void> {
  const all: Done[] = [];
  try {
    for (const url of urls) {
      const done = await change(url);
      all.push(done);
      if (!json) tell(done);
    }
  } finally {
    if (json && all.length > 0) printJson(urls.length === 1 ? all[0] : all);
  }
}

function add(texts: string[], options: JsonOption): Promise<void> {
  const tell = (added: Result<'relay.add'>) => {
    print(`Added ${added.url}.`);
    note(outlook(added));
  };
  return forEach(parseRelayList(texts), options, (url) => call('relay.add', { url }), tell);
}

function tellRemoved({ url, unusableInvites, stillUsedBy }: Result<'relay.remove'>): void {
  print(`Removed ${url}.`);
  for (const id of unusableInvites) note(`Invite ${id} names no other relay, so it no longer works.`);
  if (stillUsedBy.length === 0) return;
  note(
    'These apps may know no other relay, so they are served there until they switch or you revoke them:',
    ...stillUsedBy.map((client) => `  ${clientLabel(client)}`),
  );
}

function remove(texts: string[], options: JsonOption): Promise<void> {
  // As the config reads them, so that a garbled entry can be removed too.
  const urls = [...new Set(texts.flatMap((text) => readRelays(text).value))];
  return forEach(urls, options, (url) => call('relay.remove', { url }), tellRemoved);
}

export function register(program: Command): void {
  const relay = program.command('relay').description('List, add and remove relays');

  dataCommand(relay, 'list', 'List the relays in use, with their state').action(async (options: JsonOption) => {
    const relays = await call('relay.list', {});
    const lines = relays.length > 0 ? await table([['RELAY', 'WHOSE', 'STATE', 'LATENCY'], ...relays.map(rowOf)]) : [];
    report(options, relays, ...lines);
    if (!options.json && relays.every(({ source }) => source === 'builtin')) {
      note('No outside relay is set. `bunkerd relay add wss://…` adds one.');
    }
  });

  dataCommand(relay, 'add <url...>', 'Listen on one relay or several, and save them in the config').action(add);
  dataCommand(relay, 'remove <url...>', 'Stop using relays, except for apps that know no other').action(remove);
}
