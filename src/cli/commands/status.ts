import type { Command } from 'commander';
import { visible } from '../../core/text/visible.js';
import type { Status } from '../../daemon/status.js';
import { stateWord, troubleOf } from '../../net/link.js';
import { dataCommand, type JsonOption } from '../options.js';
import { call } from '../session.js';
import { note, report, table } from '../terminal.js';

async function describe(status: Status): Promise<string[]> {
  const { problem, relaysDown, home, clients, pending, unread, relays, signers } = status;
  const ready = relaysDown ? 'Partly ready: the relays that apps need do not work. See `bunkerd doctor`.' : 'Ready.';
  const relayRows = relays.map((relay) => [
    relay.url,
    stateWord(relay),
    relay.builtin ? 'built in' : relay.latencyMs === null ? '' : `${Math.round(relay.latencyMs)} ms`,
    troubleOf(relay),
  ]);
  const signerRows = signers.map(({ key, route, state, detail, lastError }) => [
    key,
    route,
    state,
    detail ?? lastError ?? '',
  ]);
  return [
    problem ? `Not ready: ${problem}.` : ready,
    `Home ${home}; active clients ${clients}; pending requests ${pending}${unread > 0 ? `; unread requests ${unread}` : ''}.`,
    ...(status.page ? [`Approval page ${status.page}`] : []),
    ...(relays.length > 0 ? ['Relays', ...(await table(relayRows, '  '))] : []),
    ...(signers.length > 0 ? ['Keys', ...(await table(signerRows, '  '))] : []),
  ];
}

export function register(program: Command): void {
  dataCommand(program, 'status', 'Show whether requests can be served, and the state of relays and keys').action(
    async (options: JsonOption) => {
      const status = await call('status', {});
      report(options, status, ...(options.json ? [] : await describe(status)));
      const { unlockFault, pageFault, configFault, configWarnings = [] } = status;
      if (pageFault) note(`Warning: the approval page has stopped, and is being started again: ${visible(pageFault)}`);
      if (unlockFault) note(`Warning: it could not unlock itself at its start. ${unlockFault.fix}`);
      if (configFault)
        note('Warning: the daemon will not start again until its config file is corrected.', configFault);
      note(...configWarnings.map((warning) => `Warning: ${warning}`));
    },
  );
}
