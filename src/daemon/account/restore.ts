// Undoing a wipe:  ask the relays → review → the owner's yes → signer → verify → transcript → publish

import { Failure } from '../../core/failure.js';
import { addressOf, type EventAddress, type NostrEvent } from '../../core/nostr/event.js';
import { runGuards } from '../../core/policy/guards.js';
import { reviewRequest } from '../../core/review/review.js';
import { eventText } from '../../core/sorts/event.js';
import { formatDuration } from '../../core/text/duration.js';
import { OPENING } from '../../core/text/openings.js';
import { approvalDigest, newRequestId, signingRequest } from '../../core/v0/request.js';
import type { Signers } from '../keys/signers.js';
import type { Uses } from '../parts.js';
import { errorForClient } from '../requests/conclude.js';
import type { Judge } from '../requests/judge.js';
import { reviewFacts } from '../requests/ticket.js';
import { getAccount } from '../store/accounts.js';
import { getIdentity, type Identity } from '../store/identities.js';
import type { Store } from '../store/store.js';
import { listVersions, newestVersion, type Version } from '../store/versions.js';
import { filterAt } from './filters.js';
import { type Keeper, within } from './keeper.js';
import { parseRelays } from './relays.js';
import { titleOf } from './sync.js';

export type RestoreParts = Uses<'config' | 'store' | 'vault' | 'transcript' | 'changes' | 'log' | 'now' | 'running'> & {
  judge: Judge;
  signers: Signers;
};

/** A restore as the owner is shown it. Nothing but this is signed. */
export type Proposal = Awaited<ReturnType<typeof proposeRestore>>;

/** Stands where an app's name does, in the review and the record. */
const ASKER = 'key restore';
const WAIT_MS = { beforeReview: 3000, beforeSigning: 1000 };
const DAY = 86_400;

/** Resolves to whether any of the identity's own relays, or of these others, answered in time. */
async function askAfresh(
  store: Store,
  keeper: Keeper,
  about: { pubkey: string; address: EventAddress; relays: string[] },
  ms: number,
): Promise<boolean> {
  const urls = new Set([...(getAccount(store, about.pubkey)?.relays ?? []), ...about.relays]);
  return keeper.borrow(about.pubkey, [...urls], async (sources) => {
    let answered = false;
    const checks = sources.map(async (source) => {
      if ((await source.check([filterAt(about.pubkey, about.address)])).state === 'ok') answered = true;
    });
    await within(ms, Promise.all(checks));
    for (const source of sources) source.save();
    return answered;
  });
}

/** Later than any version that relays may hold. One for the distant future, those that check dates have refused. */
function nextDate(versions: Version[], nowSeconds: number): number {
  const held = versions.filter(({ template }) => template.created_at < nowSeconds + DAY);
  return Math.max(nowSeconds, ...held.map(({ template }) => template.created_at + 1));
}

function checkCanSign({ vault, running }: Uses<'vault' | 'running'>, { route }: Identity): void {
  if (route === 'qr' && !running) {
    throw new Failure('A QR vault is reached through the daemon. Start it with `bunkerd` first.', 'not-running');
  }
  if (vault.state !== 'open') throw new Failure('The bunker is locked. Run `bunkerd unlock` first.', 'locked');
}

/** Builds and reviews the request that would make an earlier version the current one. It signs nothing. */
export async function proposeRestore(
  parts: RestoreParts,
  keeper: Keeper,
  identity: Identity,
  wanted: { version: number; relays?: string[] },
) {
  const { store, vault, signers, now } = parts;
  const { name, pubkey, route } = identity;
  const version = listVersions(store, pubkey).find(({ id }) => id === wanted.version);
  if (!version) {
    throw new Failure(`${name} has no version ${wanted.version}. \`bunkerd key history ${name}\` lists those it has.`);
  }
  const relays = wanted.relays ? parseRelays(wanted.relays) : (getAccount(store, pubkey)?.relays ?? []);
  if (relays.length === 0) {
    throw new Failure(
      `There is nowhere to publish it: ${name} has no relays of its own. Add --relay URL, or run \`bunkerd key sync ${name} --relay URL…\` first.`,
      'usage',
    );
  }
  checkCanSign(parts, identity);
  const { template } = version;
  const address = addressOf(template);
  if (vault.containsSecret(eventText(template))) {
    throw new Failure(`Version ${version.id} contains one of the bunker's secret keys, so it is never signed.`);
  }
  const answered = await askAfresh(store, keeper, { pubkey, address, relays }, WAIT_MS.beforeReview);

  const rivals = listVersions(store, pubkey).filter(({ kind, d }) => kind === version.kind && d === version.d);
  const request = signingRequest(
    newRequestId(now()),
    pubkey,
    { ...template, created_at: nextDate(rivals, Math.floor(now() / 1000)) },
    { client: ASKER, client_pubkey: pubkey, route },
  );
  signers.check(identity, request);
  const facts = reviewFacts(parts, request);
  const findings = runGuards(request, { ...facts, holdsSecret: false });
  const review = reviewRequest(request, {
    ...facts,
    warnings: [
      ...findings.map(({ warning }) => warning),
      ...(answered ? [] : ['No relay answered just now, so there may be a newer version than our copy.']),
    ],
    reason: `you are restoring version ${version.id}`,
  });
  return {
    name,
    version: version.id,
    title: titleOf(version),
    address,
    /** The version that the review compares it with. */
    replaces: rivals[0]?.id,
    relays,
    request,
    review,
    guards: findings.map(({ guard }) => guard),
    digest: approvalDigest(request),
  };
}

