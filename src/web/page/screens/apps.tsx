import { useState } from 'preact/hooks';
import { REVOKING } from '../../../core/review/choices.js';
import type { Shown } from '../../views.js';
import { act, useView } from '../api.js';
import { Decide, useStillList, useSubject } from '../parts/gate.js';
import { AppName, Back, Blank, Notes, Rows, Sheet, Title, Trouble, Warnings } from '../parts/layout.js';
import { Parts, Quote } from '../parts/review-parts.js';
import { Link, say, useClock, useWork } from '../state.js';

const TONES = { active: 'good', suspended: 'mixed', expired: 'mixed', revoked: 'plain' };

const Use = ({ app: { state, used, key } }: { app: Shown<'apps'>[number] }) => (
  <span class="tags">
    <span class={`tag ${TONES[state]}`}>{state}</span>{' '}
    <span class="faint cut">
      {used}, as {key}
    </span>
  </span>
);

export function Apps() {
  const apps = useView('apps', {}, ['clients']);
  useClock(2000);
  const list = useStillList(apps.value?.map((it) => ({ ...it, id: it.ref })) ?? []);
  const rows = list.map(({ item }) => (
    <li key={item.id}>
      <Link to={`/#apps/${item.ref}`} class="row">
        <AppName app={item.app} /> <Use app={item} />
      </Link>
    </li>
  ));
  return (
    <>
      <Title>Apps</Title>
      <Rows rows={rows} />
      {apps.value && list.length === 0 && (
        <Blank icon="apps" title="No app is paired yet">
          <Link to="/#pair" class="button primary">
            Pair your first app
          </Link>
        </Blank>
      )}
      <Trouble of={apps} />
    </>
  );
}

export function App({ client }: { client: string }) {
  const live = useView('app', { client }, ['clients', 'rules']);
  const app = live.value;
  const [busy, run] = useWork();
  const [revoking, setRevoking] = useState(false);
  const subject = useSubject(live.current && !busy && `${client} ${app?.state} ${app?.authUrl} ${revoking}`);
  const back = <Back to="/#apps">All apps</Back>;
  if (!app) {
    return (
      <>
        {back}
        {live.error && <Title>This app cannot be shown</Title>}
        <Trouble of={live} />
      </>
    );
  }

  const { ref, authUrl } = app;
  function setState(verb: 'suspend' | 'resume' | 'revoke'): void {
    setRevoking(false);
    run(async () => {
      const { said, warnings } = await act(`client.${verb}`, { client: ref });
      say([said, ...warnings].join(' '), warnings.length > 0 ? 'mixed' : 'good');
    });
  }

  const switchLink = () => run(async () => say((await act('client.authUrl', { client: ref, on: !authUrl })).said));

  const direct = !revoking && subject;
  const active = app.state !== 'suspended';
  const revoked = app.state === 'revoked';
  return (
    <>
      {back}
      <div class="asker">
        <Title>
          <AppName app={app.app} />
        </Title>
        <Use app={app} />
      </div>
      <Warnings texts={app.warnings} />
      <Notes texts={app.notes} />
      <section class="card stack">
        <h2>Rules</h2>
        <ul class="bullets">
          {app.rules.map((rule) => (
            <li key={rule}>{rule}</li>
          ))}
        </ul>
      </section>
      {!revoked && (
        <section class="card stack">
          <h2>Link to this page: {app.authUrl ? 'on' : 'off'}</h2>
          <p class="faint">
            When a request must wait, the app is sent its link on this page, to open for you. Some apps then wait longer
            than 30 seconds, and some take the link for an error.
          </p>
          <Decide
            label={app.authUrl ? 'Stop sending the link' : 'Send it the link'}
            subject={direct}
            decide={switchLink}
          />
        </section>
      )}
      <section class="card stack">
        <h2>Pairing</h2>
        <Parts parts={app.parts} />
        {app.claims.length > 0 && <h3>What it says of itself</h3>}
        {app.claims.length > 0 && <Quote lines={app.claims} />}
      </section>
      <Trouble of={live} />
      {!revoked && (
        <div class="dock">
          <Decide label="Revoke…" subject={direct} look="danger" decide={() => setRevoking(true)} />
          <Decide
            label={active ? 'Suspend' : 'Resume'}
            subject={direct}
            decide={() => setState(active ? 'suspend' : 'resume')}
          />
        </div>
      )}
      {revoking && (
        <Sheet title="Revoke this app?" close={() => setRevoking(false)}>
          <AppName app={app.app} />
          <p>{REVOKING.join(' ')}</p>
          <Decide label="Revoke it" subject={subject} look="danger" decide={() => setState('revoke')} />
        </Sheet>
      )}
    </>
  );
}
