import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod';
import { notesOnGrant } from '../core/devices/limit-notes.js';
import { kindName } from '../core/kinds/table.js';
import { PRESETS, type Preset, SUGGESTED_PRESETS } from '../core/policy/presets.js';
import { describeRemembered } from '../core/policy/remember.js';
import type { TranscriptRecord } from '../core/records/record.js';
import { recordClient, recordOutcome, recordReason, recordSummary } from '../core/records/row.js';
import { recordLines } from '../core/records/text.js';
import {
  pairingFacts,
  previewFacts,
  previewWarnings,
  revokedLast,
  ruleTexts,
  silenceText,
  usedText,
} from '../core/review/apps.js';
import { DURATIONS, NEEDS_SAME_KEY, validityText, WALLET } from '../core/review/choices.js';
import {
  appOf,
  BURST,
  type Entry,
  entriesOf,
  expiredSummary,
  groupParts,
  heldTo,
  isArriving,
  laterText,
  rememberingText,
  summaryOf,
} from '../core/review/entries.js';
import { GONE } from '../core/review/pacing.js';
import { fieldList, namesOf, partsOf, reviewParts } from '../core/review/review.js';
import { clientLabel, clientName, type Named, safeJson, shortKey, visible } from '../core/text/visible.js';
import { count } from '../core/text/words.js';
import type { ClientView } from '../daemon/acts/clients.js';
import type { PendingRow } from '../daemon/acts/pending.js';
import type { Result } from '../daemon/acts/table.js';
import { type Control, inviteStanding } from '../daemon/control/client.js';

/** What one part of the page shows. It changes nothing, and every text in its result is safe to show as it is. */
interface View<Schema extends z.ZodType = z.ZodType, Shown = unknown> {
  params: Schema;
  run(control: Control, params: z.output<Schema>): Promise<Shown>;
}

export const view = <Schema extends z.ZodType, Shown>(
  params: Schema,
  run: View<Schema, Shown>['run'],
): View<Schema, Shown> => ({ params, run });

/** A label in pieces, so that the page can cut a long name short and keep the rest in sight. */
const appName = (app: Named) => ({
  name: clientName(app),
  claimed: app.namedBy === 'app',
  key: shortKey(app.pubkey),
});

const appRow = (app: ClientView) => ({
  ref: app.ref,
  app: appName(app),
  state: app.state,
  key: visible(app.key),
  used: usedText(app, Date.now()),
});

const appViews = {
  apps: view(z.object({}), async (control) =>
    (await control.call('client.list', {})).toSorted(revokedLast).map(appRow),
  ),

  app: view(z.object({ client: z.string().max(300) }), async (control, params) => {
    const app = await control.call('client.show', params);
    const now = Date.now();
    const gained = `The ${app.preset} preset has gained ${count(app.presetGains.length, 'rule')}. \`bunkerd policy upgrade ${app.shortRef}\` adds them.`;
    return {
      ...appRow(app),
      authUrl: app.authUrl,
      warnings: [
        app.needsSameKey && NEEDS_SAME_KEY,
        app.greetedUntil !== null && silenceText(app.greetedUntil, now),
      ].flatMap((it) => it || []),
      notes: [app.wallet && app.state !== 'revoked' && WALLET, app.presetGains.length > 0 && visible(gained)],
      rules: ruleTexts(app).map(visible),
      parts: [
        ...fieldList('Preset', app.preset ? [app.preset] : []),
        ...pairingFacts(app, now).flatMap(([label, values]) => fieldList(label, values)),
      ],
      claims: Object.entries(app.claims).map(([claim, text]) => visible(`${claim}: ${text}`)),
    };
  }),
};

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

const isSealed = async (control: Control) => (await control.call('standing', {})).vault === 'sealed';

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

const inboxViews = {
  standing: view(z.object({}), async (control) => {
    const { locked, problem, pending, unread } = await control.call('standing', {});
    return { locked, problem: problem && visible(problem), pending, unread, now: Date.now() };
  }),

  inbox: view(z.object({}), async (control) => {
    const entries = entriesOf(await control.call('pending.list', {}));
    const shown = firstOfEachApp(entries);
    const status = entries.length === 0 ? await control.call('standing', {}) : undefined;
    return {
      entries: shown.map(entryRow),
      more: entries.length - shown.length,
      expired: expiredSummary(await control.call('pending.expired', {}), Date.now()),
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
    const outcome = await control.call('pending.outcome', { id: params.id, group: params.opened });
    return { review: null, outcome: outcome?.text ?? ((await isSealed(control)) ? SEALED : GONE) };
  }),

  raw: view(z.object({ id }), async (control, params) => ({
    text: safeJson((await control.call('pending.show', params)).request, 2),
  })),
};

const described = (presets: readonly Preset[]) => presets.map(({ name, description }) => ({ name, description }));

const pairingViews = {
  pairing: view(z.object({}), async (control) => ({
    keys: (await control.call('key.list', {})).map(({ name, pubkey }) => ({ name: visible(name), pubkey })),
    presets: described(PRESETS),
    invites: (await control.call('invite.list', {})).map(({ id, key, name, usesLeft, expiresAt, grants }) => ({
      id,
      title: visible(`Invite ${id}${name ? `, for ${name}` : ''}`),
      terms: visible(`${count(usesLeft, 'use')} left, ${validityText(expiresAt - Date.now())}, for the key “${key}”.`),
      grants: grants.map(visible),
    })),
  })),

  /** What an app's link asks for. `preset` and `allow` are what the owner has chosen so far. */
  preview: view(
    z.object({
      uri: z.string(),
      key: z.string().optional(),
      preset: z.string().optional(),
      allow: z.string().optional(),
    }),
    async (control, { uri, key, ...grant }) => {
      const app = await control.call('pair.preview', { uri, key });
      return {
        warnings: previewWarnings(app).map(visible),
        parts: previewFacts(app).flatMap(([label, values]) => fieldList(label, values)),
        site: app.claims.url ? visible(app.claims.url) : null,
        offered: app.offered.map((it) => ({ ...it, description: visible(it.description) })),
        tooFewToPost: app.tooFewToPost,
        presets: described(app.tooFewToPost ? SUGGESTED_PRESETS : PRESETS),
        notes: notesOnGrant(app.signer, grant).map(visible),
      };
    },
  ),

  invite: view(
    z.object({ id: z.int(), transport: z.string().max(64), madeAt: z.number() }),
    async (control, { id, transport, madeAt }) => {
      const { usesLeft, clients } = await inviteStanding(control, id, transport, madeAt);
      return { usesLeft, paired: clients.map((client) => clientLabel(client)) };
    },
  ),
};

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

const transcriptViews = {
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

const views = { ...inboxViews, ...appViews, ...pairingViews, ...transcriptViews };

export const VIEWS: Record<string, View> = views;

export type ViewName = keyof typeof views;
export type ViewParams<Name extends ViewName> = z.input<(typeof views)[Name]['params']>;
export type Shown<Name extends ViewName> = Awaited<ReturnType<(typeof views)[Name]['run']>>;
