import type { ComponentChildren } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { messageOf } from '../../../core/failure.js';
import { visible } from '../../../core/text/visible.js';
import { type Enrolment, enrol, post, type Session, signIn, signInElsewhere } from '../api.js';
import { Button } from '../parts/controls.js';
import { Title, Toast, Trouble, Words } from '../parts/layout.js';
import { go, Link, type Place, say, useWork } from '../state.js';

/** Where the daemon sends the browser after a login with the provider that did not work. */
export const LOGIN_FAILURES = new Map([
  ['login-failed', 'That login did not work. Try again. If it keeps failing, the log of bunkerd says why.'],
  ['login-unknown', 'That account is not an approver of this bunker. Sign in with another, or with a passkey.'],
]);

const NO_TOKEN = 'Open the whole link again: its secret is not kept when the page is reloaded.';

/** The frame of every screen that needs no login. */
export const Entrance = ({ title, children }: { title: string; children?: ComponentChildren }) => (
  <main class="entrance stack">
    <img src="/icon.svg" alt="" width={64} height={64} />
    <Title>{title}</Title>
    {children}
    <Toast />
  </main>
);

export function SignIn({ session: { oidc }, place }: { session: Session; place: Place }) {
  const [busy, run] = useWork();
  const failure = LOGIN_FAILURES.get(place.fragment);
  const next = failure ? '/' : location.pathname + location.hash;
  return (
    <Entrance title="bunkerd">
      <p>
        {place.path.startsWith('/request/')
          ? 'Sign in to review this request.'
          : 'Sign in to see what your apps ask for.'}
      </p>
      <Trouble of={{ error: failure }} />
      <Button label="Sign in with a passkey" class="primary" disabled={busy} onClick={() => run(signIn)} />
      {oidc && (
        <Button
          label={`Continue with ${visible(oidc)}`}
          disabled={busy}
          onClick={() => run(() => signInElsewhere(next))}
        />
      )}
      <Words
        text="No passkey yet? Run `bunkerd approver add NAME` on the server, and open the link that it prints."
        class="faint"
      />
    </Entrance>
  );
}

export function Enrol({ session: { oidc }, token }: { session: Session; token: string }) {
  const [busy, run] = useWork();
  const [link, setLink] = useState<{ enrolment?: Enrolment; error?: string }>(token ? {} : { error: NO_TOKEN });
  useEffect(() => {
    if (!token) return;
    post<Enrolment>('enrol/options', { token }).then(
      (enrolment) => setLink({ enrolment }),
      (error) => setLink({ error: messageOf(error) }),
    );
  }, [token]);

  const { enrolment, error } = link;
  if (!enrolment) {
    return (
      <Entrance key={error} title={error ? 'This link cannot be used' : 'bunkerd'}>
        <Trouble of={link} />
        {error && (
          <Link to="/" class="button">
            Go to the inbox
          </Link>
        )}
      </Entrance>
    );
  }

  const byPasskey = enrolment.type === 'passkey';
  async function begin(): Promise<void> {
    await enrol(token);
    if (!byPasskey) return;
    go('/', 'replaceState');
    say('Your passkey is ready.');
  }
  return (
    <Entrance key="enrol" title="Become an approver">
      <p>
        This link adds <b>{visible(enrolment.name)}</b> to your bunker.{' '}
        {byPasskey
          ? 'You then confirm each approval with your fingerprint, face or PIN.'
          : 'That login can read, deny and lock. An approval still takes a passkey.'}
      </p>
      <Button
        label={byPasskey ? 'Create passkey' : `Continue with ${visible(oidc ?? 'your provider')}`}
        class="primary"
        disabled={busy}
        onClick={() => run(begin)}
      />
      <p class="faint">Your Nostr keys stay on the server. This page never asks for them, or for the passphrase.</p>
    </Entrance>
  );
}
