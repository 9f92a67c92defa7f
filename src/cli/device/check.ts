import { readSigningRequest } from '../../core/devices/nsealr/file.js';
import { deviceDigest, toNsealrRequest } from '../../core/devices/nsealr/wire.js';
import { checkRoute, isRoute, parseRoute } from '../../core/devices/routes.js';
import { Failure } from '../../core/failure.js';
import { eventId } from '../../core/nostr/event.js';
import { parsePubkey } from '../../core/nostr/pubkey.js';
import { loginWarnings, subjectOf } from '../../core/policy/rule.js';
import { partText, reviewParts, reviewRequest } from '../../core/review/review.js';
import { readJson } from '../../core/text/json.js';
import { approvalDigest, signingRequest } from '../../core/v0/request.js';
import { checkAddressee } from '../../core/v0/signer.js';
import type { JsonOption } from '../options.js';
import { call } from '../session.js';
import { readText, report, table } from '../terminal.js';

type CheckFlags = JsonOption & { route?: string; key?: string; pubkey?: string };

const NO_KEY = '0'.repeat(64);

export async function checkRequest(file: string, options: CheckFlags): Promise<void> {
  if (options.key && (options.pubkey || options.route)) {
    throw new Failure('--key already gives the public key and the route. Leave out --pubkey and --route.', 'usage');
  }
  const text = await readText(file, 'the request');
  // It may also be an envelope. What is meant as JSON has its slip named.
  if (/^\s*[[{/#]/.test(text)) readJson(text, 'The request');
  const read = readSigningRequest(text);
  const full = 'spec' in read ? read : undefined;
  const identity = options.key ? await call('key.limits', { name: options.key }) : undefined;
  const pubkey = identity?.pubkey ?? (options.pubkey ? parsePubkey(options.pubkey) : full?.signer.pubkey);
  // The wire form names no route. qr has the limits that all nSealr devices share, and none of its own.
  const named = full?.review_context.route ?? 'qr';
  const given = options.route === undefined ? undefined : parseRoute(options.route);
  const route = identity?.route ?? given ?? (isRoute(named) ? named : 'local');
  const context = { client: '', client_pubkey: NO_KEY, route };
  const request =
    'spec' in read ? read : signingRequest(read.request_id, pubkey ?? NO_KEY, read.params.event_template, context);
  if (pubkey) checkAddressee(request, pubkey);
  checkRoute(route, request, identity?.own);

  const warnings = loginWarnings(subjectOf(request));
  const { reason: _, ...review } = reviewRequest(request, { warnings, reason: '', now: Date.now() });
  const result = {
    form: full ? 'bunkerd' : 'nsealr',
    route,
    id: request.id,
    review,
    digest: full ? approvalDigest(full) : null,
    deviceDigest: pubkey ? deviceDigest(toNsealrRequest(request), pubkey) : null,
    eventId: pubkey ? eventId(pubkey, request.event_template) : null,
  };
  const known = ['Event', full && 'App', pubkey && 'Key'];
  const parts = reviewParts(request, { ...review, reason: '' }, '');
  const needsKey = 'needs the key: give --pubkey NPUB or --key NAME';
  const digests = await table([
    ['Approval digest', result.digest ?? "none: the device's form has no app and no signer to hash"],
    ['Device digest', result.deviceDigest ?? needsKey],
    ['Event id', result.eventId ?? needsKey],
  ]);
  const lines = parts.filter((part) => part.role !== 'field' || known.includes(part.label)).map(partText);
  report(options, result, ...lines, '', ...digests, '', `Valid, and within the limits of the ${route} route.`);
}
