import { useEffect, useRef, useState } from 'preact/hooks';
import { ago, isAbandoned, stateText } from '../../../core/review/waiting.js';
import { count } from '../../../core/text/words.js';
import type { Shown } from '../../views.js';
import { useView } from '../api.js';
import { useStillList } from '../parts/gate.js';
import { AppName, Blank, Note, Rows, Title, Trouble, Words } from '../parts/layout.js';
import { Link, message, useClock } from '../state.js';
import { Countdown, Request, type Standing } from './request.js';

type Entry = Shown<'inbox'>['entries'][number];

/** Every row has one height, whatever it says. */
function Row({ entry, gone, now }: { entry: Entry; gone: boolean; now: number }) {
  if (gone) return <li class="entry gone">No longer waiting</li>;
  const state = stateText(entry, isAbandoned(entry, now));
  return (
    <li class="entry">
      <Link to={`/request/${entry.request}`} class="row">
        <span class="line">
          <AppName app={entry.app} /> <Countdown until={entry.expiresAt} />
        </span>
        <b class="summary">{entry.summary}</b>
        <span class="tags">
          {entry.warned && <span class="tag bad">warning</span>} {state && <span class="tag mixed">{state}</span>}{' '}
          <span class="faint cut">as {entry.key}</span>
        </span>
      </Link>
    </li>
  );
}

function Nothing({ inbox: { sealed, lacksKey, lacksApp } }: { inbox: Shown<'inbox'> }) {
  if (sealed) {
    return (
      <Blank icon="vault" title="Waiting for the passphrase">
        <p>{sealed}</p>
      </Blank>
    );
  }
  if (lacksKey) {
    return (
      <Blank icon="vault" title="There is no key yet">
        <Words text="On the server, run `bunkerd key new NAME` to make one, or `bunkerd key import NAME` to bring yours." />
      </Blank>
    );
  }
  return (
    <Blank icon="check" title="Nothing is waiting">
      <p>When an app asks for something that its rules do not cover, it appears here.</p>
      {lacksApp && (
        <Link to="/#pair" class="button primary">
          Pair your first app
        </Link>
      )}
    </Blank>
  );
}

function standingText({ locked, unread, problem }: Standing): string | null {
  if (!locked) return problem && `Not ready: ${problem}`;
  const waiting = unread > 0 ? ` ${count(unread, 'request')} cannot be read until then.` : '';
  return `Locked: nothing is signed or decrypted. Run \`bunkerd unlock\` on the server.${waiting}`;
}

function Round({ standing, next }: { standing: Standing; next(): void }) {
  const live = useView('inbox', {}, ['pending', 'signers', 'lock', 'clients', 'keys']);
  const inbox = live.value;
  const now = useClock(500);
  const list = useStillList(inbox?.entries ?? []);
  // An only entry opens by itself, and stays open whatever comes after it.
  const [open, setOpen] = useState<Entry>();
  const only = list.length === 1 && !list[0]?.gone ? list[0]?.item : undefined;
  if (only && !open) setOpen(only);

  const shown = open ?? only;

  // What was said of the last request must not be taken for news of one that came afterwards.
  const wasEmpty = useRef(false);
  if (inbox && list.length === 0) wasEmpty.current = true;
  useEffect(() => {
    if (shown && wasEmpty.current && message.value?.news !== 'bad') message.set(undefined);
  }, [shown]);

  const others = list.filter(({ item }) => item.id !== shown?.id);
  const rows = others.map(({ item, gone }) => <Row key={item.id} entry={item} gone={gone} now={now} />);
  if (shown) {
    return (
      <Request id={shown.request} standing={standing} done={next} passing>
        {rows.length > 0 && <h2>Also waiting</h2>}
        <Rows rows={rows} />
      </Request>
    );
  }
  // Whatever else comes and goes is below the list, where it moves no row.
  const notice = standingText(standing);
  return (
    <>
      <Title>Inbox</Title>
      {rows.length > 0 ? <Rows rows={rows} /> : inbox && <Nothing inbox={inbox} />}
      {inbox && inbox.more > 0 && <p class="faint">And {count(inbox.more, 'more', 'more')}, once these are settled.</p>}
      <Trouble of={live} />
      {notice && <Note text={notice} />}
      {inbox?.expired && (
        <section class="card stack">
          <h2>Expired</h2>
          <p>{inbox.expired.text}</p>
          {inbox.expired.requests.map(({ id, at, text }) => (
            <p key={id} class="faint">
              {ago(at, now)}: {text}
            </p>
          ))}
        </section>
      )}
    </>
  );
}

/** After each decision it starts afresh, from a new reading. */
export function Inbox({ standing }: { standing: Standing }) {
  const [round, setRound] = useState(0);
  return <Round key={round} standing={standing} next={() => setRound(round + 1)} />;
}
