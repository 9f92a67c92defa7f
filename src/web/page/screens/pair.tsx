import { useState } from 'preact/hooks';
import { SAME_KEY_ON } from '../../../core/review/choices.js';
import { CENTURY } from '../../../core/text/duration.js';
import type { Shown } from '../../views/table.js';
import { useView } from '../live.js';
import { Choices, Presets } from '../parts/choices.js';
import { Note, Title, Trouble } from '../parts/layout.js';
import { act } from '../passkey.js';
import { Cell, say, useCell, useWork } from '../state.js';
import { Invite, type MadeInvite } from './invite.js';
import { PairReview } from './pair-review.js';

/** A pairing under way. It outlives the screen, so that a look at the inbox does not lose an invite. */
export const pairing = new Cell<MadeInvite | { uri: string; signer?: string } | undefined>(undefined);

const HOUR = 3_600_000;
const LIFETIMES = { '10 minutes': HOUR / 6, 'an hour': HOUR, 'a day': 24 * HOUR, 'a week': 168 * HOUR, ever: CENTURY };

/** Takes a form's fields in place of sending it. */
const onSubmit = (take: (field: (name: string) => string) => void) => (event: SubmitEvent) => {
  event.preventDefault();
  const fields = new FormData(event.target as HTMLFormElement);
  take((name) => String(fields.get(name) ?? '').trim());
};

const ByLink = ({ signer, pasted }: { signer?: string; pasted: string }) => (
  <form class="card stack" onSubmit={onSubmit((field) => pairing.set({ uri: field('uri'), signer }))}>
    <label class="field">
      The app's nostrconnect:// link
      <textarea
        name="uri"
        defaultValue={pasted}
        rows={4}
        required
        autocapitalize="off"
        autocomplete="off"
        spellcheck={false}
      />
    </label>
    <p class="faint">You see what it asks for before you agree.</p>
    <button type="submit" class="primary">
      Continue
    </button>
  </form>
);

function ByInvite({ signer, presets }: { signer?: string } & Pick<Shown<'pairing'>, 'presets'>) {
  const [busy, run] = useWork();
  const [preset, setPreset] = useState(presets[0]?.name);
  const [sameKey, setSameKey] = useState(false);
  const submit = onSubmit((field) =>
    run(async () => {
      const [uses, lifetimeMs, name] = [Number(field('uses')), Number(field('lifetime')), field('name') || undefined];
      const invite = await act('invite', { key: signer, preset, uses, lifetimeMs, name, sameKey });
      pairing.set({ invite, sameKey, madeAt: invite.expiresAt - lifetimeMs });
    }),
  );
  return (
    <form class="card stack" onSubmit={submit}>
      <Presets legend="What the app may do without asking" presets={presets} chosen={preset} choose={setPreset} />
      <details>
        <summary>Name, uses and expiry</summary>
        <div class="stack">
          <label class="field">
            Your name for the app
            <input name="name" autocomplete="off" placeholder="the app's own" />
          </label>
          <label class="field">
            How many apps may use it
            <input name="uses" type="number" min={1} step={1} required defaultValue="1" />
          </label>
          <label class="field">
            Valid for
            <select name="lifetime">
              {Object.entries(LIFETIMES).map(([label, ms]) => (
                <option key={label} value={ms} selected={ms === HOUR}>
                  {label}
                </option>
              ))}
            </select>
          </label>
          <label class="tick">
            <input type="checkbox" checked={sameKey} onChange={() => setSameKey(!sameKey)} />
            Use my key as the bunker's address
          </label>
        </div>
      </details>
      {sameKey && <Note text={SAME_KEY_ON} />}
      <button type="submit" class="primary" disabled={busy}>
        {busy ? 'Waiting for a relay…' : 'Make the invite'}
      </button>
    </form>
  );
}

function OpenInvites({ invites }: Pick<Shown<'pairing'>, 'invites'>) {
  const [busy, run] = useWork();
  const cancel = (id: number) => run(() => act('invite.cancel', { id }).then(({ said }) => say(said)));
  return (
    <>
      {invites.length > 0 && <h2>Open invites</h2>}
      {invites.map(({ id, title, terms, grants }) => (
        <div key={id} class="card stack">
          <p>
            <b>{title}.</b> {terms}
          </p>
          <p class="faint">{grants.join(' ')}</p>
          <button type="button" disabled={busy} onClick={({ detail }) => detail < 2 && cancel(id)}>
            Cancel invite {id}
          </button>
        </div>
      ))}
    </>
  );
}

function Start({ pasted }: { pasted: string }) {
  const live = useView('pairing', {}, ['keys', 'clients']);
  const [way, setWay] = useState<'link' | 'invite'>('link');
  const [chosenKey, setKey] = useState<string>();
  const { keys = [], presets = [], invites = [] } = live.value ?? {};
  const signer = chosenKey ?? keys[0]?.pubkey;
  return (
    <>
      <Title>Pair an app</Title>
      <Choices
        legend="In the app, log in with a remote signer or “bunker”, then"
        options={[
          { value: 'link' as const, label: 'Paste its link' },
          { value: 'invite' as const, label: 'Give it an invite' },
        ]}
        chosen={way}
        choose={setWay}
      />
      {keys.length > 1 && (
        <label class="field">
          It signs as
          <select value={signer} onChange={(event) => setKey(event.currentTarget.value)}>
            {keys.map(({ name, pubkey }) => (
              <option key={pubkey} value={pubkey}>
                {name}
              </option>
            ))}
          </select>
        </label>
      )}
      {live.value &&
        (way === 'link' ? <ByLink signer={signer} pasted={pasted} /> : <ByInvite signer={signer} presets={presets} />)}
      <Trouble of={live} />
      <OpenInvites invites={invites} />
    </>
  );
}

export function Pair() {
  const begun = useCell(pairing);
  const close = () => pairing.set(undefined);
  // A link that could not be used is given back, to be put right.
  const [pasted, setPasted] = useState('');
  if (!begun) return <Start pasted={pasted} />;
  if ('invite' in begun) return <Invite {...begun} close={close} />;
  return (
    <PairReview
      {...begun}
      close={(unusable) => {
        setPasted(unusable ? begun.uri : '');
        close();
      }}
    />
  );
}
