// Pairing, by an invite of ours or by the app's own link.

import { useEffect, useRef, useState } from 'react';
import { Failure, messageOf } from '../../core/failure.js';
import { MAX_NAME_LENGTH } from '../../core/nip46/uri.js';
import { PRESETS } from '../../core/policy/presets.js';
import { inviteEndText, inviteText, SAME_KEY_ON } from '../../core/review/choices.js';
import { wrap } from '../../core/text/cells.js';
import { formatLifetime } from '../../core/text/duration.js';
import { parseLifetime } from '../../core/text/time.js';
import { clientLabel, visible } from '../../core/text/visible.js';
import type { IssuedInvite } from '../../daemon/apps/invites.js';
import { inviteStanding } from '../../daemon/control/client.js';
import { isLoopbackUrl } from '../../net/url.js';
import { type Line, paragraph, presetLines } from '../line.js';
import { Ask, fitsWindow, QrPage } from '../parts/dialogs.js';
import { FRAME, moves, Page, Panel, Rows } from '../parts/page.js';
import { type Action, useClock, useLive, useResult, useShell } from '../shell.js';
import { type Ending, PairReview } from './pair-review.js';

/** What `bunkerd invite` takes as flags. */
interface Terms {
  uses: number;
  lifetimeMs: number;
  name?: string;
  sameKey: boolean;
}

interface Question {
  title: string;
  text: string;
  /** What an answer changes, if it may be left empty. */
  empty?: Partial<Terms>;
  /** Throws a `Failure` that says how to answer. */
  read(answer: string): Partial<Terms>;
}

const QUESTIONS = {
  u: {
    title: 'Uses',
    text: 'How many apps may pair with this invite?',
    read(answer) {
      if (/^[1-9]\d{0,8}$/.test(answer)) return { uses: Number(answer) };
      throw new Failure('Give a whole number, 1 or more.');
    },
  },
  e: {
    title: 'Expiry',
    text: 'How long does the invite stay valid? For example 10m, 1h, 7d or forever.',
    read: (answer) => ({ lifetimeMs: parseLifetime(answer, Date.now()) }),
  },
  n: {
    title: 'Name',
    text: 'Your own name for the app. With none, it goes by the name that it claims.',
    empty: { name: undefined },
    read(name) {
      if (name.length <= MAX_NAME_LENGTH) return { name };
      throw new Failure(`A name has at most ${MAX_NAME_LENGTH} characters.`);
    },
  },
} satisfies Record<string, Question>;

/** An invite's terms, the keys that change them, and the question that is open, if one is. */
function useTerms() {
  const { say, report } = useShell();
  const [terms, setTerms] = useState<Terms>({ uses: 1, lifetimeMs: 3_600_000, sameKey: false });
  const [question, setQuestion] = useState<Question>();
  const hush = () => report(Promise.resolve(undefined));

  function submit(answer: string): void {
    const text = answer.trim();
    try {
      setTerms({ ...terms, ...((text === '' && question?.empty) || question?.read(text)) });
      setQuestion(undefined);
      hush();
    } catch (error) {
      say(messageOf(error), 'bad');
    }
  }

  function switchSameKey(): void {
    setTerms({ ...terms, sameKey: !terms.sameKey });
    if (terms.sameKey) hush();
    else say(SAME_KEY_ON, 'accent');
  }

  const actions: Action[] = [
    ...Object.entries(QUESTIONS).map(([key, it]) => ({ keys: [key], run: () => setQuestion(it) })),
    { keys: ['s'], run: switchSameKey },
  ];
  const term = (key: string, label: string, value: string): Line => [
    ['accent', key],
    ` ${label}: `,
    ['strong', `${value}   `],
  ];
  const lines: Line[] = [
    [
      ...term('u', 'uses', `${terms.uses}`),
      ...term('e', 'valid', formatLifetime(Math.ceil(terms.lifetimeMs / 1000) * 1000)),
    ],
    [
      ...term('s', 'same key', terms.sameKey ? 'yes' : 'no'),
      ...term('n', 'name', visible(terms.name ?? "the app's own")),
    ],
  ];
  const dialog = question && (
    <Ask
      title={question.title}
      text={[question.text]}
      verb="set"
      optional={question.empty !== undefined}
      submit={submit}
      close={() => setQuestion(undefined)}
    />
  );
  return { terms, actions, lines, dialog };
}

/** The same invite with one relay: the first that a phone can reach. Those that are listening come first. */
function withOneRelay(uri: string): string {
  const relays = new URL(uri).searchParams.getAll('relay');
  const kept = Math.max(
    0,
    relays.findIndex((relay) => !isLoopbackUrl(relay)),
  );
  let index = 0;
  return uri.replace(/relay=[^&]*&/g, (relay) => (index++ === kept ? relay : ''));
}

/** What the invite itself does not say. */
type ShownTerms = Terms & { madeAt: number };

