import { useEffect, useMemo, useRef } from 'preact/hooks';
import { encode } from 'uqr';
import { inviteEndText, inviteText } from '../../../core/review/choices.js';
import { QR_CAPACITY } from '../../../core/text/qr.js';
import { visible } from '../../../core/text/visible.js';
import type { IssuedInvite } from '../../../daemon/apps/invites.js';
import { useView } from '../live.js';
import { Note, Notes, Title, Warnings } from '../parts/layout.js';
import { act } from '../passkey.js';
import { go } from '../place.js';
import { say, useClock, useWork } from '../state.js';

/** Black on white in either scheme: not every scanner reads the reverse. */
function Qr({ text }: { text: string }) {
  const code = useMemo(() => text.length <= QR_CAPACITY && encode(text, { ecc: 'L', border: 4 }), [text]);
  if (!code) return <Note text="This link is too long for a QR code, so copy it." />;
  const modules = code.data.flatMap((row, y) => row.map((dark, x) => (dark ? `M${x} ${y}h1v1h-1z` : '')));
  return (
    <svg class="qr" viewBox={`0 0 ${code.size} ${code.size}`} role="img" aria-label="The invite as a QR code">
      <path d={modules.join('')} />
    </svg>
  );
}

export interface MadeInvite {
  invite: IssuedInvite;
  sameKey: boolean;
  madeAt: number;
}

export function Invite({ invite, sameKey, madeAt, close }: MadeInvite & { close(): void }) {
  const { id, uri } = invite;
  const transport = /[0-9a-f]{64}/.exec(uri)?.[0] ?? '';
  const standing = useView('invite', { id, transport, madeAt }, ['clients']).value;
  const left = invite.expiresAt - useClock(10_000);
  const link = useRef<HTMLTextAreaElement>(null);
  const [busy, run] = useWork();

  useEffect(() => {
    if (standing?.usesLeft !== 0) return;
    close();
    if (standing.paired.length > 0) go('/');
    say(inviteEndText(standing.paired), standing.paired.length > 0 ? 'good' : 'mixed');
  }, [standing]);

  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(uri);
      say('Copied. Paste it into your app.');
    } catch {
      link.current?.select();
      say('This browser would not copy it. It is selected, for you to copy.', 'mixed');
    }
  }

  async function cancel(): Promise<void> {
    const { said } = await act('invite.cancel', { id });
    close();
    say(said);
  }

  return (
    <>
      <Title>Give this to your app</Title>
      <Warnings texts={invite.warnings.map(visible)} />
      <div class="card stack">
        <button type="button" class="primary" onClick={copy}>
          Copy the link
        </button>
        <Qr text={uri} />
        <label class="field">
          The link, which is a secret
          <textarea ref={link} rows={5} readOnly value={uri} />
        </label>
        <p>{visible(inviteText({ ...invite, usesLeft: standing?.usesLeft, sameKey }, left))}</p>
        <p class="faint">{visible(invite.grants.join(' '))}</p>
      </div>
      <Notes texts={invite.notes.map(visible)} />
      <div class="buttons">
        <button type="button" class="danger" disabled={busy} onClick={() => run(cancel)}>
          Cancel the invite
        </button>
        <button type="button" onClick={close}>
          Done
        </button>
      </div>
    </>
  );
}
