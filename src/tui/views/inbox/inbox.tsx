import { useEffect, useMemo, useRef, useState } from 'react';
import { Failure, messageOf } from '../../../core/failure.js';
import { count } from '../../../core/kinds/words.js';
import { describeRemembered } from '../../../core/policy/remember.js';
import { DURATIONS, WALLET_MAY } from '../../../core/review/choices.js';
import { decidedText } from '../../../core/review/decided.js';
import {
  appOf,
  expiredSummary,
  givenUp,
  groupParts,
  laterText,
  rememberingText,
  summaryOf,
} from '../../../core/review/entries.js';
import { GONE } from '../../../core/review/pacing.js';
import { namesOf, type ReviewPart, reviewParts } from '../../../core/review/review.js';
import { abandonedLines, ago, stateText, timeLeft, URGENT_MS } from '../../../core/review/waiting.js';
import type { KeyRequest } from '../../../core/sorts/table.js';
import { pad, widest } from '../../../core/text/cells.js';
import { clientName, safeJson, shortKey, visible } from '../../../core/text/visible.js';
import type { PendingRow } from '../../../daemon/acts/pending.js';
import type { Params, Result } from '../../../daemon/acts/table.js';
import { appTitle, type Line, labelled, layOut, paragraph } from '../../line.js';
import { Sheet } from '../../parts/dialogs.js';
import { FRAME, listHeight, listWindow, moves, Page, type PageProps, Panel, useScroll } from '../../parts/page.js';
import { useClock, useLive, useResult, useShell } from '../../shell.js';
import { type Entry, type Pending, useCursor } from './cursor.js';
import { DeviceQr } from './device-qr.js';

type Ruling = Omit<Params<'pending.decide'>, 'items'>;

interface Remembering {
  /** The entry that it is about. */
  id: string;
  effect: 'allow' | 'deny';
  /** An index into `DURATIONS`. */
  choice: number;
  /** It makes no rule, but marks the app as the owner's wallet. */
  wallet?: boolean;
}

const draftTitle = ({ effect, wallet }: Remembering): string =>
  wallet ? 'Mark this app as your wallet' : `${effect === 'allow' ? 'Allow' : 'Deny'} this sort of request`;

/** The choice of durations, and the rule that the chosen one would make. */
function rememberLines(
  { effect, choice }: Remembering,
  entry: Entry,
  request: KeyRequest,
  app: string,
  width: number,
): Line[] {
  const { remember } = DURATIONS[choice] ?? DURATIONS[0];
  const rule = describeRemembered(request, effect, remember);
  const options = DURATIONS.map(({ label }, index): Line[number] =>
    index === choice ? ['tab', ` ● ${label} `] : ` ○ ${label} `,
  );
  return [
    [...(width > 56 ? [['faint', 'For     '] satisfies Line[number]] : []), ...options],
    ...labelled('Rule', rule, width, 'strong'),
    ...labelled('App', app, width),
    ...labelled('Now', rememberingText(entry, effect), width),
  ];
}

/** What marking an app as the owner's wallet means. */
const walletLines = (app: string, width: number): Line[] => [
  ...labelled('App', app, width, 'strong'),
  ...labelled('May', WALLET_MAY, width),
  ...labelled('Now', 'Approves this too.', width),
];

type Expired = Result<'pending.expired'>;

function expiredLines(expired: Expired, width: number, now: number): Line[] {
  const shown = expiredSummary(expired, now);
  if (!shown) return [];
  const rows = shown.requests.flatMap(({ at, text }) =>
    paragraph(text, width, 'plain', ['faint', `   ${ago(at, now).padEnd(9)}`]),
  );
  return [...paragraph(shown.text, width, 'accent', ' '), ...rows, []];
}

