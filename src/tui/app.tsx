import { useEffect, useRef, useState } from 'react';
import { messageOf } from '../core/failure.js';
import { count } from '../core/kinds/words.js';
import type { PendingRow } from '../daemon/acts/pending.js';
import type { IssuedInvite } from '../daemon/apps/invites.js';
import { headerLine, standingNotice, VIEWS, type View } from './header.js';
import { paragraph, type Tone } from './line.js';
import { useLive } from './live.js';
import { Lock, Quit, Unlock } from './parts/dialogs.js';
import { Page } from './parts/page.js';
import { FRAME, Rows } from './parts/panel.js';
import { type Action, Covered, type Session, type Shell, ShellContext } from './shell.js';
import { Apps } from './views/apps/apps.js';
import { Health } from './views/health.js';
import { Help } from './views/help.js';
import { usePending } from './views/inbox/cursor.js';
import { Inbox } from './views/inbox/inbox.js';
import { Pair, type Pairing } from './views/pair/pair.js';
import { Transcript } from './views/transcript/transcript.js';

export interface AppOptions {
  ownsDaemon: boolean;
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
