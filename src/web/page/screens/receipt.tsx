import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { messageOf } from '../../../core/failure.js';
import { chosenNames, inGroup, isTicked, toggled } from '../../../core/receipts/ticks.js';
import { useView } from '../live.js';
import { Note, Trouble } from '../parts/layout.js';
import { act } from '../passkey.js';

const GROUP_BUTTONS = { event: 'Tick the event', approval: 'Tick the approval' };

function Issued({ seq, token, disclose }: { seq: number; token: string; disclose: string[] }) {
  const [said, setSaid] = useState('');
  const field = useRef<HTMLTextAreaElement>(null);
  const first = useRef<HTMLButtonElement>(null);
  const file = useMemo(() => URL.createObjectURL(new Blob([`${token}\n`], { type: 'text/plain' })), [token]);
  useEffect(() => {
    first.current?.focus();
    return () => URL.revokeObjectURL(file);
  }, [file]);

  const copy = () =>
    navigator.clipboard.writeText(token).then(
      () => setSaid('Copied.'),
      () => {
        field.current?.select();
        setSaid('This browser would not copy it. It is selected, for you to copy.');
      },
    );
  const save = () => Object.assign(document.createElement('a'), { href: file, download: `receipt-${seq}.txt` }).click();

  return (
    <>
      <p>It shows {disclose.join(', ')}. No other claim is in it, and bunkerd keeps no copy.</p>
      <div class="buttons">
        <button type="button" onClick={save}>
          Save
        </button>
        <button type="button" class="primary" ref={first} onClick={copy}>
          Copy
        </button>
      </div>
      <p role="status" class="faint">
        {said}
      </p>
      <label class="field">
        The receipt
        <textarea ref={field} rows={5} readOnly value={token} />
      </label>
      <Note text="It is checked with `bunkerd receipt verify` and the key that `bunkerd receipt key` prints." />
    </>
  );
}

/** A tick for each claim of a record. The passkey agrees to just those, and no other leaves the daemon. */
export function Receipt({ seq }: { seq: number }) {
  const live = useView('receipt', { seq }, ['lock']);
  const ticks = live.value?.ticks ?? [];
  const [changed, setChosen] = useState<string[]>();
  const [made, setMade] = useState<{ token: string; disclose: string[] }>();
  const [busy, setBusy] = useState(false);
  // The page's own messages would be behind the dialog.
  const [error, setError] = useState<string>();
  const intro = useRef<HTMLParagraphElement>(null);
  useEffect(() => intro.current?.focus(), []);
  if (made) return <Issued seq={seq} {...made} />;

  const chosen = changed ?? inGroup(ticks, 'first');
  const disclose = chosenNames(ticks, chosen);

  function issue(): void {
    setBusy(true);
    setError(undefined);
    act('receipt.issue', { id: `${seq}`, disclose })
      .then(
        ({ token }) => setMade({ token, disclose }),
        (failure) => setError(messageOf(failure)),
      )
      .finally(() => setBusy(false));
  }

  const groups = Object.entries(GROUP_BUTTONS).filter(([group]) => inGroup(ticks, group).length > 0);
  return (
    <>
      <p ref={intro} tabIndex={-1}>
        A receipt is signed proof of what you tick. Whoever gets it can pass it on.
      </p>
      <Trouble of={live} />
      {ticks.length > 0 && (
        <>
          {groups.length > 0 && (
            <div class="buttons">
              {groups.map(([group, label]) => (
                <button key={group} type="button" onClick={() => setChosen([...chosen, ...inGroup(ticks, group)])}>
                  {label}
                </button>
              ))}
            </div>
          )}
          <fieldset disabled={busy}>
            <legend>Claims to show: {disclose.length} ticked</legend>
            <div class="options claims">
              {ticks.map((tick) => (
                <label key={tick.name}>
                  <input
                    type="checkbox"
                    name={tick.name}
                    checked={isTicked(chosen, tick)}
                    onChange={() => setChosen(toggled(ticks, chosen, tick))}
                  />
                  <span>
                    <b>{tick.name}</b> <code class="cut">{tick.value}</code> <small>Reveals {tick.reveals}.</small>
                  </span>
                </label>
              ))}
            </div>
          </fieldset>
          <div class="sheet-foot">
            <Trouble of={{ error }} />
            <button type="button" class="primary" disabled={busy || disclose.length === 0} onClick={issue}>
              Issue the receipt
            </button>
          </div>
        </>
      )}
    </>
  );
}
