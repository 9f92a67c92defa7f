import { useEffect, useState } from 'preact/hooks';
import { messageOf } from '../../../core/failure.js';
import type { Shown } from '../../views/table.js';
import { read } from '../api.js';
import { useView } from '../live.js';
import { AppName, Sheet, Title, Trouble, Warnings } from '../parts/layout.js';
import { Parts, warningsOf } from '../parts/review-parts.js';
import { Receipt } from './receipt.js';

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
          <b class="cut">{summary}</b> <span class="countdown">{timeText(at)}</span>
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
      <button type="button" onClick={() => setReceipt(true)}>
        Make a receipt
      </button>
    </Sheet>
  );
}

/** Offers what has been recorded since the list was read. Only an empty list takes it unasked, as no row can move. */
function Newer({ search, after, empty, show }: { search: string; after: number; empty: boolean; show(): void }) {
  const any = useView('newer', { search, after }, ['log']).value?.any;
  useEffect(() => void (any && empty && show()), [any, empty]);
  return any && !empty ? (
    <button type="button" class="primary newer" onClick={show}>
      Show new records
    </button>
  ) : null;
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
      {records.length > 0 && (
        <ul class="rows">
          {records.map((record) => (
            <Row key={record.seq} record={record} open={() => setOpen(record.seq)} />
          ))}
        </ul>
      )}
      <p role="status" class="faint">
        {reading && search && `Searching…${progress}`}
        {empty && (search ? 'No record matches.' : 'Nothing has been recorded yet.')}
      </p>
      <Trouble of={{ error }} />
      {!reading && found?.next !== null && (
        <button type="button" onClick={readOn}>
          {error ? 'Try again' : 'Show older records'}
        </button>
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
