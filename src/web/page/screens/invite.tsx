import { useEffect, useRef } from 'preact/hooks';
import type { IssuedInvite } from '../../../daemon/apps/invites.js';
import { inviteText } from '../../../review/choices.js';
import { visible } from '../../../text/visible.js';
import { useClock } from '../clock.js';
import { useView } from '../live.js';
import { say, useWork } from '../news.js';
import { Note, Title, Warnings } from '../parts/layout.js';
import { Qr } from '../parts/qr.js';
import { act } from '../passkey.js';
import { go } from '../route.js';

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
    if (standing.paired.length === 0) return say('The invite has expired or was cancelled.', 'mixed');
    go('/');
    say(`Paired ${standing.paired.join(', ')}.`);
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
    await act('invite.cancel', { id });
    close();
    say(`Invite ${id} is cancelled.`);
  }

  return (
    <>
      <Title>Give this to your app</Title>
      <Warnings texts={invite.warnings.map(visible)} />
      <div class="card stack">
        <button type="button" class="primary" onClick={copy}>
          Copy the link
        </button>
        <Qr text={uri} label="The invite as a QR code" />
        <label class="field">
          The link, which is a secret
          <textarea ref={link} rows={5} readOnly value={uri} />
        </label>
        <p>{visible(inviteText({ ...invite, usesLeft: standing?.usesLeft, sameKey }, left))}</p>
        <p class="faint">{visible(invite.grants.join(' '))}</p>
      </div>
      {invite.notes.map((text) => (
        <Note key={text} text={visible(text)} />
      ))}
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
