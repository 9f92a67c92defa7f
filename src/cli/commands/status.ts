import type { Command } from 'commander';
import type { Status } from '../../daemon/status.js';
import { dataCommand, type JsonOption } from '../options.js';
import { call } from '../session.js';
import { note, report, table } from '../terminal/output.js';

async function describe(status: Status): Promise<string[]> {
  const { problem, relaysDown, home, clients, pending, unread, relays, signers } = status;
  const ready = relaysDown ? 'Ready, but apps are cut off by relays that are down: see `bunkerd doctor`.' : 'Ready.';
  const relayRows = relays.map(({ url, state, builtin, latencyMs, lastError, lastRefusal }) => [
    url,
    state,
    builtin ? 'built in' : latencyMs === null ? '' : `${Math.round(latencyMs)} ms`,
    [state !== 'connected' && lastError, lastRefusal && `last refusal: ${lastRefusal}`].filter(Boolean).join('; '),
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
    ...(relays.length > 0 ? ['Relays', ...(await table(relayRows, '  '))] : []),
    ...(signers.length > 0 ? ['Keys', ...(await table(signerRows, '  '))] : []),
  ];
}

export function register(program: Command): void {
  dataCommand(program, 'status', 'Show whether requests can be served, and the state of relays and keys').action(
    async (options: JsonOption) => {
      const status = await call('status', {});
      report(options, status, ...(options.json ? [] : await describe(status)));
      const { unlockFault, configFault } = status;
      if (unlockFault) note(`Warning: it could not unlock itself at its start. ${unlockFault.fix}`);
      if (configFault)
        note('Warning: the daemon will not start again until its config file is corrected.', configFault);
    },
  );
}
