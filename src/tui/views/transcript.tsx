import { writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { useMemo, useState } from 'react';
import { codeOf, Failure, messageOf } from '../../core/failure.js';
import { kindName } from '../../core/kinds/table.js';
import { chosenNames, inGroup, isTicked, type Tick, toggled } from '../../core/receipts/ticks.js';
import type { TranscriptRecord } from '../../core/records/record.js';
import { recordClient, recordOutcome, recordReason, recordSummary } from '../../core/records/row.js';
import { recordLines } from '../../core/records/text.js';
import { partsOf } from '../../core/review/review.js';
import { pad } from '../../core/text/cells.js';
import { formatLocalTime } from '../../core/text/time.js';
import { clientName, shortKey, visible } from '../../core/text/visible.js';
import { count, unquote } from '../../core/text/words.js';
import { type Line, labelled, layOut, paragraph, type Span } from '../line.js';
import type { Link } from '../link.js';
import { Ask, fieldLines, prose, Sheet, useField } from '../parts/dialogs.js';
import { FRAME, listHeight, listWindow, Page, Panel, useScroll, useSelection } from '../parts/page.js';
import { type Action, useLive, useResult, useShell } from '../shell.js';

interface RecordPage {
  /** Oldest first. */
  records: TranscriptRecord[];
  /** The share of the transcript that has been read, while more may come. */
  progress?: number;
}

/** How long a search reads before it shows what it has. */
const STEP_MS = 150;

/** The matches of one search. It remembers what it has read, so that scrolling on or a new record costs little. */
class Search {
  #found: TranscriptRecord[] = [];
  /** Every match from `low` to `high` is in `#found`. */
  #read: { low: number; high: number } | undefined;
  #steps: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly link: Link,
    private readonly search: string,
    private readonly perCall: number,
  ) {}

  /** The last `size` matches under `before`, or the newest, after a little more reading. */
  step(before: number | undefined, size: number): Promise<RecordPage> {
    const page = this.#steps.then(() => this.#step(before, size));
    this.#steps = page.catch(() => {});
    return page;
  }

  async #step(before: number | undefined, size: number): Promise<RecordPage> {
    const ask = (from: { after?: number; before?: number }) =>
      this.link.call('log.search', { ...from, search: this.search, changes: true, limit: this.perCall });
    const page = () => this.#found.filter(({ seq }) => before === undefined || seq < before).slice(-size);
    const end = performance.now() + STEP_MS;

    let caughtUp = before !== undefined;
    // With no words every record matches, and the newest are one call away however many have come since.
    if (!caughtUp && !this.search) [this.#found, this.#read] = [[], undefined];
    while (!caughtUp && this.#read && performance.now() < end) {
      const { records, next, done } = await ask({ after: this.#read.high });
      this.#found.push(...records);
      this.#read.high = next;
      caughtUp = done;
      // A search that is left open must not grow for ever.
      const dropped = this.#found.splice(0, this.#found.length - size).at(-1);
      if (dropped) this.#read.low = dropped.seq + 1;
    }
    const wantsOlder = () => this.#read?.low !== 1 && page().length < size;
    while (!this.#read || (wantsOlder() && performance.now() < end)) {
      const { records, next, total } = await ask({ before: this.#read?.low });
      this.#found.unshift(...records);
      caughtUp ||= !this.#read;
      this.#read = { low: next, high: this.#read?.high ?? total };
    }
    const { low, high } = this.#read;
    return { records: page(), progress: wantsOlder() || !caughtUp ? 1 - low / (high + 1) : undefined };
  }
}

/** How many more records are read when the selection nears the end of those that have been. */
const PAGE = 200;

/** `index` counts down from the newest record, or from the one under `before` while the list is held. */
interface Place {
  search: string;
  index: number;
  before?: number;
}

/**
 * The records that match `search`, newest first, and a selection among them. The selection may run ahead of what has
 * been read, so that no key is lost to a slow daemon. The list holds still off its first row, and once `hold` is set.
 */
function useRecords(link: Link, search: string, hold: boolean) {
  const [stored, setPlace] = useState<Place>({ search, index: 0 });
  const place = stored.search === search ? stored : { search, index: 0 };
  const { before } = place;
  const size = PAGE * (1 + Math.floor((place.index + 1) / PAGE));
  const matches = useMemo(() => new Search(link, search, PAGE), [link, search]);
  const { value: page, error } = useLive(
    link,
    `${before} ${size} ${search}`,
    before === undefined ? ['log'] : [],
    () => matches.step(before, size),
    (it) => it.progress !== undefined && 'now',
  );
  // The rows that are being replaced stay up until they are, so that the screen does not blink.
  const [last, setLast] = useState(page);
  if (page && page !== last) setLast(page);
  const records = (error ? [] : ((page ?? last)?.records ?? [])).toReversed();
  const within = (index: number) => Math.max(0, Math.min(index, records.length - 1));

  if (page && records[0] && before === undefined && (hold || place.index > 0)) {
    setPlace({ ...place, before: records[0].seq + 1 });
  }

  function move(by: number): void {
    const index = page ? within(within(place.index) + by) : Math.max(0, place.index + by);
    setPlace({ search, index, before: index > 0 ? before : undefined });
  }

  return {
    records,
    index: within(place.index),
    held: before !== undefined,
    /** The share of the transcript that a search has read, until it is done. */
    progress: search ? (page ? page.progress : 0) : undefined,
    error,
    loaded: last !== undefined || error !== undefined,
    move,
  };
}

interface ReceiptProps {
  seq: number;
  close(): void;
}

interface Made {
  token: string;
  disclose: string[];
}

const DETAIL_HEIGHT = FRAME.rows + 4;

async function save(name: string, token: string): Promise<string> {
  const path = resolve(unquote(name).replace(/^~(?=\/)/, homedir()));
  await writeFile(path, `${token}\n`, { flag: 'wx', mode: 0o600 }).catch((error) => {
    const why = codeOf(error) === 'EEXIST' ? 'there is already such a file' : messageOf(error);
    throw new Failure(`Not saved: ${why}. Give another name.`);
  });
  return path;
}

function Issued({ seq, close, token, disclose }: ReceiptProps & Made) {
  const { size, copy, report } = useShell();
  const [naming, setNaming] = useState(false);
  const usual = `receipt-${seq}.txt`;
  if (naming) {
    const submit = async (name: string) => {
      const path = await save(name.trim() || usual, token);
      setNaming(false);
      return `Saved as ${path}.`;
    };
    return (
      <Ask
        title="Save the receipt"
        text={[`Name a file, or leave this empty for ${resolve(usual)}.`]}
        verb="save"
        optional
        submit={(name) => report(submit(name))}
        close={() => setNaming(false)}
      />
    );
  }
  const text = [
    `It shows ${disclose.join(', ')}. No other claim is in it.`,
    'Save or copy it now: bunkerd records that it was issued, and keeps no copy.',
    'Whoever gets it can pass it on. They check it with `bunkerd receipt verify FILE --jwk KEY`, and `bunkerd receipt key` prints that key.',
  ];
  return (
    <Sheet
      modal
      title={`The receipt for record ${seq} is signed`}
      lines={prose(text, size.width)}
      actions={[
        { keys: ['s'], label: 'save', run: () => setNaming(true) },
        { keys: ['c'], label: 'copy', run: () => copy(token) },
        { keys: ['escape'], label: 'done', run: close },
      ]}
    />
  );
}

/** A tick for each claim of a record, and then the receipt that shows just those. */
function Receipt({ seq, close }: ReceiptProps) {
  const { link, size, say, report } = useShell();
  const { width, body } = size;
  const { value: ticks = [], error } = useResult('receipt.offer', { id: `${seq}` }, ['lock']);
  const { item, index, actions } = useSelection(ticks, ({ name }) => name);
  const [changed, setChosen] = useState<string[]>();
  const [made, setMade] = useState<Made>();
  const [busy, setBusy] = useState(false);
  if (made) return <Issued seq={seq} close={close} {...made} />;

  const chosen = changed ?? inGroup(ticks, 'first');
  const disclose = chosenNames(ticks, chosen);
  async function issue(): Promise<undefined> {
    setBusy(true);
    const { token } = await link.call('receipt.issue', { id: `${seq}`, disclose }).finally(() => setBusy(false));
    setMade({ token, disclose });
  }
  const confirm = () => {
    if (disclose.length === 0) say('Tick at least one claim.', 'bad');
    else if (!busy) report(issue());
  };
  const group = (key: string, name: string) => {
    const names = inGroup(ticks, name);
    return names.length > 0 && { keys: [key], label: `tick ${name}`, run: () => setChosen([...chosen, ...names]) };
  };
  const row = (tick: Tick): Line => [
    isTicked(chosen, tick) ? ['good', '[x] '] : '[ ] ',
    ['strong', `${tick.within ? '  ' : ''}${tick.name}`.padEnd(15)],
    ['app', tick.value],
  ];
  return (
    <Page
      modal
      actions={[
        item && { keys: [' ', 'x'], label: 'tick', run: () => setChosen(toggled(ticks, chosen, item)) },
        item && { keys: ['enter'], label: 'issue', run: confirm },
        { keys: ['escape'], label: 'cancel', run: close },
        group('e', 'event'),
        group('p', 'approval'),
        ...actions,
      ]}
    >
      <Panel
        title={`Receipt for record ${seq}`}
        note={item ? `${count(disclose.length, 'claim')} ticked` : ''}
        {...listWindow(ticks, index, body - DETAIL_HEIGHT, row)}
        {...(!item && {
          lines: paragraph(error ?? 'Checking the record…', width, error ? 'bad' : 'faint'),
          selected: -1,
        })}
      />
      <Panel
        title={item?.name ?? ''}
        height={DETAIL_HEIGHT}
        lines={
          item ? [...labelled('Reveals', item.reveals, width), ...labelled('Value', item.value, width, 'app')] : []
        }
      />
    </Page>
  );
}

function outcome(record: TranscriptRecord): Span {
  const word = recordOutcome(record);
  return word ? [word === 'allowed' ? 'good' : 'bad', word.padEnd(8)] : ['faint', '·       '];
}

function rowLine(record: TranscriptRecord, width: number): Line {
  const time = formatLocalTime(record.at);
  const today = time.slice(0, 10) === formatLocalTime(Date.now()).slice(0, 10);
  const nameWidth = Math.floor(width / 7);
  const name = clientName(recordClient(record));
  const party: Line = record.client
    ? [
        ['app', pad(name, nameWidth)],
        ['faint', ` ${shortKey(record.client)}  `],
      ]
    : [pad(visible(record.key ?? ''), nameWidth + 11)];
  return [
    ['faint', `${today ? time.slice(11) : time.slice(2, 10)}  `],
    outcome(record),
    ...party,
    recordSummary(record, kindName),
    ['faint', `  ${recordReason(record)}`],
  ];
}

/** Newest first. It follows new records while the newest is selected, and holds still once the owner moves off it. */
export function Transcript() {
  const { link, size } = useShell();
  const { width, body } = size;
  const field = useField();
  const [typing, setTyping] = useState(false);
  const [zoom, setZoom] = useState(false);
  const [receiptFor, setReceiptFor] = useState<number>();
  const search = field.value.trim();
  const hold = zoom || receiptFor !== undefined;
  const { records, index, held, progress, error, loaded, move } = useRecords(link, search, hold);
  const record = records[index];
  const seq = record?.seq;
  const shown = useResult('log.show', record && { id: `${seq}` }, []).value;
  const detail = useMemo(() => (shown ? layOut(partsOf(recordLines(shown)), width) : []), [shown, width]);

  const searchHeight = typing ? FRAME.rows + 1 : 0;
  const topHeight = zoom ? 0 : typing ? body - searchHeight : listHeight(Number.POSITIVE_INFINITY, body, 0.5);
  const scroll = useScroll(`${seq}`, detail, body - topHeight, zoom);

  const noMatch = progress === undefined ? 'No record matches.' : 'No match so far.';
  const empty = error ?? (search ? noMatch : 'Nothing has been recorded yet.');
  const following = held ? 'held; g follows' : '● live';
  const list = !zoom && (
    <Panel
      title={search ? `Transcript: ${search}` : 'Transcript'}
      note={progress ? `searched ${Math.floor(progress * 100)}%` : following}
      {...listWindow(records, index, topHeight, (it) => rowLine(it, width))}
      {...(records.length === 0 && { lines: loaded ? paragraph(empty, width, 'faint') : [], selected: -1 })}
      more=""
    />
  );
  const clear = () => {
    field.setValue('');
    setTyping(false);
  };

  if (receiptFor !== undefined) return <Receipt seq={receiptFor} close={() => setReceiptFor(undefined)} />;
  if (typing) {
    const keep: Action = { keys: ['enter', 'down', 'up'], label: 'done', run: () => setTyping(false) };
    return (
      <Page
        modal
        onText={field.onText}
        actions={[keep, { keys: ['escape'], label: 'cancel', run: clear }, ...field.actions]}
      >
        <Panel
          title="Search by app, kind, decision or words"
          height={searchHeight}
          lines={fieldLines(field.value, width)}
        />
        {list}
      </Page>
    );
  }
  const receipt: Action = { keys: ['r'], label: 'receipt', run: () => setReceiptFor(seq) };
  const browsing: Action[] = [
    { keys: ['/'], label: 'search', run: () => setTyping(true) },
    { keys: ['enter'], label: 'expand', run: () => setZoom(record !== undefined) },
    { keys: ['up', 'k'], label: 'select', run: () => move(-1) },
    { keys: ['down', 'j'], run: () => move(1) },
    { keys: ['home', 'g'], run: () => move(Number.NEGATIVE_INFINITY) },
    ...(search ? [{ keys: ['escape'], label: 'show all', run: clear }] : []),
  ];
  const zoomed: Action[] = [{ keys: ['escape', 'enter'], label: 'back', run: () => setZoom(false) }];
  return (
    <Page actions={[...(zoom ? zoomed : browsing), receipt, ...scroll.actions]}>
      {list}
      <Panel title={record ? `Record ${record.seq}` : ''} tone="app" {...scroll.panel} />
    </Page>
  );
}