function EmptyInbox({ expired, now }: { expired: Expired | undefined; now: number }) {
  const { link, status, size } = useShell();
  const keys = useResult('key.list', {}, ['keys']).value;
  const title = (text: string): Line[] => [[], [['strong', ` ${text}`]], []];
  const text = (words: string) => [...paragraph(words, size.width, 'plain', ' '), []];
  const step = (key: string, words: string) => paragraph(words, size.width, 'plain', ['accent', `   ${key.padEnd(7)}`]);

  function advice(): Line[] {
    if (!link.connected)
      return [...title('Waiting for the daemon'), ...text('Requests that were pending are kept for it.')];
    if (!status || !keys) return [];
    if (keys.length === 0) {
      return [
        ...title('There is no key yet'),
        ...text(
          'In another terminal, run `bunkerd key new NAME` to make one, or `bunkerd key import NAME` to bring yours.',
        ),
      ];
    }
    const signsAs = keys.flatMap(({ name, npub }) => [
      [['faint', ` Your key “${name}”`]] satisfies Line,
      ...text(npub),
    ]);
    if (status.clients === 0) {
      return [
        ...title('Welcome. Pair your first app'),
        ...text(
          'Your key stays here. Apps ask bunkerd to sign, and you decide on this screen. In the app, log in with a remote signer or "bunker", then:',
        ),
        ...step('3', 'make an invite, for the app to scan or paste'),
        ...step('paste', 'the nostrconnect:// link, if the app shows one'),
        [],
        ...signsAs,
      ];
    }
    return [
      ...title('Nothing is waiting'),
      ...(expired ? expiredLines(expired, size.width, now) : []),
      ...text('When an app asks for something that its rules do not cover, it appears here and the bell rings.'),
      ...step('2', `see the rules of your ${count(status.clients, 'app')}`),
      ...step('3', 'pair another app'),
      ...step('4', 'see what has been signed'),
      [],
      ...signsAs,
    ];
  }

  return <Sheet title="Inbox" lines={advice()} actions={[]} />;
}

function rowLines(entries: Entry[], width: number, now: number): (entry: Entry) => Line {
  const apps = [...new Map(entries.map(({ first }) => [first.clientRef, first])).values()];
  const column = (textOf: (row: PendingRow) => string, most: number) =>
    Math.min(Math.floor(most), Math.max(...[...new Set(apps.map(textOf))].map(widest)));
  const nameWidth = column((row) => clientName(appOf(row)), width / 5);
  const keyWidth = column(({ key }) => visible(key), width / 9);
  return (entry) => {
    const { first } = entry;
    const left = first.expiresAt - now;
    const state = stateText(first, givenUp(entry, now));
    return [
      [left < URGENT_MS ? 'bad' : 'faint', `${timeLeft(left).padStart(4)}  `],
      ['app', pad(clientName(appOf(first)), nameWidth)],
      ['faint', ` ${shortKey(first.client)}  `],
      `${pad(visible(first.key), keyWidth)}  `,
      ['bad', first.warnings.length > 0 ? '! ' : ''],
      ['accent', state ? `${state}${first.state === 'asking' ? '' : ':'} ` : ''],
      ['strong', summaryOf(entry)],
    ];
  };
}

function partsFor(entry: Entry, shown: Result<'pending.show'> | undefined, raw: boolean): ReviewPart[] {
  if (raw && shown) {
    return safeJson(shown.request, 2)
      .split('\n')
      .map((text) => ({ role: 'quote', text }));
  }
  const parts = shown ? reviewParts(shown.request, shown.review, shown.digest, namesOf(shown)) : [];
  if (entry.rows.length > 1) return groupParts(entry, parts);
  return shown ? parts : [{ role: 'summary', text: visible(entry.first.summary) }];
}

/** What a request that is past the owner is waiting for. */
function stateLines({ state, route, detail }: PendingRow, width: number): Line[] {
  if (state === 'locked') return paragraph('A rule allows this. It is waiting for you to unlock (L).', width, 'accent');
  if (state === 'asking' || route === 'local') return [];
  const how = route === 'qr' ? ' (enter shows the code)' : '';
  return paragraph(`${detail ?? 'waiting for the device'}${how}`, width, 'accent');
}

