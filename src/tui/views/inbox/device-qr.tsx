import { useMemo, useState } from 'react';
import { fitQr } from '../../../core/devices/nsealr/frames.js';
import { messageOf } from '../../../core/failure.js';
import type { PendingRow } from '../../../daemon/acts/pending.js';
import type { Result } from '../../../daemon/acts/table.js';
import { type Line, paragraph } from '../../line.js';
import { fieldLines, fitsWindow, QrPage, Sheet, useField } from '../../parts/dialogs.js';
import { useClock, useResult, useShell } from '../../shell.js';

const FRAME_MS = 300;
const TITLE = 'Waiting for the device';

function progress(have: number, total: number, width: number): Line[] {
  const cells = Math.min(width, 20);
  const full = Math.round((cells * have) / total);
  return [
    [
      ['good', '━'.repeat(full)],
      ['faint', '─'.repeat(cells - full)],
    ],
    [`Read ${have} of ${total} frames`],
  ];
}

/** Shows an approved request to an air-gapped vault, and takes its answer. A scanner types, so no letter is a command. */
export function DeviceQr({ row, close }: { row: PendingRow; close(): void }) {
  const { link, size } = useShell();
  const { columns, rows } = size;
  const jobs = useResult('qr.list', {}, ['signers', 'pending']).value;
  const job = jobs?.find(({ id }) => id === row.id);
  const [answer, setAnswer] = useState<Pick<Result<'qr.answer'>, 'state' | 'problem'>>();
  const [animated, setAnimated] = useState(false);
  const field = useField();
  // A job's request never changes, though it is read again.
  const frames = useMemo(
    () => (job ? fitQr(job.request, (code) => fitsWindow(code, { columns, rows }), { animated }) : []),
    [job?.id, columns, rows, animated],
  );
  const frame = Math.floor(useClock(frames.length > 1 ? FRAME_MS : undefined) / FRAME_MS) % frames.length;

  function submit(text: string): void {
    field.setValue('');
    if (text.trim() === '') return;
    // The scanner may still be sending when the answer is complete. What follows must not replace the outcome.
    const keep = (next: typeof answer) => setAnswer((last) => (last && last.state !== 'waiting' ? last : next));
    link.call('qr.answer', { text }).then(keep, (error) => keep({ state: 'waiting', problem: messageOf(error) }));
  }

  const back = { keys: ['escape'], label: 'back', run: close };
  const code = frames[frame];
  if (!job || code === undefined || (answer && answer.state !== 'waiting')) {
    const queued = jobs?.some(({ pubkey }) => pubkey === row.identity);
    const idle = queued ? 'The vault has an earlier request to answer first.' : 'No code is waiting for this request.';
    const outcome = {
      signed: paragraph(`Signed and verified: ${row.summary}`, size.width, 'good'),
      failed: paragraph(`Not signed: ${answer?.problem}`, size.width, 'bad'),
      waiting: jobs ? paragraph(idle, size.width) : [],
    };
    const lines = [[], ...outcome[answer?.state ?? 'waiting']];
    return <Sheet modal title="QR vault" lines={lines} onText={() => {}} actions={[back]} />;
  }

  function onText(text: string): void {
    const typed = field.value + text;
    const end = Math.max(typed.lastIndexOf('\n'), typed.lastIndexOf('\r')) + 1;
    if (end > 0) submit(typed.slice(0, end));
    field.setValue(typed.slice(end));
  }

  const longest = frames.reduce((a, b) => (b.length > a.length ? b : a));
  const words = (width: number): Line[] => [
    ...paragraph(row.summary, width, 'strong'),
    ...(frames.length > 1 && fitsWindow(longest, size) ? [[`Showing frame ${frame + 1} of ${frames.length}`]] : []),
    [],
    ...paragraph('Scan this with the vault. Then scan or paste its answer here.', width),
    ...fieldLines(field.value, width),
    ...(job.total > 0 ? progress(job.have, job.total, width) : []),
    ...(answer?.problem ? paragraph(answer.problem, width, 'bad') : []),
    [],
    [['faint', "The vault's digest"]],
    ...paragraph(job.deviceDigest, width),
  ];
  return (
    <QrPage
      title={TITLE}
      code={code}
      longest={longest}
      words={words}
      onText={onText}
      actions={[
        { keys: ['enter', 'tab'], label: 'take the answer', run: () => submit(field.value) },
        { keys: ['ctrl-a'], label: animated ? 'still if it fits' : 'animate', run: () => setAnimated(!animated) },
        back,
        ...field.actions,
      ]}
    />
  );
}
