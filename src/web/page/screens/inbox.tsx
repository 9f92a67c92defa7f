import type { ComponentChildren } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { DURATIONS, WALLET_MAY } from '../../../core/review/choices.js';
import { decidedText } from '../../../core/review/decided.js';
import { changeText, GONE_MS, type Reading } from '../../../core/review/pacing.js';
import { abandonedLines, ago, isAbandoned, stateText, timeLeft, URGENT_MS } from '../../../core/review/waiting.js';
import { count } from '../../../core/text/words.js';
import type { Shown } from '../../views.js';
import { act, useView } from '../api.js';
import { Choices } from '../parts/controls.js';
import { Decide, type Subject, useStillList, useSubject } from '../parts/gate.js';
import { AppName, Blank, Note, Notes, Rows, Sheet, Title, Trouble, Warnings, Words } from '../parts/layout.js';
import { Parts, Quote, warningsOf } from '../parts/review-parts.js';
import { Link, message, say, useClock, useWork } from '../state.js';

type Review = NonNullable<Shown<'request'>['review']>;

interface Draft {
  effect: 'allow' | 'deny';
  /** An index into `DURATIONS`, for a decision that makes a rule. */
  choice?: number;
  /** It makes no rule, but marks the app as the owner's wallet. */
  wallet?: boolean;
}

interface RememberProps {
  review: Review;
  locked: boolean;
  draft: Draft;
  subject: Subject;
  setDraft(draft: Draft | undefined): void;
  decide(): void;
}

/** A decision that lasts, shown whole before it is made. */
function Remember({ review, locked, draft, subject, setDraft, decide }: RememberProps) {
  const { effect, choice = 0, wallet } = draft;
  return (
    <Sheet title={wallet ? 'Mark this app as your wallet' : 'Remember this decision'} close={() => setDraft(undefined)}>
      <Warnings texts={warningsOf(review.parts)} />
      {!wallet && (
        <>
          <Choices
            legend="This sort of request"
            options={[
              { value: 'allow' as const, label: 'Allow', disabled: locked || review.onlyOnce !== null },
              { value: 'deny' as const, label: 'Refuse' },
            ]}
            chosen={effect}
            choose={(effect) => setDraft({ effect, choice })}
          />
          {review.onlyOnce && <Note text={review.onlyOnce} />}
          <Choices
            legend="For how long"
            options={DURATIONS.map(({ label }, value) => ({ value, label }))}
            chosen={choice}
            choose={(choice) => setDraft({ effect, choice })}
          />
        </>
      )}
      <dl class="terms">
        <dt>App</dt>
        <dd>
          <AppName app={review.app} />
        </dd>
        <dt>{wallet ? 'May' : 'Rule'}</dt>
        <dd>
          <b>{wallet ? WALLET_MAY : review.rules[effect][choice]}</b>
        </dd>
        <dt>Now</dt>
        <dd>{wallet ? 'Approves this too.' : review.remembering[effect]}</dd>
      </dl>
      <Decide label={wallet ? 'It is my wallet' : 'Make this rule'} subject={subject} look="primary" decide={decide} />
    </Sheet>
  );
}

export type Standing = Shown<'standing'>;

function Countdown({ until }: { until: number }) {
  const left = until - useClock(1000);
  return (
    <span class={left < URGENT_MS ? 'countdown faint urgent' : 'countdown faint'}>
      {timeLeft(left)}
      <span class="spoken"> left</span>
    </span>
  );
}

/** What the request is waiting for, if that is not just the owner's word. */
function WaitsFor({ review, locked }: { review: Review; locked: boolean }) {
  const { state, route, detail } = review;
  const notes = [
    state === 'locked' && 'A rule allows this. It is waiting for you to run `bunkerd unlock` on the server.',
    state === 'asking' && locked && 'The vault is locked. To approve this, run `bunkerd unlock` on the server first.',
    state === 'signing' &&
      route !== 'local' &&
      `With its signer: ${detail ?? 'waiting for the device'}.${route === 'qr' ? ' `bunkerd tui` shows the code.' : ''}`,
    isAbandoned(review, useClock(1000)) && abandonedLines(review, 'Use Remember').join(' '),
  ];
  return <Notes texts={notes} />;
}

function Raw({ id }: { id: string }) {
  const raw = useView('raw', { id }, []);
  return raw.value && raw.current ? <Quote lines={[raw.value.text]} /> : <Trouble of={raw} />;
}

interface ReviewProps {
  review: Review;
  /** The review is the daemon's latest. */
  current: boolean;
  locked: boolean;
  /** How it differs from the review that the owner has read. */
  changed: string | undefined;
  acceptChange(): void;
  done(): void;
}

