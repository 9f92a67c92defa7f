import * as z from 'zod';
import { kindName } from '../../core/kinds/table.js';
import type { TranscriptRecord } from '../../core/records/record.js';
import { recordClient, recordOutcome, recordReason, recordSummary } from '../../core/records/row.js';
import { recordLines } from '../../core/records/text.js';
import { partsOf } from '../../core/review/text.js';
import { visible } from '../../core/text/visible.js';
import { appName } from './apps.js';
import { view } from './view.js';

const PAGE = 50;
/** How long a search reads before it answers with what it has. */
const STEP_MS = 500;

const search = z.string().max(1000);

const recordRow = (record: TranscriptRecord) => ({
  seq: record.seq,
  at: record.at,
  outcome: recordOutcome(record),
  app: record.client ? appName(recordClient(record)) : null,
  key: visible(record.key ?? ''),
  summary: recordSummary(record, kindName),
  reason: recordReason(record),
});

export const transcriptViews = {
  /** Newest first. `next` is the `before` that goes on from here, and `total` the number of the newest record. */
  records: view(z.object({ search, before: z.int().optional() }), async (control, { search, before }) => {
    const records: TranscriptRecord[] = [];
    const end = performance.now() + STEP_MS;
    const read = (from?: number) =>
      control.call('log.search', { search, before: from, changes: true, limit: PAGE - records.length });
    let stretch = await read(before);
    const { total } = stretch;
    for (; ; stretch = await read(stretch.next)) {
      records.push(...stretch.records.toReversed());
      if (stretch.done || records.length === PAGE || performance.now() > end) break;
    }
    return { records: records.map(recordRow), next: stretch.done ? null : stretch.next, total };
  }),

  /** Whether the search would now find more, or may. */
  newer: view(z.object({ search, after: z.int() }), async (control, params) => {
    const { records, done } = await control.call('log.search', { ...params, changes: true, limit: 1 });
    return { any: records.length > 0 || !done };
  }),

  /** What a receipt could show. Nothing is signed until the act `receipt.issue`. */
  receipt: view(z.object({ seq: z.int() }), async (control, { seq }) => ({
    ticks: await control.call('receipt.offer', { id: `${seq}` }),
  })),

  record: view(z.object({ seq: z.int() }), async (control, { seq }) => ({
    parts: partsOf(recordLines(await control.call('log.show', { id: `${seq}` }))).filter(
      ({ role, text }) => text !== '' || role === 'quote',
    ),
  })),
};
