import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { messageOf } from '../../../core/failure.js';
import { chosenNames, inGroup, isTicked, type Tick, toggled } from '../../../core/receipts/ticks.js';
import type { Shown } from '../../views.js';
import { act, read, useView } from '../api.js';
import { Button, Option } from '../parts/controls.js';
import { AppName, Note, Rows, Sheet, Title, Trouble, Warnings } from '../parts/layout.js';
import { Parts, warningsOf } from '../parts/review-parts.js';
import { copyField, NOT_COPIED } from '../state.js';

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

  const copy = async () => setSaid((await copyField(field.current)) ? 'Copied.' : NOT_COPIED);
  const save = () => Object.assign(document.createElement('a'), { href: file, download: `receipt-${seq}.txt` }).click();

  return (
    <>
      <p>It shows {disclose.join(', ')}. No other claim is in it, and bunkerd keeps no copy.</p>
      <div class="buttons">
        <Button label="Save" onClick={save} />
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
function Receipt({ seq }: { seq: number }) {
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

  const flip = (tick: Tick) => setChosen(toggled(ticks, chosen, tick));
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
            <div class="options">
              {ticks.map((tick) => (
                <Option key={tick.name} name={tick.name} checked={isTicked(chosen, tick)} onChange={() => flip(tick)}>
                  <b>{tick.name}</b> <code class="cut">{tick.value}</code>{' '}
                  <small class="faint">Reveals {tick.reveals}.</small>
                </Option>
              ))}
            </div>
          </fieldset>
          <div class="sheet-foot">
            <Trouble of={{ error }} />
            <Button
              label="Issue the receipt"
              class="primary"
              disabled={busy || disclose.length === 0}
              onClick={issue}
            />
          </div>
        </>
      )}
    </>
  );
}

/** A search reads on by itself until it has this many more records. */
const ENOUGH = 30;
const TYPING_MS = 300;

function timeText(at: number): string {
  const time = new Date(at);
  const today = time.toDateString() === new Date().toDateString();
  return time.toLocaleString([], today ? { timeStyle: 'short' } : { dateStyle: 'short', timeStyle: 'short' });
}

function Row({ record, open }: { record: Shown<'records'>['records'][number]; open(): void }) {
  const { app, key, at, outcome, summary, reason } = record;
  return (
    <li>
      <button type="button" class="row" onClick={open}>
        <span class="line">
          <b class="cut">{summary}</b> <span class="countdown faint">{timeText(at)}</span>
        </span>
        {app ? <AppName app={app} /> : key && <span class="faint cut">key {key}</span>}
        <span class="tags">
          {outcome && <span class={`tag ${outcome === 'allowed' ? 'good' : 'bad'}`}>{outcome}</span>}{' '}
          <span class="faint cut">{reason}</span>
        </span>
      </button>
    </li>
  );
}

function Detail({ seq, close }: { seq: number; close(): void }) {
  const live = useView('record', { seq }, []);
  const parts = live.value?.parts ?? [];
  const [receipt, setReceipt] = useState(false);
  if (receipt) {
    return (
      <Sheet title={`Receipt for record ${seq}`} close={close}>
        <Receipt seq={seq} />
      </Sheet>
    );
  }
  return (
    <Sheet title={`Record ${seq}`} close={close}>
      <Trouble of={live} />
      <Warnings texts={warningsOf(parts)} />
      <Parts parts={parts} />
      <Button label="Make a receipt" onClick={() => setReceipt(true)} />
    </Sheet>
  );
}

/** Offers what has been recorded since the list was read. Only an empty list takes it unasked, as no row can move. */
function Newer({ search, after, empty, show }: { search: string; after: number; empty: boolean; show(): void }) {
  const any = useView('newer', { search, after }, ['log']).value?.any;
  useEffect(() => void (any && empty && show()), [any, empty]);
  return any && !empty ? <Button label="Show new records" class="primary newer" onClick={show} /> : null;
}

function Records({ search, again }: { search: string; again(): void }) {
  const [found, setFound] = useState<Shown<'records'>>();
  const [wanted, setWanted] = useState(ENOUGH);
  const [error, setError] = useState<string>();
  const [open, setOpen] = useState<number>();
  const records = found?.records ?? [];
  const reading = !error && found?.next !== null && records.length < wanted;

  useEffect(() => {
    if (!reading) return;
    read('records', { search, before: found?.next ?? undefined }).then(
      (more) =>
        setFound({ records: [...records, ...more.records], next: more.next, total: found?.total ?? more.total }),
      (failure) => setError(messageOf(failure)),
    );
  }, [reading, found]);

  function readOn(): void {
    setError(undefined);
    setWanted(records.length + ENOUGH);
  }

  const progress = found?.next ? ` ${Math.floor(100 * (1 - found.next / (found.total + 1)))}%` : '';
  const empty = !reading && !error && records.length === 0;
  return (
    <>
      {found && <Newer search={search} after={found.total} empty={empty} show={again} />}
      <Rows rows={records.map((record) => <Row key={record.seq} record={record} open={() => setOpen(record.seq)} />)} />
      <p role="status" class="faint">
        {reading && search && `Searching…${progress}`}
        {empty && (search ? 'No record matches.' : 'Nothing has been recorded yet.')}
      </p>
      <Trouble of={{ error }} />
      {!reading && found?.next !== null && (
        <Button label={error ? 'Try again' : 'Show older records'} onClick={readOn} />
      )}
      {open !== undefined && <Detail seq={open} close={() => setOpen(undefined)} />}
    </>
  );
}

export function Transcript() {
  const [typed, setTyped] = useState('');
  const [search, setSearch] = useState('');
  const [reading, setReading] = useState(0);
  useEffect(() => {
    const timer = setTimeout(() => setSearch(typed.trim()), TYPING_MS);
    return () => clearTimeout(timer);
  }, [typed]);
  return (
    <>
      <Title>Transcript</Title>
      <label class="field">
        Search by app, kind, decision or words
        <input
          type="search"
          maxLength={1000}
          autocapitalize="off"
          onInput={(event) => setTyped(event.currentTarget.value)}
        />
      </label>
      <Records key={`${reading} ${search}`} search={search} again={() => setReading(reading + 1)} />
    </>
  );
}
