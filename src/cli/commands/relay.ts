import type { Command } from 'commander';
import type { Result } from '../../control/api.js';
import { stateWord, troubleOf } from '../../relay/trouble.js';
import { clientLabel } from '../../text/visible.js';
import { dataCommand, type JsonOption } from '../options.js';
import { call } from '../session.js';
import { note, report, table } from '../terminal/output.js';

type Relay = Result<'relay.add'>;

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

function outlook({ state, problem, lastError, lastRefusal }: Relay): string {
  if (state === 'connected') {
    return 'A message has gone through it. New invites name it, and paired apps learn of it when they ask.';
  }
  if (problem) return `It does not work: ${problem}. No app is sent there until it does.`;
  const why = lastRefusal ?? lastError ?? (state === 'connecting' ? 'no answer so far' : undefined);
  return why ? `It is not connected, and will be retried: ${why}` : 'It will be tried once the daemon runs.';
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

  dataCommand(relay, 'add <url>', 'Listen on a relay, and save it in the config').action(
    async (url: string, options: JsonOption) => {
      const added = await call('relay.add', { url });
      report(options, added, `Added ${added.url}.`);
      if (!options.json) note(outlook(added));
    },
  );

  dataCommand(relay, 'remove <url>', 'Stop using a relay, except for apps that know no other').action(
    async (url: string, options: JsonOption) => {
      const removed = await call('relay.remove', { url });
      report(options, removed, `Removed ${removed.url}.`);
      if (options.json) return;
      for (const id of removed.unusableInvites) note(`Invite ${id} names no other relay, so it no longer works.`);
      if (removed.stillUsedBy.length === 0) return;
      note(
        'These apps may know no other relay, so they are served there until they switch or you revoke them:',
        ...removed.stillUsedBy.map((client) => `  ${clientLabel(client)}`),
      );
    },
  );
}
