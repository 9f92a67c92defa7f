import { useEffect, useRef, useState } from 'react';
import { messageOf } from '../core/failure.js';
import { count } from '../core/kinds/words.js';
import type { PendingRow } from '../daemon/acts/pending.js';
import type { IssuedInvite } from '../daemon/apps/invites.js';
import type { Status } from '../daemon/status.js';
import { type Line, lineWidth, paragraph, type Span, spread, type Tone } from './line.js';
import { Help, Lock, Quit, Unlock } from './parts/dialogs.js';
import { FRAME, Page, Rows } from './parts/page.js';
import { type Action, Covered, type Session, type Shell, ShellContext, useLive } from './shell.js';
import { Apps } from './views/apps.js';
import { Health } from './views/health.js';
import { usePending } from './views/inbox/cursor.js';
import { Inbox } from './views/inbox/inbox.js';
import { Pair, type Pairing } from './views/pair.js';
import { Transcript } from './views/transcript.js';

export const VIEWS = ['Inbox', 'Apps', 'Pair', 'Transcript', 'Health'] as const;
type View = (typeof VIEWS)[number];

function badge(connected: boolean, status: Status | undefined): Span {
  if (!connected) return ['alarm', ' NO DAEMON '];
  if (!status) return '';
  if (status.locked) return ['alarm', ' LOCKED '];
  const up = status.relays.filter(({ state }) => state === 'connected').length;
  return [status.ready ? 'good' : 'bad', `${status.ready ? '●' : '○'} ${up}/${status.relays.length} relays `];
}

function headerLine(o: { view: View; waiting: number; status?: Status; connected: boolean; columns: number }) {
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
function standingNotice(connected: boolean, status: Status | undefined): { text: string; tone: Tone } {
  if (!connected) return { text: 'The daemon has stopped. This reconnects as soon as it is back.', tone: 'bad' };
  if (status?.locked) return { text: 'Locked: nothing is signed or decrypted. Press L to unlock.', tone: 'bad' };
  return { text: status?.problem ? `Not ready: ${status.problem}` : '', tone: 'bad' };
}

export interface AppOptions {
  /** The daemon started this process, and stops when the TUI does. */
  ownsDaemon: boolean;
  /** Opens on this invite's QR code. */
  invite?: IssuedInvite;
}

const LEAST = { columns: 50, rows: 14 };
const MESSAGE_MS = 6000;
const MESSAGE_ROWS = 4;
const BELL_PAUSE_MS = 3000;
const DIALOGS = { help: Help, lock: Lock, unlock: Unlock, quit: Quit };

/** Rings for a request that is new, once for a burst, and keeps the count in the window's title. */
function useAnnouncements({ screen }: Session, rows: PendingRow[] | undefined): number {
  const last = useRef({ ids: new Set<string>(), rangAt: Number.NEGATIVE_INFINITY });
  const waiting = rows?.filter(({ state }) => state !== 'signing').length ?? 0;
  useEffect(() => {
    if (!rows) return;
    const isNew = rows.some(({ id }) => !last.current.ids.has(id));
    const rings = isNew && (last.current.ids.size === 0 || performance.now() - last.current.rangAt > BELL_PAUSE_MS);
    if (rings) screen.bell();
    last.current = { ids: new Set(rows.map(({ id }) => id)), rangAt: rings ? performance.now() : last.current.rangAt };
  }, [screen, rows]);
  useEffect(() => screen.title(waiting > 0 ? `(${count(waiting, 'request')}) bunkerd` : 'bunkerd'), [screen, waiting]);
  return waiting;
}

export function App({ session, quit, ownsDaemon, invite }: AppOptions & { session: Session; quit(): void }) {
  const { link, screen } = session;
  const [view, setView] = useState<View>(invite ? 'Pair' : 'Inbox');
  const [dialog, setDialog] = useState<keyof typeof DIALOGS>();
  const [pairing, setPairing] = useState<Pairing | undefined>(invite && { invite });
  const [message, setMessage] = useState<{ text: string; tone: Tone }>();
  const topics = ['lock', 'relays', 'signers', 'clients', 'keys', 'config'] as const;
  const status = useLive(link, 'status', [...topics], () => link.call('status', {})).value;
  const pending = usePending(link);
  const waiting = useAnnouncements(session, pending?.rows);

  useEffect(() => {
    const timer = message && setTimeout(() => setMessage(undefined), MESSAGE_MS + 30 * message.text.length);
    return () => clearTimeout(timer);
  }, [message]);

  const say = (text: string, tone: Tone = 'good') => setMessage({ text, tone });
  const step = (by: number) => setView(VIEWS.at((VIEWS.indexOf(view) + by) % VIEWS.length) ?? view);
  const actions: Action[] = [
    ...VIEWS.map((name, index) => ({ keys: [`${index + 1}`], run: () => setView(name) })),
    { keys: ['tab', 'right', 'l'], run: () => step(1) },
    { keys: ['shift-tab', 'left', 'h'], run: () => step(-1) },
    { keys: ['escape'], run: () => setView('Inbox') },
    { keys: ['L'], run: () => setDialog(status?.locked ? 'unlock' : 'lock') },
    { keys: ['?'], label: 'help', run: () => setDialog('help') },
    { keys: ['q'], label: 'quit', run: ownsDaemon ? () => setDialog('quit') : quit },
  ];

  const { columns, rows: height } = screen;
  const { text, tone } = (link.connected && message) || standingNotice(link.connected, status);
  const notice = (width: number) => paragraph(text, width, tone, width === columns ? ' ' : '').slice(0, MESSAGE_ROWS);
  const shell: Shell = {
    ...session,
    size: { columns, rows: height, width: columns - FRAME.columns, body: height - 2 - notice(columns).length },
    status,
    header: headerLine({ view, waiting, status, connected: link.connected, columns }),
    notice,
    actions,
    say,
    copy(copied) {
      screen.copy(copied);
      say('Copied, if this terminal allows it.');
    },
    report: (work) =>
      void work.then(
        (done) => (done === undefined ? setMessage(undefined) : say(done)),
        (error) => say(messageOf(error), 'bad'),
      ),
    onPaste(pasted) {
      if (!/nostrconnect:/i.test(pasted))
        return say('That paste was ignored. Only a nostrconnect:// link is taken.', 'bad');
      setPairing({ uri: pasted });
      setView('Pair');
    },
  };

  const Dialog = dialog && DIALOGS[dialog];
  const cramped = columns < LEAST.columns || height < LEAST.rows;
  const tooSmall = `bunkerd needs ${LEAST.columns}×${LEAST.rows}, and this window is ${columns}×${height}.`;
  return (
    <ShellContext value={shell}>
      <Covered value={cramped || dialog !== undefined}>
        {view === 'Inbox' && <Inbox pending={pending} unlock={() => setDialog('unlock')} />}
        {view === 'Apps' && <Apps />}
        {view === 'Pair' && <Pair pairing={pairing} setPairing={setPairing} done={() => setView('Inbox')} />}
        {view === 'Transcript' && <Transcript />}
        {view === 'Health' && <Health />}
      </Covered>
      <Covered value={cramped}>{Dialog && <Dialog close={() => setDialog(undefined)} quit={quit} />}</Covered>
      {cramped && (
        <Page bare modal actions={[!ownsDaemon && { keys: ['q'], run: quit }]}>
          <Rows lines={paragraph(tooSmall, columns)} width={columns} />
        </Page>
      )}
    </ShellContext>
  );
}
