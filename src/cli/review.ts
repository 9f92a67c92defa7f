// The commands that print a review: `pending`, and `key restore`.

import { Failure } from '../core/failure.js';
import { namesOf, partText, type ReviewPart, reviewParts } from '../core/review/review.js';
import { abandonedLines } from '../core/review/waiting.js';
import { wrap } from '../core/text/cells.js';
import { formatDuration } from '../core/text/duration.js';
import { visible } from '../core/text/visible.js';
import type { Result } from '../daemon/acts/table.js';
import type { JsonOption } from './options.js';
import { call } from './session.js';
import { canAsk, confirm, note, print, report, table } from './terminal.js';

/** A line that the terminal wrapped by itself would escape the bar that marks it as quoted, so those are wrapped here. */
const linesFor = (parts: ReviewPart[], { isTTY, columns }: NodeJS.WriteStream): string[] =>
  parts.flatMap((part) =>
    part.role === 'quote' && isTTY && columns > 10
      ? wrap(part.text, columns - 2).map((text) => partText({ ...part, text }))
      : partText(part),
  );

export function printReview(shown: Result<'pending.show'>): void {
  const { id, digest, state, detail } = shown;
  const lines = linesFor(reviewParts(shown.request, shown.review, digest, namesOf(shown)), process.stdout);
  const approve = `bunkerd approve ${id} --digest ${digest}`;
  const next = {
    asking: `Approve ${approve}`,
    locked: 'State   allowed, and waiting for `bunkerd unlock`',
    signing: `State   ${visible(detail ?? 'waiting for the device')}`,
  };
  const left = formatDuration(Math.ceil((shown.expiresAt - Date.now()) / 1000) * 1000);
  print(`Request ${id}, ${left} left`, lines.join('\n'), next[state]);
  if (shown.abandoned) print(`! ${abandonedLines(shown, 'Use this', `${approve} --remember 1h`).join('\n  ')}`);
}

interface RestoreFlags extends JsonOption {
  relay?: string[];
  yes?: boolean;
}

type Proposal = Result<'key.reviewRestore'>;

const SCREENFUL = 20;

function reviewText({ request, review, digest, name, relays }: Proposal, screen: NodeJS.WriteStream): string[] {
  const parts = reviewParts(request, review, digest, { app: 'none: this is `bunkerd key restore`', key: name });
  const lines = linesFor(parts, screen);
  // A long list has scrolled what matters out of sight.
  const gist = lines.length > SCREENFUL ? parts.filter(({ role }) => role === 'summary' || role === 'warning') : [];
  return [...lines, '', ...gist.map(partText), `It would be published to ${relays.join(', ')}`];
}

export async function restoreVersion(name: string, version: number, { json, relay, yes }: RestoreFlags): Promise<void> {
  // With nobody to read the review first, a part of a name could publish as the wrong key.
  if (yes) await call('key.show', { name, whole: true });
  const proposal = await call('key.reviewRestore', { name, version, relays: relay });
  // Whoever is asked must see it, wherever stdout goes.
  if (json || (canAsk() && !yes)) note(...reviewText(proposal, process.stderr));
  else print(...reviewText(proposal, process.stdout));
  if (!yes && !canAsk()) throw new Failure('Nothing was signed. Add --yes to sign and publish this.', 'usage');
  if (!yes && !(await confirm('Sign and publish it?'))) throw new Failure('Nothing was signed.');

  const { route } = proposal.request.review_context;
  if (route === 'qr') note('Carry it to the vault and back with the TUI, or with `bunkerd device qr`.');
  else if (route !== 'local') note('Waiting for the device…');
  const done = await call('key.restore', { digest: proposal.digest });
  const rows = done.relays.map(({ url, state, detail }) =>
    state === 'ok' ? ['ok', url, 'it took the event'] : ['FAIL', url, detail],
  );
  const signed = `${proposal.title}: version ${version} is signed afresh as version ${done.version}.`;
  report({ json }, done, signed, ...(await table(rows)));
  if (done.relays.some(({ state }) => state === 'ok')) return;
  throw new Failure(
    `No relay took it, so your apps will not see it. Try again, or elsewhere: \`bunkerd key restore ${done.name} ${version} --relay URL…\`.`,
  );
}
