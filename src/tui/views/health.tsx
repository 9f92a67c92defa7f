import type { Result } from '../../daemon/acts/table.js';
import { stateWord } from '../../net/link.js';
import { type Line, paragraph, type Span } from '../line.js';
import { Reader } from '../parts/dialogs.js';
import { useClock, useLive, useShell } from '../shell.js';

/** Latency changes without the daemon saying so. */
const REFRESH_MS = 5000;

function healthLines(status: Result<'status'>, width: number): Line[] {
  const { relays, signers, locked, problem, pid, home, configFault, configWarnings = [] } = status;
  const item = (good: boolean, state: string, text: string) => {
    const lead: Span = [good ? 'good' : 'bad', `  ${good ? '●' : '○'} ${state.padEnd(13)}`];
    return paragraph(text, width, 'plain', lead);
  };
  const remark = (label: string, text: string | null) =>
    text ? paragraph(text, width, 'plain', ['faint', `    ${label.padEnd(13)}`]) : [];
  const none = (text: string) => paragraph(text, width, 'faint', '  ');
  return [
    [['strong', 'Relays']],
    ...relays.flatMap((relay) => {
      const { url, state, builtin, latencyMs, lastError, lastRefusal } = relay;
      const speed = builtin ? '  built in' : latencyMs === null ? '' : `  ${Math.round(latencyMs)} ms`;
      return [
        ...item(state === 'connected', stateWord(relay), url + speed),
        ...remark('problem', relay.problem),
        ...remark('last error', lastError),
        ...remark('last refusal', lastRefusal),
      ];
    }),
    ...(relays.every(({ builtin }) => builtin)
      ? none('To reach apps on other devices: bunkerd relay add wss://…')
      : []),
    [],
    [['strong', 'Signers']],
    ...signers.flatMap(({ key, route, state, detail, lastError }) => [
      ...item(state !== 'offline', state, `${key} (${route})`),
      ...remark('', detail),
      ...remark('last error', lastError),
    ]),
    ...(signers.length === 0 ? none('There is no key yet: bunkerd key new NAME') : []),
    [],
    [['strong', 'Daemon']],
    ...item(problem === null, locked ? 'locked' : problem ? 'not ready' : 'ready', `process ${pid}`),
    ...remark('problem', problem),
    ...remark('home', home),
    ...(configFault?.split('\n') ?? configWarnings).flatMap((text) => remark('config', text)),
  ];
}

export function Health() {
  const { link, size, status } = useShell();
  const period = Math.floor(useClock(REFRESH_MS) / REFRESH_MS);
  const latest =
    useLive(link, `${period}`, ['relays', 'signers', 'lock', 'keys'], () => link.call('status', {})).value ?? status;
  return <Reader title="Relays and signers" lines={latest ? healthLines(latest, size.width) : []} actions={[]} />;
}
