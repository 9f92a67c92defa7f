import { render } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { codeOf, messageOf } from '../../core/failure.js';
import { readSession, session } from './api.js';
import { Trouble } from './parts/layout.js';
import { Enrol, Entrance, LOGIN_FAILURES, SignIn } from './screens/entrance.js';
import { Shell } from './shell.js';
import { go, message, place, say, useCell } from './state.js';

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
