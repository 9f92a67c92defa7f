import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod';
import { describeRemembered } from '../../core/policy/remember.js';
import { DURATIONS } from '../../core/review/choices.js';
import {
  appOf,
  BURST,
  type Entry,
  entriesOf,
  groupParts,
  heldTo,
  isArriving,
  laterText,
  rememberingText,
  summaryOf,
} from '../../core/review/entries.js';
import { namesOf, reviewParts } from '../../core/review/text.js';
import { expiredText, GONE, SHOWN_EXPIRED } from '../../core/review/waiting.js';
import { clientLabel, safeJson, visible } from '../../core/text/visible.js';
import type { PendingRow } from '../../daemon/acts/pending.js';
import type { Result } from '../../daemon/acts/table.js';
import type { Control } from '../../daemon/control/client.js';
import { appName } from './apps.js';
import { view } from './view.js';

/** Of each app, so that one app's flood hides no other's request. */
const SHOWN_ENTRIES = 50;

const SEALED = 'bunkerd was started without its passphrase, so no request can be read until it is unlocked.';

const id = z.string().max(64);

function entryRow(entry: Entry<PendingRow>) {
  const { first, rows } = entry;
  return {
    id: entry.id,
    request: first.id,
    app: appName(appOf(first)),
    key: visible(first.key),
    summary: visible(summaryOf(entry)),
    warned: first.warnings.length > 0,
    state: first.state,
    route: first.route,
    expiresAt: first.expiresAt,
    /** When the app last asked for any of it. */
    askedAt: Math.max(...rows.map((row) => row.askedAt)),
  };
}

function reviewOf(entry: Entry<PendingRow>, shown: Result<'pending.show'>) {
  const single = entry.rows.length === 1;
  // One request's digest is taken from the same reading as its review.
  const current = single ? { ...entry, first: shown, rows: [shown] } : entry;
  const parts = reviewParts(shown.request, shown.review, shown.digest, namesOf(shown));
  const rules = (effect: 'allow' | 'deny') =>
    DURATIONS.map(({ remember }) => visible(describeRemembered(shown.request, effect, remember)));
  const grouped = entry.id !== shown.id;
  return {
    ...entryRow(current),
    /** It changes when the review must be read again. A group keeps it as its members go. */
    version: JSON.stringify([entry.id, shown.state, visible(shown.clientName), grouped || shown.digest]),
    reading: {
      id: shown.id,
      digest: shown.digest,
      summary: visible(shown.summary),
      warnings: shown.warnings.map(visible),
    },
    items: current.rows.map(({ id, digest }) => ({ id, digest })),
    later: entry.later ? laterText(entry.later) : null,
    parts: single ? parts : groupParts(entry, parts),
    detail: shown.detail && visible(shown.detail),
    offersWallet: shown.offersWallet,
    onlyOnce: shown.onlyOnce && visible(shown.onlyOnce),
    ruleWouldHelp: shown.ruleWouldHelp,
    /** The rule that remembering would make, for each of `DURATIONS`. */
    rules: { allow: rules('allow'), deny: rules('deny') },
    remembering: { allow: rememberingText(entry, 'allow'), deny: rememberingText(entry, 'deny') },
  };
}

function firstOfEachApp(entries: Entry<PendingRow>[]): Entry<PendingRow>[] {
  const totals = new Map<string, number>();
  return entries.filter(({ first: { clientRef } }) => {
    const before = totals.get(clientRef) ?? 0;
    totals.set(clientRef, before + 1);
    return before < SHOWN_ENTRIES;
  });
}

const isSealed = async (control: Control) => (await control.call('status', {})).vault === 'sealed';

/** `undefined` once the request has gone. */
async function show(control: Control, id: string) {
  try {
    return await control.call('pending.show', { id });
  } catch (error) {
    if ((await control.call('pending.list', {})).some((row) => row.id === id)) throw error;
    return undefined;
  }
}

/** The entry that holds a request, once its burst is over. With `opened`, what is left of those requests. */
async function entryOf(control: Control, id: string, opened?: string[]): Promise<Entry<PendingRow> | undefined> {
  const holds = ({ rows }: Entry) => rows.some((row) => row.id === id);
  const readAt = Date.now();
  const entries = entriesOf(await control.call('pending.list', {}));
  if (opened) {
    const members = new Set(opened);
    const left = entries.flatMap((entry) => heldTo(entry, members) ?? []);
    return left.find(holds) ?? left[0];
  }
  const entry = entries.find(holds);
  return entry && isArriving(entry, readAt) ? sleep(BURST.pauseMs).then(() => entryOf(control, id)) : entry;
}

export const inboxViews = {
  standing: view(z.object({}), async (control) => {
    const { locked, problem, pending, unread } = await control.call('status', {});
    return { locked, problem: problem && visible(problem), pending, unread, now: Date.now() };
  }),

  inbox: view(z.object({}), async (control) => {
    const entries = entriesOf(await control.call('pending.list', {}));
    const { requests, more } = await control.call('pending.expired', {});
    const shown = firstOfEachApp(entries);
    const status = entries.length === 0 ? await control.call('status', {}) : undefined;
    return {
      entries: shown.map(entryRow),
      more: entries.length - shown.length,
      expired: requests.length > 0 && {
        text: expiredText(requests, more, Date.now()),
        requests: requests
          .slice(0, SHOWN_EXPIRED)
          .map((it) => ({ id: it.id, at: it.at, text: `${clientLabel(appOf(it))}: ${visible(it.summary)}` })),
      },
      sealed: status?.vault === 'sealed' && SEALED,
      lacksKey: status !== undefined && (await control.call('key.list', {})).length === 0,
      lacksApp: status?.clients === 0,
    };
  }),

  /** A request's review, or what became of it. `opened` is the group that it was first shown with. */
  request: view(z.object({ id, opened: z.array(id).optional() }), async (control, params) => {
    const entry = await entryOf(control, params.id, params.opened);
    // If the first of a group goes just now, another stands for it.
    for (const row of entry?.rows ?? []) {
      const shown = await show(control, row.id);
      if (entry && shown) return { review: reviewOf(entry, shown), outcome: null };
    }
    const outcome = await control.call('pending.outcome', { id: params.id });
    return { review: null, outcome: outcome?.text ?? ((await isSealed(control)) ? SEALED : GONE) };
  }),

  raw: view(z.object({ id }), async (control, params) => ({
    text: safeJson((await control.call('pending.show', params)).request, 2),
  })),
};