/** Throws if what the review compared it with is no longer the current version. */
function checkStillCurrent(store: Store, { request, address, replaces }: Proposal): void {
  const { pubkey } = request.signer;
  if (!getIdentity(store, pubkey)) throw new Failure('the key was removed');
  if (newestVersion(store, pubkey, address)?.id === replaces) return;
  throw new Failure('A newer version has appeared since the review. Run the command again, to compare with that one.');
}

/** The signer gets as long as any request does, and no longer than the caller stays and the vault is open. */
async function sign(
  { config, vault, changes, signers }: RestoreParts,
  identity: Identity,
  { request }: Proposal,
  caller: AbortSignal,
  notes: Record<string, string>,
): Promise<NostrEvent> {
  const { timeoutMs } = config.approvals;
  const ended = new AbortController();
  const end = (why: string) => ended.abort(new Failure(why));
  const expired = `${OPENING.expired}: no answer from the signer for ${formatDuration(timeoutMs)}`;
  const timer = setTimeout(end, Math.min(timeoutMs, 2 ** 31 - 1), expired);
  const unlisten = changes.listen(
    () => vault.state === 'open' || end('the bunker was locked before the signer answered'),
  );
  const note = (name: string, value: string) => {
    notes[name] = value;
  };
  try {
    signers.check(identity, request);
    const { event } = await signers.perform(identity, request, {
      signal: AbortSignal.any([caller, ended.signal]),
      note,
    });
    if (!event) throw new Failure('the signer returned no event');
    return event;
  } finally {
    clearTimeout(timer);
    unlisten();
  }
}

/** Signs a proposal that the owner has approved, records that, and only then publishes it. */
export async function restore(
  parts: RestoreParts,
  keeper: Keeper,
  identity: Identity,
  proposal: Proposal,
  caller: AbortSignal,
) {
  const { store, transcript, judge, changes } = parts;
  const { pubkey, route } = identity;
  const { request, review, digest, guards, relays, version, address } = proposal;
  checkCanSign(parts, identity);
  await askAfresh(store, keeper, { pubkey, address, relays }, WAIT_MS.beforeSigning);
  checkStillCurrent(store, proposal);

  const notes: Record<string, string> = {};
  const record = (ending: { eventId: string } | { error: string }) =>
    transcript.request({
      id: request.id,
      client: { pubkey, name: ASKER, namedBy: 'owner' },
      identity,
      route,
      method: 'sign_event',
      decision: 'allow',
      by: 'owner',
      reason: `the owner restored version ${version}`,
      digest,
      request,
      review,
      guards,
      notes,
      ...ending,
    });
  let event: NostrEvent;
  try {
    event = await sign(parts, identity, proposal, caller, notes);
    // A device can take minutes.
    checkStillCurrent(store, proposal);
  } catch (cause) {
    const error = errorForClient(parts, cause);
    record({ error });
    throw new Failure(`Nothing was published: ${error}`);
  }
  store.commit(() => {
    record({ eventId: event.id });
    judge.signed(event);
  });
  const restoredAs = newestVersion(store, pubkey, address)?.id;
  changes.emit('account');

  const answers = await keeper.borrow(pubkey, relays, (sources) =>
    Promise.all(sources.map(async ({ url, reader }) => ({ url, ...(await reader.publish(event)) }))),
  );
  return {
    name: identity.name,
    id: request.id,
    digest,
    restored: version,
    version: restoredAs,
    event,
    relays: answers,
  };
}
