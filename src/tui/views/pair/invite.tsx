import { useEffect, useRef, useState } from 'react';
import { inviteEndText, inviteText } from '../../../core/review/choices.js';
import { wrap } from '../../../core/text/cells.js';
import { clientLabel } from '../../../core/text/visible.js';
import type { IssuedInvite } from '../../../daemon/apps/invites.js';
import { inviteStanding } from '../../../daemon/control/client.js';
import { isLoopbackUrl } from '../../../net/url.js';
import { type Line, paragraph } from '../../line.js';
import { useClock, useLive } from '../../live.js';
import { Page } from '../../parts/page.js';
import { Rows } from '../../parts/panel.js';
import { fitsWindow, QrPage } from '../../parts/qr-page.js';
import { type Action, useShell } from '../../shell.js';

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
export interface ShownTerms {
  name?: string;
  sameKey: boolean;
  madeAt: number;
}

interface InviteProps {
  invite: IssuedInvite;
  terms?: ShownTerms;
  close(): void;
  paired(): void;
}

export function Invite({ invite, terms: chosen, close, paired }: InviteProps) {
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
