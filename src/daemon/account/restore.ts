// Undoing a wipe:  ask the relays → review → the owner's yes → signer → verify → transcript → publish

import { Failure } from '../../core/failure.js';
import { addressOf, type EventAddress, type NostrEvent } from '../../core/nostr/event.js';
import { eventText } from '../../core/sorts/event.js';
import { newRequestId, signingRequest } from '../../core/v0/request.js';
import type { Uses } from '../parts.js';
import { factsOf } from '../requests/facts.js';
import { NEWER_VERSION, newTicket, next, rulingOn } from '../requests/machine.js';
import { isWaiting } from '../requests/runner.js';
import type { PathParts } from '../requests/serve.js';
import { getAccount } from '../store/accounts.js';
import type { Client } from '../store/clients.js';
import type { Identity } from '../store/identities.js';
import type { Store } from '../store/store.js';
import { listVersions, newestVersion, type Version } from '../store/versions.js';
import { filterAt } from './filters.js';
import { type Keeper, within } from './keeper.js';
import { parseRelays, titleOf } from './sync.js';

/** A restore as the owner is shown it. Nothing but this is signed. */
export type Proposal = Awaited<ReturnType<typeof proposeRestore>>;

/** Stands where an app's name does, in the review and the record. */
const ASKER = 'key restore';

/** Stands where an app does on the request's path. It has no rules and every guard, so it always asks. */
const askerFor = ({ pubkey }: Identity): Client => ({
  ...{ id: 0, name: ASKER, namedBy: 'owner', state: 'active', pubkey, identity: pubkey, transport: pubkey },
  ...{ invite: null, claims: {}, relays: [], isToken: false, expiresAt: null, needsSameKey: false, loggedOut: false },
  ...{ pairedAt: 0, changedAt: 0, usedAt: null },
});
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
  parts: PathParts,
  keeper: Keeper,
  identity: Identity,
  wanted: { version: number; relays?: string[] },
) {
  const { store, vault, now } = parts;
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
  const warnings = answered ? [] : ['No relay answered just now, so there may be a newer version than our copy.'];
  const asked = { request, identity, client: askerFor(identity), addresses: [], createdAt: now(), expiresAt: now() };
  const fresh = newTicket({ ...asked, restores: { version: version.id, warnings } });
  const ticket = next(fresh, { type: 'judged', facts: factsOf(parts, fresh) });
  if (!isWaiting(ticket)) throw new Failure(`It cannot be restored: ${rulingOn(ticket)?.reason}.`);
  const { review, grounds } = ticket.state;
  const shown = {
    name,
    version: version.id,
    title: titleOf(version),
    address,
    /** The version that the review compares it with. */
    replaces: rivals[0]?.id,
    relays,
    request: ticket.request,
    review,
    guards: grounds.guards,
    digest: ticket.digest,
  };
  return { shown, ticket };
}

/** Takes a proposal that the owner has approved down the path of any request, and only then publishes it. */
export async function restore(parts: PathParts, keeper: Keeper, { shown, ticket }: Proposal, signal: AbortSignal) {
  const { store, requests, changes, config, now } = parts;
  const { identity, request, digest } = ticket;
  const { pubkey } = identity;
  const { relays, version, address } = shown;
  checkCanSign(parts, identity);
  await askAfresh(store, keeper, { pubkey, address, relays }, WAIT_MS.beforeSigning);
  const ruling = { decision: 'allow', by: 'owner', reason: `the owner restored version ${version}` } as const;
  const timed = { ...ticket, createdAt: now(), expiresAt: now() + config.approvals.timeoutMs };
  const answer = await requests.takeApproved(timed, ruling, signal);
  if (typeof answer !== 'object') throw new Failure(NEWER_VERSION);
  if ('error' in answer) throw new Failure(`Nothing was published: ${answer.error}`);
  const event: NostrEvent = JSON.parse(answer.result);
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
