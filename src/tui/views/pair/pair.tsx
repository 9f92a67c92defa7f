import { useState } from 'react';
import { PRESETS } from '../../../core/policy/presets.js';
import type { IssuedInvite } from '../../../daemon/apps/invites.js';
import { type Line, paragraph } from '../../line.js';
import { useLive } from '../../live.js';
import { Ask } from '../../parts/dialogs.js';
import { presetLines } from '../../parts/layout.js';
import { Page } from '../../parts/page.js';
import { FRAME, Panel } from '../../parts/panel.js';
import { moves } from '../../parts/scroll.js';
import { type Action, useShell } from '../../shell.js';
import { Invite, type ShownTerms } from './invite.js';
import { PairReview } from './review.js';
import { useTerms } from './terms.js';

/** A pairing under way. It outlives the view, so that a look at the inbox does not lose an invite. */
export type Pairing = { invite: IssuedInvite; terms?: ShownTerms } | { uri: string };

interface PairProps {
  pairing: Pairing | undefined;
  setPairing(pairing: Pairing | undefined): void;
  done(): void;
}

export function Pair({ pairing, setPairing, done }: PairProps) {
  const { link, size, say, report } = useShell();
  const keys = useLive(link, 'keys', ['keys'], () => link.call('key.list', {})).value;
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
