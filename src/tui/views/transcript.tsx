import { useMemo, useState } from 'react';
import type { TranscriptRecord } from '../../store/transcript-record.js';
import { recordClient, recordReason, recordSummary } from '../../store/transcript-row.js';
import { recordLines } from '../../store/transcript-text.js';
import { pad } from '../../text/cells.js';
import { formatLocalTime } from '../../text/time.js';
import { clientName, shortKey, visible } from '../../text/visible.js';
import { type Line, paragraph, type Span } from '../line.js';
import { useLive } from '../live.js';
import { fieldLines, useField } from '../parts/field.js';
import { Page } from '../parts/page.js';
import { FRAME, Panel } from '../parts/panel.js';
import { layOut, partsOf } from '../parts/review-lines.js';
import { listHeight, listWindow, useScroll } from '../parts/scroll.js';
import { type Action, useShell } from '../shell.js';
import { type RecordPage, Search } from './transcript-search.js';

const PAGE = 200;

function outcome(record: TranscriptRecord): Span {
  if (record.type === 'change') return ['faint', '·       '];
  if (record.error) return ['bad', 'failed  '];
  return record.decision === 'allow' ? ['good', 'allowed '] : ['bad', 'denied  '];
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
    recordSummary(record),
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
  /** `pages` has the `before` of each page turned to. A page starts with the last record of the one before it. */
  const [place, setPlace] = useState({ search: '', pages: [] as number[], index: 0 });
  const search = field.value.trim();
  const { pages, index } = place.search === search ? place : { pages: [], index: 0 };
  const before = pages.at(-1);
  const matches = useMemo(() => (search ? new Search(link, search, PAGE) : undefined), [link, search]);
  const load = async (): Promise<RecordPage> =>
    matches?.step(before) ?? { records: await link.call('log.list', { limit: PAGE, changes: true, before }) };
  const page = useLive(
    link,
    `${before} ${search}`,
    before === undefined ? ['log'] : [],
    load,
    (it) => it.progress !== undefined,
  );
  // The rows of the page that is being replaced stay up until it is, so that the screen does not blink.
  const [last, setLast] = useState(page.value);
  if (page.value && page.value !== last) setLast(page.value);
  const records = (page.error ? [] : ((page.value ?? last)?.records ?? [])).toReversed();
  const record = records[index];
  const seq = record?.seq;
  const shown = useLive(link, `${seq}`, [], () =>
    seq === undefined ? undefined : link.call('log.show', { id: `${seq}` }),
  ).value;
  const detail = useMemo(() => (shown ? layOut(partsOf(recordLines(shown)), width) : []), [shown, width]);

  const searchHeight = typing ? FRAME.rows + 1 : 0;
  const topHeight = zoom ? 0 : typing ? body - searchHeight : listHeight(Number.POSITIVE_INFINITY, body, 0.5);
  const scroll = useScroll(`${seq}`, detail, body - topHeight, zoom);

  const go = (next: number[], to: number) => setPlace({ search, pages: next, index: to });
  const held = pages.length > 0 || !records[0] ? pages : [records[0].seq + 1];
  function expand(): void {
    go(held, index);
    setZoom(record !== undefined);
  }
  function down(): void {
    if (index + 1 < records.length) go(held, index + 1);
    else if (record && records.length === PAGE && page.value) go([...held, record.seq + 1], 1);
  }
  function up(): void {
    if (index > 1) go(pages, index - 1);
    else go(pages.slice(0, -1), pages.length > 1 ? PAGE - 1 : 0);
  }

  const progress = search ? (page.value ? page.value.progress : 0) : undefined;
  const noMatch = progress === undefined ? 'No record matches.' : 'No match so far.';
  const empty = page.error ?? (search ? noMatch : 'Nothing has been recorded yet.');
  const following = before === undefined ? '● live' : 'held; g follows';
  const list = !zoom && (
    <Panel
      title={search ? `Transcript: ${search}` : 'Transcript'}
      note={progress ? `searched ${Math.floor(progress * 100)}%` : following}
      {...listWindow(records, index, topHeight, (it) => rowLine(it, width))}
      {...(records.length === 0 && { lines: last || page.error ? paragraph(empty, width, 'faint') : [], selected: -1 })}
      more=""
    />
  );
  const clear = () => {
    field.setValue('');
    setTyping(false);
  };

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
  const browsing: Action[] = [
    { keys: ['/'], label: 'search', run: () => setTyping(true) },
    { keys: ['enter'], label: 'expand', run: expand },
    { keys: ['up', 'k'], label: 'select', run: up },
    { keys: ['down', 'j'], run: down },
    { keys: ['home', 'g'], run: () => go([], 0) },
    ...(search ? [{ keys: ['escape'], label: 'show all', run: clear }] : []),
  ];
  const zoomed: Action[] = [{ keys: ['escape', 'enter'], label: 'back', run: () => setZoom(false) }];
  return (
    <Page actions={[...(zoom ? zoomed : browsing), ...scroll.actions]}>
      {list}
      <Panel title={record ? `Record ${record.seq}` : ''} tone="app" {...scroll.panel} />
    </Page>
  );
}
