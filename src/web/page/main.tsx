import { type ComponentChildren, render } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { codeOf, messageOf } from '../../core/failure.js';
import { visible } from '../../core/text/visible.js';
import { type Enrolment, enrol, post, readSession, type Session, session, signIn, signInElsewhere } from './api.js';
import { Button } from './parts/controls.js';
import { Title, Toast, Trouble, Words } from './parts/layout.js';
import { Shell } from './shell.js';
import { go, Link, message, type Place, place, say, useCell, useWork } from './state.js';

/** Where the daemon sends the browser after a login with the provider that did not work. */
const LOGIN_FAILURES = new Map([
  ['login-failed', 'That login did not work. Try again. If it keeps failing, the log of bunkerd says why.'],
  ['login-unknown', 'That account is not an approver of this bunker. Sign in with another, or with a passkey.'],
]);

const NO_TOKEN = 'Open the whole link again: its secret is not kept when the page is reloaded.';

/** The frame of every screen that needs no login. */
const Entrance = ({ title, children }: { title: string; children?: ComponentChildren }) => (
  <main class="entrance stack">
    <img src="/icon.svg" alt="" width={64} height={64} />
    <Title>{title}</Title>
    {children}
    <Toast />
  </main>
);

function SignIn({ session: { oidc }, place }: { session: Session; place: Place }) {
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

function Enrol({ session: { oidc }, token }: { session: Session; token: string }) {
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

const RETRY_MS = 2000;

/** Until the daemon has said who is signed in. */
function Opening() {
  const [failure, setFailure] = useState<{ error?: string }>();
  useEffect(() => {
    const failed = (error: unknown) => setFailure(codeOf(error) === 'not-running' ? {} : { error: messageOf(error) });
    const timer = setTimeout(() => readSession().catch(failed), failure ? RETRY_MS : 0);
    return () => clearTimeout(timer);
  }, [failure]);
  return failure ? (
    <Entrance title="bunkerd">
      <Trouble of={failure} />
    </Entrance>
  ) : null;
}

function Page() {
  const [known, at] = [useCell(session), useCell(place)];
  const signedIn = Boolean(known?.approver);
  const failure = LOGIN_FAILURES.get(at.fragment);
  // A message may tell of a request, which is not for whoever holds the phone next.
  useEffect(() => (signedIn ? () => message.set(undefined) : undefined), [signedIn]);
  // One who is signed in already can still fail to enrol a login.
  useEffect(() => {
    if (!known?.approver || !failure) return;
    go('/', 'replaceState');
    say(failure, 'bad');
  }, [Boolean(known), failure]);

  if (!known) return <Opening />;
  if (at.token !== undefined) return <Enrol key={at.token} session={known} token={at.token} />;
  return known.approver ? <Shell place={at} approver={known.approver.name} /> : <SignIn session={known} place={at} />;
}

// What was said on one screen would be misread on the next.
place.listen(() => message.set(undefined));
render(<Page />, document.body);
