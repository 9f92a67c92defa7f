// Pairing, by an invite of ours or by the app's own link.

import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { encode } from 'uqr';
import { ANSWER_MS } from '../../../core/review/apps.js';
import { inviteEndText, inviteText, pairedText, SAME_KEY_ON } from '../../../core/review/choices.js';
import { CENTURY } from '../../../core/text/duration.js';
import { QR_CAPACITY } from '../../../core/text/qr.js';
import { visible } from '../../../core/text/visible.js';
import type { IssuedInvite } from '../../../daemon/apps/invites.js';
import type { Shown } from '../../views.js';
import { act, useView } from '../api.js';
import { Button, Choices, Option, Presets } from '../parts/controls.js';
import { Decide, useSubject } from '../parts/gate.js';
import { Note, Notes, Title, Trouble, Warnings } from '../parts/layout.js';
import { Parts, Quote } from '../parts/review-parts.js';
import { Cell, copyField, go, NOT_COPIED, now, say, useCell, useClock, useWork } from '../state.js';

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

interface MadeInvite {
  invite: IssuedInvite;
  sameKey: boolean;
  madeAt: number;
}

function Invite({ invite, sameKey, madeAt, close }: MadeInvite & { close(): void }) {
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
    if (await copyField(link.current)) say('Copied. Paste it into your app.');
    else say(NOT_COPIED, 'mixed');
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
        <Button label="Copy the link" class="primary" onClick={copy} />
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
        <Button label="Cancel the invite" class="danger" disabled={busy} onClick={() => run(cancel)} />
        <Button label="Done" onClick={close} />
      </div>
    </>
  );
}

/** Nobody reads the end of a long list, so what comes after this many starts unticked, as does what is sensitive. */
const TICKED_AT_FIRST = 10;

interface PairReviewProps {
  uri: string;
  signer?: string;
  close(unusable?: boolean): void;
}

/** What an app's link asks for, to tick. Nothing is contacted until the owner agrees. */
function PairReview({ uri, signer: key, close }: PairReviewProps) {
  const [busy, run] = useWork();
  const [choice, setChoice] = useState<{ preset?: string; ticks: string[] }>();
  const terms = { uri, key, preset: choice?.preset, allow: choice?.ticks.join(',') || undefined };
  const live = useView('preview', terms, ['clients']);
  const app = live.value;
  const subject = useSubject(live.current && !busy && choice !== undefined && JSON.stringify([terms, app?.warnings]));
  const ordinary = (most?: number) => app?.offered.slice(0, most).flatMap((it) => (it.sensitive ? [] : it.perm)) ?? [];
  if (app && !choice) setChoice({ preset: app.presets[0]?.name, ticks: ordinary(TICKED_AT_FIRST) });

  const cancel = <Button label={app ? 'Cancel' : 'Back'} onClick={() => close(!app)} />;
  if (!app || !choice) {
    return (
      <>
        {live.error && <Title>This link cannot be used</Title>}
        <Trouble of={live} />
        {cancel}
      </>
    );
  }

  const pair = () =>
    run(async () => {
      const client = await act('pair', { ...terms, waitMs: ANSWER_MS });
      close();
      go('/');
      say(pairedText(client, app.warnings, now()), client.answered ? 'good' : 'mixed');
    });

  const { ticks } = choice;
  const setTicks = (next: string[]) => setChoice({ ...choice, ticks: next });
  const flip = (perm: string) => setTicks(ticks.includes(perm) ? ticks.filter((it) => it !== perm) : [...ticks, perm]);
  const unticked = ordinary().filter((perm) => !ticks.includes(perm));
  return (
    <>
      <Title key="review">Pair this app?</Title>
      <Warnings texts={app.warnings} />
      <div class="card stack">
        <Parts parts={app.parts} />
        {app.site && <Quote lines={[`url: ${app.site}`]} />}
      </div>
      {app.offered.length > 0 && (
        <fieldset>
          <legend>
            It asks to do these without asking: {ticks.length} of {app.offered.length} ticked
          </legend>
          <div class="options">
            {app.offered.map(({ perm, description, sensitive }) => (
              <Option key={perm} checked={ticks.includes(perm)} onChange={() => flip(perm)}>
                {sensitive && <span class="tag bad">sensitive</span>} {description}
              </Option>
            ))}
          </div>
        </fieldset>
      )}
      {app.offered.length > TICKED_AT_FIRST && (
        <Button
          label="Tick all that are not sensitive"
          disabled={unticked.length === 0}
          onClick={() => setTicks([...ticks, ...unticked])}
        />
      )}
      {app.offered.length > 0 && app.tooFewToPost && (
        <Note text="What it asks for would not let it post, so choose a preset too." />
      )}
      <Presets
        legend={app.offered.length > 0 ? 'And a preset' : 'It asks for nothing, so choose a preset'}
        presets={app.presets}
        chosen={choice.preset}
        choose={(preset) => setChoice({ ticks, preset })}
      />
      <Notes texts={app.notes} />
      <Trouble of={live} />
      {/* These come last, so that the way to them leads past all that is granted. */}
      <div class="buttons">
        {cancel}
        <Decide label={busy ? 'Connecting…' : 'Pair this app'} subject={subject} look="primary" decide={pair} />
      </div>
    </>
  );
}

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
          <Button label={`Cancel invite ${id}`} disabled={busy} onClick={({ detail }) => detail < 2 && cancel(id)} />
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