/** Mounted anew for each version of a review, so that it is read from the top, with no choice left open. */
function Reviewing({ review, current, locked, changed, acceptChange, done }: ReviewProps) {
  const [busy, run] = useWork();
  const [draft, setDraft] = useState<Draft>();
  const [raw, setRaw] = useState(false);
  const subject = useSubject(current && !busy && JSON.stringify([review.version, locked, draft, changed]));
  const outdated = useMemo(() => new AbortController(), []);
  useLayoutEffect(() => () => outdated.abort(), []);

  function decide({ effect, choice, wallet }: Draft): void {
    const ruling = { effect, wallet, remember: choice === undefined ? undefined : DURATIONS[choice]?.remember };
    setDraft(undefined);
    run(async () => {
      const report = await act('pending.decide', { items: review.items, ...ruling }, outdated.signal);
      const { text, news } = decidedText(report, ruling, review.summary, 'use Remember');
      done();
      say(text, news);
    });
  }

  const warnings = warningsOf(review.parts);
  const asking = review.state === 'asking';
  const approvable = asking && !locked && !changed;
  const direct = !draft && subject;
  const deny = () => decide({ effect: 'deny' });
  const remember = () => setDraft({ effect: approvable && !review.onlyOnce ? 'allow' : 'deny', choice: 1 });
  const markWallet = () => setDraft({ effect: 'allow', wallet: true });
  return (
    <>
      <div class="line asker">
        <Title>
          <AppName app={review.app} />
          <span class="spoken"> asks</span>
        </Title>
        <Countdown until={review.expiresAt} />
      </div>
      <Warnings texts={warnings} id="warnings" />
      {changed && <p class="note mixed">{changed}</p>}
      {changed && <Decide label="I have read the change" subject={direct} decide={acceptChange} />}
      <WaitsFor review={review} locked={locked} />
      {approvable && review.offersWallet && (
        <Decide label="This app is my wallet…" subject={direct} decide={markWallet} />
      )}
      <div class="card">
        <Parts parts={review.parts} />
        <details onToggle={(event) => setRaw(event.currentTarget.open)}>
          <summary>Raw request{review.items.length > 1 && ', the first of the group'}</summary>
          {raw && <Raw id={review.request} />}
        </details>
      </div>
      <div class="dock">
        <p class="later" role="status">
          {review.later}
        </p>
        <Decide label={asking ? 'Deny' : 'Cancel the request'} subject={direct} look="danger" decide={deny} />
        {asking && <Decide label="Remember…" subject={!changed && direct} decide={remember} />}
        {asking && (
          <Decide
            label={review.items.length > 1 ? `Approve ${review.items.length}` : 'Approve'}
            subject={approvable && direct}
            look={warnings.length > 0 ? 'wary' : 'primary'}
            describedBy={warnings.length > 0 ? 'warnings' : undefined}
            decide={() => decide({ effect: 'allow' })}
          />
        )}
      </div>
      {draft && <Remember {...{ review, locked, draft, setDraft, subject }} decide={() => decide(draft)} />}
    </>
  );
}

interface RequestProps {
  id: string;
  standing: Standing;
  /** It opened by itself, so once the request has gone it closes by itself. */
  passing?: boolean;
  children?: ComponentChildren;
  done(): void;
}

export function Request({ id, standing, passing, children, done }: RequestProps) {
  // A group's review keeps to the requests that it opened with.
  const [opened, setOpened] = useState<string[]>();
  const live = useView('request', { id, opened }, ['pending', 'signers', 'lock', 'clients', 'rules']);
  const { review, outcome } = live.value ?? {};
  if (review && review.id !== review.request && !opened) setOpened(review.items.map((item) => item.id));
  const [read, setRead] = useState<Reading>();
  if (review && !read) setRead(review.reading);

  // A decision can come back after the owner has gone to another screen, which it must then leave alone.
  const here = useRef(true);
  useLayoutEffect(() => () => void Object.assign(here, { current: false }), []);
  const leave = () => here.current && done();

  const gone = Boolean(outcome);
  useEffect(() => {
    if (!passing || !outcome) return;
    const timer = setTimeout(() => {
      leave();
      if (message.value?.news !== 'bad') say(outcome, 'plain');
    }, GONE_MS);
    return () => clearTimeout(timer);
  }, [passing, gone]);

  if (review) {
    return (
      <>
        <Reviewing
          key={review.version}
          review={review}
          current={live.current}
          locked={standing.locked}
          changed={changeText(read, review.reading)}
          acceptChange={() => setRead(review.reading)}
          done={leave}
        />
        <Trouble of={live} />
        {children}
      </>
    );
  }
  if (!outcome) return <Trouble of={live} />;
  return (
    <Blank icon="info">
      <Title>Nothing to decide</Title>
      <p>{outcome}</p>
      <Link to="/" class="button">
        Go to the inbox
      </Link>
    </Blank>
  );
}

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
