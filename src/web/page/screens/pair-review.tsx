import { useState } from 'preact/hooks';
import { ANSWER_MS } from '../../../core/review/apps.js';
import { pairedText } from '../../../core/review/choices.js';
import { useView } from '../live.js';
import { Presets } from '../parts/choices.js';
import { Decide, useSubject } from '../parts/gate.js';
import { Note, Notes, Title, Trouble, Warnings } from '../parts/layout.js';
import { Parts, Quote } from '../parts/review-parts.js';
import { act } from '../passkey.js';
import { go } from '../place.js';
import { now, say, useWork } from '../state.js';

/** Nobody reads the end of a long list, so what comes after this many starts unticked, as does what is sensitive. */
const TICKED_AT_FIRST = 10;

interface PairReviewProps {
  uri: string;
  signer?: string;
  close(unusable?: boolean): void;
}

/** What an app's link asks for, to tick. Nothing is contacted until the owner agrees. */
export function PairReview({ uri, signer: key, close }: PairReviewProps) {
  const [busy, run] = useWork();
  const [choice, setChoice] = useState<{ preset?: string; ticks: string[] }>();
  const terms = { uri, key, preset: choice?.preset, allow: choice?.ticks.join(',') || undefined };
  const live = useView('preview', terms, ['clients']);
  const app = live.value;
  const subject = useSubject(live.current && !busy && choice !== undefined && JSON.stringify([terms, app?.warnings]));
  const ordinary = (most?: number) => app?.offered.slice(0, most).flatMap((it) => (it.sensitive ? [] : it.perm)) ?? [];
  if (app && !choice) setChoice({ preset: app.presets[0]?.name, ticks: ordinary(TICKED_AT_FIRST) });

  const cancel = (
    <button type="button" onClick={() => close(!app)}>
      {app ? 'Cancel' : 'Back'}
    </button>
  );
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
              <label key={perm}>
                <input
                  type="checkbox"
                  checked={ticks.includes(perm)}
                  onChange={() => setTicks(ticks.includes(perm) ? ticks.filter((it) => it !== perm) : [...ticks, perm])}
                />
                <span>
                  {sensitive && <span class="tag bad">sensitive</span>} {description}
                </span>
              </label>
            ))}
          </div>
        </fieldset>
      )}
      {app.offered.length > TICKED_AT_FIRST && (
        <button type="button" disabled={unticked.length === 0} onClick={() => setTicks([...ticks, ...unticked])}>
          Tick all that are not sensitive
        </button>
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
        <Decide subject={subject} look="primary" decide={pair}>
          {busy ? 'Connecting…' : 'Pair this app'}
        </Decide>
      </div>
    </>
  );
}
