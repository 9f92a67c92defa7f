import { useEffect, useLayoutEffect } from 'preact/hooks';
import { LOCKING } from '../../core/review/choices.js';
import { visible } from '../../core/text/visible.js';
import { count } from '../../core/text/words.js';
import { act, followChanges, post, reachable, readSession, useView } from './api.js';
import { Button } from './parts/controls.js';
import { Decide, useSubject } from './parts/gate.js';
import { Blank, Icon, Note, Title, Toast, Trouble, Words } from './parts/layout.js';
import { App, Apps } from './screens/apps.js';
import { Inbox, Request, type Standing } from './screens/inbox.js';
import { Pair, pairing } from './screens/pair.js';
import { Transcript } from './screens/transcript.js';
import { go, Link, type Place, say, setClock, useCell, useWork } from './state.js';

function Vault({ standing, approver }: { standing: Standing; approver: string }) {
  const { locked, problem } = standing;
  const [busy, run] = useWork();
  const subject = useSubject(!locked && !busy && 'lock');
  const lock = () => run(async () => say((await act('lock', {})).said));
  return (
    <>
      <Title>Vault</Title>
      <Blank icon="vault" title={locked ? 'The vault is locked' : 'The vault is open'}>
        <p>{locked ? 'Nothing is signed or decrypted.' : `If you lock it, ${LOCKING.join(' ')}`}</p>
        <Words text="This page never takes the passphrase. To unlock, run `bunkerd unlock` on the server." />
        {!locked && <Decide label="Lock the vault" subject={subject} look="danger" decide={lock} />}
      </Blank>
      {!locked && problem && <Note text={`Not ready: ${problem}`} />}
      <p class="faint centred">You are signed in as {approver}.</p>
    </>
  );
}

const TABS = [
  { name: 'inbox', label: 'Inbox', to: '/' },
  { name: 'apps', label: 'Apps', to: '/#apps' },
  { name: 'pair', label: 'Pair', to: '/#pair' },
  { name: 'transcript', label: 'Transcript', to: '/#transcript' },
  { name: 'vault', label: 'Vault', to: '/#vault' },
] as const;

const tabOf = ({ fragment }: Place) => TABS.find(({ name }) => name === fragment.split('/')[0]) ?? TABS[0];

function Screen({ place, standing, approver }: { place: Place; standing: Standing; approver: string }) {
  const [, client] = place.fragment.split('/');
  const [, id] = /^\/request\/([^/]+)/.exec(place.path) ?? [];
  switch (tabOf(place).name) {
    case 'apps':
      return client ? <App key={client} client={client} /> : <Apps />;
    case 'pair':
      return <Pair />;
    case 'transcript':
      return <Transcript />;
    case 'vault':
      return <Vault standing={standing} approver={approver} />;
    case 'inbox':
      if (!id) return <Inbox standing={standing} />;
      return <Request key={id} id={id.toUpperCase()} standing={standing} done={() => go('/', 'replaceState')} />;
  }
}

function badge(online: boolean, standing: Standing | undefined): [tone: string, text: string] | undefined {
  if (!online) return ['bad', 'Offline'];
  if (standing?.locked) return ['bad', 'Locked'];
  return standing && (standing.problem ? ['mixed', 'Not ready'] : ['good', 'Ready']);
}

/** All that a signed-in approver sees. Nothing of it is kept once they are signed out. */
export function Shell({ place, approver }: { place: Place; approver: string }) {
  const live = useView('standing', {}, ['pending', 'lock', 'relays', 'keys']);
  const standing = live.value;
  const [tone, state] = badge(useCell(reachable), standing) ?? [];
  const [busy, run] = useWork();
  const tab = tabOf(place);
  const waiting = standing?.pending ?? 0;

  useEffect(followChanges, []);
  useEffect(() => () => pairing.set(undefined), []);
  useLayoutEffect(() => standing && setClock(standing.now), [standing]);
  useEffect(() => {
    document.title = `${waiting > 0 ? `(${waiting}) ` : ''}${tab.label} · bunkerd`;
    return () => {
      document.title = 'bunkerd';
    };
  }, [waiting, tab]);

  return (
    <>
      <header>
        <img src="/icon.svg" alt="" width={26} height={26} />
        <b>bunkerd</b>
        <span role="status">
          {state && <span class={`tag ${tone}`}>{state}</span>}
          <span class="spoken">{waiting > 0 && `, ${count(waiting, 'request')} waiting`}</span>
        </span>
        <Button
          label="Sign out"
          class="quiet"
          disabled={busy}
          onClick={() => run(() => post('logout').then(readSession))}
        />
      </header>
      <main class="stack">
        {standing ? <Screen place={place} standing={standing} approver={visible(approver)} /> : <Trouble of={live} />}
        <Toast />
      </main>
      <nav aria-label="Screens">
        {TABS.map(({ name, label, to }) => (
          <Link key={name} to={to} aria-current={name === tab.name ? 'page' : undefined}>
            <Icon name={name} />
            {label}{' '}
            {name === 'inbox' && waiting > 0 && <span class="count primary">{waiting > 999 ? '999+' : waiting}</span>}
          </Link>
        ))}
      </nav>
    </>
  );
}