function Invite({ invite, terms: chosen, close, paired }: Ending & { invite: IssuedInvite; terms?: ShownTerms }) {
  const { link, copy, size, say } = useShell();
  const [form, setForm] = useState<'code' | 'short' | 'link'>('code');
  const left = invite.expiresAt - useClock(10_000);
  const wasOpen = useRef(false);
  const standing = useLive(link, `invite ${invite.id}`, ['clients'], async () => {
    const now = await inviteStanding(link, invite.id, new URL(invite.uri).host, chosen?.madeAt ?? 0);
    if (now.usesLeft > 0) wasOpen.current = true;
    return now;
  }).value;

  useEffect(() => {
    if (standing?.usesLeft !== 0 && left > 0) return;
    close();
    const apps = standing?.clients.map((client) => clientLabel(client)) ?? [];
    say(inviteEndText(apps), apps.length > 0 ? 'good' : 'bad');
    // An owner who comes back to this view later wants to pair another app.
    if (apps.length > 0 && wasOpen.current) paired();
  });

  const terms = (width: number): Line[] => [
    ...paragraph(inviteText({ ...invite, usesLeft: standing?.usesLeft, sameKey: chosen?.sameKey }, left), width),
    ...(chosen?.name ? paragraph(`The app will be named ${chosen.name}.`, width) : []),
    ...[...invite.grants, ...invite.notes].flatMap((text) => paragraph(text, width, 'faint')),
    ...invite.warnings.flatMap((warning) => [[], ...paragraph(warning, width, 'strong', ['bad', '! '])]),
  ];
  const actions: Action[] = [
    {
      keys: ['u'],
      label: form === 'link' ? 'show the code' : 'show the link',
      run: () => setForm(form === 'link' ? 'code' : 'link'),
    },
    { keys: ['c'], label: 'copy the link', run: () => copy(invite.uri) },
    { keys: ['escape'], label: 'back', run: close },
  ];

  if (form === 'link') {
    const lines: Line[] = [
      [],
      [['accent', ' Paste this link into your app']],
      [],
      ...wrap(invite.uri, size.columns).map((row) => [row]),
      [],
      ...terms(size.width).map((line) => [' ', ...line]),
    ];
    return (
      <Page actions={actions}>
        <Rows lines={lines.slice(0, size.body)} width={size.columns} />
      </Page>
    );
  }

  const short = withOneRelay(invite.uri);
  const offersShort =
    form === 'code' && short !== invite.uri && !fitsWindow(invite.uri, size) && fitsWindow(short, size);
  const words = (width: number): Line[] => [
    ...(offersShort
      ? [...paragraph('Or press s for a smaller code, which names only one relay.', width, 'strong'), []]
      : []),
    ...terms(width),
  ];
  return (
    <QrPage
      title="Scan this with your app"
      code={form === 'short' ? short : invite.uri}
      words={words}
      actions={
        offersShort ? [{ keys: ['s'], label: 'smaller code', run: () => setForm('short') }, ...actions] : actions
      }
    />
  );
}

/** A pairing under way. It outlives the view, so that a look at the inbox does not lose an invite. */
export type Pairing = { invite: IssuedInvite; terms?: ShownTerms } | { uri: string };

interface PairProps {
  pairing: Pairing | undefined;
  setPairing(pairing: Pairing | undefined): void;
  done(): void;
}

export function Pair({ pairing, setPairing, done }: PairProps) {
  const { link, size, say, report } = useShell();
  const keys = useResult('key.list', {}, ['keys']).value;
  const [keyTurns, setKeyTurns] = useState(0);
  const [preset, setPreset] = useState(0);
  const [typing, setTyping] = useState(false);
  const [busy, setBusy] = useState(false);
  const { terms, ...form } = useTerms();
  const key = keys?.[keyTurns % keys.length]?.name;
  const nextKey: Action[] =
    keys && keys.length > 1 ? [{ keys: ['i'], label: 'identity', run: () => setKeyTurns(keyTurns + 1) }] : [];
  const close = () => setPairing(undefined);

  if (pairing && 'invite' in pairing) return <Invite {...pairing} close={close} paired={done} />;
  if (pairing && keys) {
    return (
      <PairReview key={pairing.uri} uri={pairing.uri} keyName={key} nextKey={nextKey} close={close} paired={done} />
    );
  }
  if (form.dialog) return form.dialog;
  if (typing) {
    const submit = (uri: string) => {
      setTyping(false);
      setPairing({ uri });
    };
    const text = ['Paste the nostrconnect:// link that the app shows. You see what it asks for before you agree.'];
    return <Ask title="Pair by link" text={text} verb="continue" submit={submit} close={() => setTyping(false)} />;
  }

  async function invite(): Promise<undefined> {
    if (busy) return;
    setBusy(true);
    say('Waiting for a relay…', 'plain');
    const madeAt = Date.now();
    const made = link.call('invite', { key, preset: PRESETS[preset]?.name, ...terms }).finally(() => setBusy(false));
    setPairing({ invite: await made, terms: { ...terms, madeAt } });
  }

  const byLink = paragraph('Paste it now, or press p. You then tick what it may do.', size.width);
  const intro = paragraph(`Choose what the app may do without asking${key ? `, as “${key}”` : ''}:`, size.width);
  const height = size.body - byLink.length - FRAME.rows;
  // The terms keep the last rows, however short the window is.
  const rows = Math.max(0, height - FRAME.rows - form.lines.length);
  const choice = [...intro, [], ...presetLines(preset, size.width, rows - intro.length - 2)];
  const fitting = choice.length > rows ? presetLines(preset, size.width, rows) : choice;
  const lines: Line[] = [...Array.from({ length: rows }, (_, row) => fitting[row] ?? []), ...form.lines];
  return (
    <Page
      actions={[
        { keys: ['enter'], label: 'make the invite', run: () => report(invite()) },
        { keys: ['p'], label: 'paste a link', run: () => setTyping(true) },
        ...nextKey,
        ...form.actions,
        ...moves(preset, PRESETS.length, setPreset),
      ]}
    >
      <Panel title="Give the app an invite (bunker://)" height={height} lines={lines} />
      <Panel title="Or take its link (nostrconnect://)" height={size.body - height} lines={byLink} />
    </Page>
  );
}