export function Inbox({ pending, unlock }: { pending: Pending; unlock(): void }) {
  const { link, size, status, say } = useShell();
  const { width, body } = size;
  const entries = pending?.entries;
  const { entry, index, gone, opened, changed, acceptChange, select, expectGone } = useCursor(pending);
  const [opening] = opened ?? [];
  const [look, setLook] = useState<{ id?: string; zoom?: boolean; raw?: boolean }>({});
  const [draft, setDraft] = useState<Remembering>();
  const [qrFor, setQrFor] = useState<PendingRow>();
  const expired = useResult('pending.expired', {}, ['pending']).value;
  const arriving = entry && !opening;
  const now = useClock(entry ? 1000 : expired?.requests.length ? 10_000 : undefined);

  const first = entry?.first;
  const single = entry?.rows.length === 1;
  const lastSelected = useRef<string>(undefined);
  if (first) lastSelected.current = first.id;
  // It was answered somewhere else, so say where.
  useEffect(() => {
    const id = lastSelected.current;
    if (!gone || !id) return;
    lastSelected.current = undefined;
    link.call('pending.outcome', { id, group: opened && [...opened] }).then(
      (outcome) => outcome && say(outcome.text, 'accent'),
      () => {},
    );
  }, [gone, opened, link, say]);
  // A review is made again when policy or the list that it is compared with changes, and must then be read again.
  // A group's fields are the same whichever member is first, so they stay on screen when that one goes.
  const about = first && (single ? first.digest : [entry.id, opening]);
  const version = [first?.clientName, about].join('\n');
  const show = () => first && link.call('pending.show', { id: first.id });
  const latest = useLive(link, `${first?.id} ${version}`, ['clients', 'rules'], show).value;
  const kept = useRef({ version, shown: latest });
  if (latest || kept.current.version !== version) kept.current = { version, shown: latest };
  const { shown } = kept.current;
  const { zoom = false, raw = false } = look.id === entry?.id ? look : {};
  const remembering = shown && draft?.id === entry?.id ? draft : undefined;
  if (draft && (entry?.id !== draft.id || (changed && draft.effect === 'allow'))) setDraft(undefined);

  // A group's review follows its members. One request's is laid out once, however often the list is read.
  const members = single ? version : entry;
  const airy = size.rows >= 26;
  const review = useMemo(
    () => (entry ? layOut(partsFor(entry, shown, raw), width, airy) : []),
    [members, shown, raw, width, airy],
  );
  const state = first ? stateLines(first, width) : [];
  if (changed) state.unshift(...paragraph(`${changed} Read it again, then press c.`, width, 'accent'));
  if (entry && shown && givenUp(entry, now)) {
    state.push(...paragraph(abandonedLines({ ...shown, ...entry.first }, 'Press A').join(' '), width, 'accent'));
  }
  const ruleLines =
    remembering &&
    entry &&
    shown &&
    (remembering.wallet
      ? walletLines(namesOf(shown).app, width)
      : rememberLines(remembering, entry, shown.request, namesOf(shown).app, width));
  const topHeight = ruleLines ? ruleLines.length + FRAME.rows : zoom ? 0 : listHeight(entries?.length ?? 0, body);
  const lines =
    gone || arriving ? paragraph(gone ? GONE : 'Its requests are still arriving…', width) : [...state, ...review];
  const reading = `${entry?.id} ${opening} ${first?.state} ${entry?.id === first?.id ? version : ''}`;
  const scroll = useScroll(`${reading} ${raw}`, lines, Math.max(FRAME.rows + 1, body - topHeight), zoom);

  if (qrFor) return <DeviceQr row={qrFor} close={() => setQrFor(undefined)} />;
  if (!entries || (entries.length === 0 && !gone)) return <EmptyInbox expired={expired} now={now} />;

  async function decide(ruling: Ruling): Promise<void> {
    if (!entry) return;
    setDraft(undefined);
    expectGone(entry.id, true);
    const items = entry.rows.map(({ id, digest }) => ({ id, digest }));
    try {
      const outcome = await link.call('pending.decide', { items, ...ruling });
      const { text, news } = decidedText(outcome, ruling, summaryOf(entry), 'press A');
      if (news === 'bad') throw new Failure(text);
      say(text, news === 'good' ? 'good' : 'accent');
      if (ruling.effect === 'allow' && entry.first.route === 'qr') setQrFor(entry.first);
    } catch (error) {
      say(messageOf(error), 'bad');
      expectGone(entry.id, false);
    }
  }

  function remember(effect: Ruling['effect']): void {
    if (!entry || !shown) return;
    const obstacle = effect === 'allow' && shown.onlyOnce;
    if (obstacle) say(obstacle, 'bad');
    else setDraft({ id: entry.id, effect, choice: 1 });
  }

  function draftActions(it: Remembering): PageProps['actions'] {
    const cancel = { keys: ['escape', 'q', 'n'], label: 'cancel', run: () => setDraft(undefined) };
    if (it.wallet) {
      return [
        { keys: ['enter', 'y'], label: 'it is my wallet', decide: () => decide({ effect: 'allow', wallet: true }) },
        cancel,
      ];
    }
    const choose = (choice: number) => () =>
      setDraft({ ...it, choice: Math.max(0, Math.min(DURATIONS.length - 1, choice)) });
    const ruling = { effect: it.effect, remember: DURATIONS[it.choice]?.remember };
    return [
      { keys: ['enter', 'y'], label: 'make this rule', decide: () => decide(ruling) },
      { keys: ['left', 'h', 'up', 'k', 'shift-tab'], label: 'how long', run: choose(it.choice - 1) },
      { keys: ['right', 'l', 'down', 'j', 'tab'], run: choose(it.choice + 1) },
      ...DURATIONS.map((_, choice) => ({ keys: [`${choice + 1}`], run: choose(choice) })),
      cancel,
    ];
  }

  const asking = first?.state === 'asking';
  const approvable = asking && !status?.locked && !changed;
  const counted = (verb: string) => (single || arriving ? verb : `${verb} ${entry?.rows.length}`);
  const change = (next: typeof look) => () => setLook({ id: entry?.id, zoom, raw, ...next });
  const actions: PageProps['actions'] = [
    approvable && { keys: ['a'], label: counted('approve'), decide: () => decide({ effect: 'allow' }) },
    status?.locked && { keys: ['L', 'a', 'A'], label: 'unlock', run: unlock },
    changed !== undefined && { keys: ['c'], label: 'I have read the change', decide: acceptChange },
    changed !== undefined && { keys: ['a', 'A', 'w', 'y'], run: () => say(`Nothing was approved. ${changed}`, 'bad') },
    first && { keys: ['d'], label: counted(asking ? 'deny' : 'cancel'), decide: () => decide({ effect: 'deny' }) },
    approvable && { keys: ['A'], label: 'allow…', run: () => remember('allow') },
    approvable &&
      shown?.offersWallet && {
        keys: ['w'],
        label: 'my wallet…',
        run: () => setDraft({ id: shown.id, effect: 'allow', choice: 0, wallet: true }),
      },
    asking && { keys: ['D'], label: 'deny…', run: () => remember('deny') },
    first?.state === 'signing' &&
      first.route === 'qr' && { keys: ['enter'], label: 'QR code', run: () => setQrFor(first) },
    (zoom || raw) && { keys: ['escape'], label: 'back', run: () => setLook({}) },
    first && { keys: ['v'], label: raw ? 'review' : 'raw', run: change({ raw: !raw }) },
    first && { keys: ['enter'], label: zoom || !asking ? undefined : 'expand', run: change({ zoom: !zoom }) },
    ...(zoom ? [] : moves(index, entries.length, select)),
  ];

  const name = `${remembering?.effect} ${remembering?.choice} ${remembering?.wallet} ${reading}`;
  const listed = entry ? entries.with(index, entry) : entries;
  const missed = expired?.requests.length ? `, ${expired.requests.length}${expired.more ? '+' : ''} expired` : '';
  const asker = first ? `${appTitle(appOf(first))} asks` : 'Review';
  const aside =
    first && (zoom ? `${timeLeft(first.expiresAt - now)} left` : single ? `digest ${first.digest.slice(0, 8)}` : '');
  return (
    <Page
      modal={remembering !== undefined}
      subject={entry && !arriving && (shown !== undefined || !single) && name}
      actions={[...(remembering ? draftActions(remembering) : actions), ...scroll.actions]}
    >
      {ruleLines && <Panel title={draftTitle(remembering)} height={topHeight} lines={ruleLines} />}
      {!ruleLines && !zoom && (
        <Panel
          title="Inbox"
          note={count(pending?.rows.length ?? 0, 'request') + missed}
          {...listWindow(listed, index, topHeight, rowLines(entries, width, now))}
        />
      )}
      <Panel
        title={raw ? `Raw request${single ? '' : ', the first of the group'}` : asker}
        tone={first?.warnings.length ? 'bad' : 'app'}
        note={entry?.later ? laterText(entry.later) : aside}
        {...scroll.panel}
      />
    </Page>
  );
}
