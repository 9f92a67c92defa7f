// What each command does. Each returns the answer, unless reviews are its answer.

import { Failure } from '../../core/failure.js';
import { decidedText } from '../../core/review/decided.js';
import { visible } from '../../core/text/visible.js';
import { count } from '../../core/text/words.js';
import { invoke, type MethodName, type Params } from '../acts/table.js';
import type { Running } from '../bunker.js';
import { howChanged } from '../requests/decision.js';
import { hasHadDigest, rulingOn } from '../requests/machine.js';
import { isWaiting } from '../requests/runner.js';
import type { Approver } from '../store/approvers.js';
import { resolveApp } from '../store/client-lookup.js';
import type { MessageCode } from '../store/codes.js';
import type { Announcer } from './announcer.js';
import type { Codes } from './codes.js';
import type { Command } from './command.js';
import { inert } from './letters.js';

export interface Scene {
  parts: Running;
  approver: Approver<'nostr'>;
  codes: Codes;
  announcer: Announcer;
}

const HELP = [
  'Send one of these, and nothing else in the message:',
  '• yes CODE approves the review that has this code',
  '• no CODE denies it',
  '• pending shows what is waiting',
  '• suspend APP stops an app, by its name or key',
  '• lock locks the vault, until `bunkerd unlock`',
  '• help shows this',
].join('\n');

const NOT_UNDERSTOOD = 'That is not a command, so nothing was done. Send one line of a review alone, or send: help';

const STAYS = new AbortController().signal;

/** An act, in the approver's name. */
const call = <Name extends MethodName>({ parts, approver }: Scene, name: Name, params: Params<Name>) =>
  invoke(parts, { via: 'message', author: approver.subject }, name, params, STAYS);

/** Those of a code's requests that nobody has answered, each with the digest of the review that it showed. */
function stillWaiting({ requests }: Scene['parts'], { covers }: MessageCode) {
  return covers.items.flatMap(({ id, digest }) => {
    const ticket = requests.refresh(id);
    return ticket && isWaiting(ticket) && !rulingOn(ticket) && hasHadDigest(ticket, digest)
      ? { id, digest, ticket }
      : [];
  });
}

async function decide(scene: Scene, effect: 'allow' | 'deny', typed: string | undefined): Promise<string> {
  const { parts, codes, announcer } = scene;
  if (!typed) return 'Nothing was done. Add the code from the end of the review, or send: pending';
  const code = codes.find(typed);
  if (!code) return 'No review has that code, so nothing was done. Check it for typos, or send: pending';
  const { title, approves, items } = code.covers;
  const waiting = code.state === 'spent' ? [] : stillWaiting(parts, code);
  if (waiting.length === 0) {
    const outcome = announcer.outcomeOf(items.map(({ id }) => id));
    return `${code.code} is no longer valid, so nothing was done. ${outcome ?? 'To see what is waiting, send: pending'}`;
  }
  if (effect === 'allow') {
    if (!approves) return `${code.code} cannot approve, because its message did not show everything. Nothing was done.`;
    if (parts.vault.state !== 'open') {
      return 'The bunker is locked, so nothing can be approved. Run `bunkerd unlock`, then send your answer again.';
    }
    const stale = waiting.find(({ ticket, digest }) => ticket.digest !== digest);
    if (stale) {
      codes.spend(code);
      const { opening } = howChanged(stale.ticket, stale.digest);
      return `${opening}, so nothing was done. A new review follows, with a new code.`;
    }
  }
  codes.spend(code);
  const report = await call(scene, 'pending.decide', { items: waiting, effect });
  const failed = report.failed.map(({ error }) => ({ error: inert(visible(error)) }));
  const gone = items.length - waiting.length;
  return [
    decidedText({ ...report, failed, allowCommand: null }, { effect }, title, '').text,
    ...(gone > 0 ? [`${count(gone, 'request')} of these had already been answered or had expired.`] : []),
    ...(report.waiting.length > 0 ? ['It is now with the signer, which may need you too.'] : []),
  ].join('\n');
}

/** The first reading of a name that fits an app. */
function appNamed({ store }: Scene['parts'], [client, other]: [string, ...string[]]) {
  try {
    return { client, pairings: resolveApp(store, client) };
  } catch (error) {
    if (other === undefined || !(error instanceof Failure)) throw error;
    return { client: other, pairings: resolveApp(store, other) };
  }
}

async function suspend(scene: Scene, [name, ...others]: string[]): Promise<string> {
  if (name === undefined) return 'Nothing was done. Add the name or key of the app, as in its review.';
  const { parts, codes } = scene;
  const { client, pairings } = appNamed(parts, [name, ...others]);
  // Or the end of its requests would be told as someone else's answer.
  const isOthers = ({ id }: { id: string }) => !pairings.some((it) => it.id === parts.requests.get(id)?.client.id);
  const own = codes.unspent().filter(({ covers }) => !covers.items.some(isOthers));
  const { said, warnings } = await call(scene, 'client.suspend', { client });
  for (const code of own) codes.spend(code);
  return [said, ...warnings].map(inert).join('\n');
}

function pending({ parts, announcer }: Scene): string | undefined {
  if (announcer.showPending()) return undefined;
  const allowed = parts.requests.list().length;
  const [state, cause] =
    parts.vault.state === 'open' ? ['', 'a signer'] : [' The bunker is locked.', '`bunkerd unlock`'];
  const others =
    allowed > 0 ? ` ${count(allowed, 'allowed request waits', 'allowed requests wait')} for ${cause}.` : '';
  return `Nothing is waiting for your answer.${state}${others}`;
}

/** Commands take effect in the order that they are given. Rejects with a `Failure` that says why nothing was done. */
export async function obey(scene: Scene, command: Command | undefined): Promise<string | undefined> {
  switch (command?.verb) {
    case 'yes':
      return decide(scene, 'allow', command.code);
    case 'no':
      return decide(scene, 'deny', command.code);
    case 'pending':
      return pending(scene);
    case 'suspend':
      return suspend(scene, command.names);
    case 'lock':
      return (await call(scene, 'lock', {})).said;
    case 'help':
      return HELP;
    default:
      return NOT_UNDERSTOOD;
  }
}
