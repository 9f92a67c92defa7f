import { useMemo, useState } from 'react';
import { kindName } from '../../../core/kinds/table.js';
import type { TranscriptRecord } from '../../../core/records/record.js';
import { recordClient, recordOutcome, recordReason, recordSummary } from '../../../core/records/row.js';
import { recordLines } from '../../../core/records/text.js';
import { partsOf } from '../../../core/review/text.js';
import { pad } from '../../../core/text/cells.js';
import { formatLocalTime } from '../../../core/text/time.js';
import { clientName, shortKey, visible } from '../../../core/text/visible.js';
import { type Line, paragraph, type Span } from '../../line.js';
import { useLive } from '../../live.js';
import { fieldLines, useField } from '../../parts/dialogs.js';
import { layOut } from '../../parts/layout.js';
import { Page } from '../../parts/page.js';
import { FRAME, Panel } from '../../parts/panel.js';
import { listHeight, listWindow, useScroll } from '../../parts/scroll.js';
import { type Action, useShell } from '../../shell.js';
import { Receipt } from './receipt.js';
import { useRecords } from './search.js';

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
  const { records, index, held, progress, error, loaded, move } = useRecords(
    link,
    search,
    zoom || receiptFor !== undefined,
  );
  const record = records[index];
  const seq = record?.seq;
  const shown = useLive(link, `${seq}`, [], () =>
    seq === undefined ? undefined : link.call('log.show', { id: `${seq}` }),
  ).value;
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
