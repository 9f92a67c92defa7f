import type { Status } from '../daemon/status.js';
import { type Line, lineWidth, type Span, spread, type Tone } from './line.js';

export const VIEWS = ['Inbox', 'Apps', 'Pair', 'Transcript', 'Health'] as const;
export type View = (typeof VIEWS)[number];

function badge(connected: boolean, status: Status | undefined): Span {
  if (!connected) return ['alarm', ' NO DAEMON '];
  if (!status) return '';
  if (status.locked) return ['alarm', ' LOCKED '];
  const up = status.relays.filter(({ state }) => state === 'connected').length;
  return [status.ready ? 'good' : 'bad', `${status.ready ? '●' : '○'} ${up}/${status.relays.length} relays `];
}

export function headerLine(o: { view: View; waiting: number; status?: Status; connected: boolean; columns: number }) {
  const right = [badge(o.connected, o.status)];
  const tabs = (named: boolean): Line =>
    VIEWS.flatMap((view, index): Line => {
      const total = view === 'Inbox' && o.waiting > 0 ? ` (${o.waiting})` : '';
      if (view === o.view) return [['tab', ` ${index + 1} ${view}${total} `]];
      return [['faint', ` ${index + 1}`], named ? ` ${view}` : '', ['bad', total], ' '];
    });
  const fitting = [[['strong', ' bunkerd '] satisfies Span, ...tabs(true)], tabs(true)].find(
    (left) => lineWidth(left) + lineWidth(right) < o.columns,
  );
  return spread(fitting ?? tabs(false), right, o.columns);
}

/** What stands above the keys when there is no message. */
export function standingNotice(connected: boolean, status: Status | undefined): { text: string; tone: Tone } {
  if (!connected) return { text: 'The daemon has stopped. This reconnects as soon as it is back.', tone: 'bad' };
  if (status?.locked) return { text: 'Locked: nothing is signed or decrypted. Press L to unlock.', tone: 'bad' };
  return { text: status?.problem ? `Not ready: ${status.problem}` : '', tone: 'bad' };
}
