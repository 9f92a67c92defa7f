import { pino } from 'pino';
import { sealMessage, WRAPS, wrapSeal } from '../../../core/nostr/gift-wrap.js';
import { generateKeyPair, type KeyPair, signEvent } from '../../../core/nostr/schnorr.js';
import { formatDuration } from '../../../core/text/duration.js';
import { clientLabel } from '../../../core/text/visible.js';
import { httpRequest } from '../../../net/http-request.js';
import { type PoolOptions, RelayPool } from '../../../net/pool.js';
import { whyNotGiven } from '../../authority/powers.js';
import type { RunningParts } from '../../bunker.js';
import type { CutOff } from '../../relays/list.js';
import { listAccounts } from '../../store/accounts.js';
import { listApprovers } from '../../store/approvers.js';
import { getIdentity } from '../../store/identities.js';
import { about, type Finding } from './finding.js';

const TIMEOUT_MS = 10_000;
const MESSAGE_MS = { direct: 8000, proxied: 30_000 };
/** strfry refuses a signing message that is dated further back than this. */
const MAX_SKEW_MS = 60_000;

export interface RelayTarget {
  url: string;
  proxy: string | undefined;
  /** What to do when it does not work. */
  fix: string;
}

/** A connection of its own to one relay, subscribed for `key`. The caller closes it. */
function trialPool(url: string, key: KeyPair, options: Omit<PoolOptions, 'log' | 'signAuth'>): RelayPool {
  const log = pino({ enabled: false });
  const pool = new RelayPool({ ...options, log, signAuth: (_, template) => signEvent(template, key) });
  pool.listen(new Map([[url, [key.pubkey]]]));
  return pool;
}

const lastWords = (pool: RelayPool) => pool.status().map((it) => it.lastRefusal ?? it.lastError)[0] ?? 'no answer';

/** Sends a probe from a throw-away key, and waits for it to come back. */
export async function checkRoundTrip({ url, proxy, fix }: RelayTarget, now: () => number): Promise<Finding> {
  const key = generateKeyPair();
  let sentAt = 0;
  const signProbe: PoolOptions['signProbe'] = (_, template) => {
    sentAt = performance.now();
    return signEvent(template, key);
  };
  const pool = trialPool(url, key, { now, proxy, signProbe, onEvent() {} });
  const { ok, fail } = about('relay', url);
  try {
    const live = await pool.listening([url], key.pubkey, TIMEOUT_MS);
    if (live.length > 0) return ok(`round trip in ${Math.ceil(performance.now() - sentAt)} ms`);
    return fail(pool.flaw(url)?.why ?? `cannot subscribe: ${lastWords(pool)}`, fix);
  } finally {
    await pool.close();
  }
}

/** A relay can carry a new key's probe and still not serve a paired app. */
export function checkApp(app: CutOff): Finding {
  const remedy = app.isToken ? 'Get it a new URI with `bunkerd token rotate`' : 'Pair it again over a relay that works';
  const fix = `${remedy}, or revoke it if it is no longer used.`;
  return about('relay', clientLabel(app)).fail(`no relay works for this app: ${app.faults.join('; ')}`, fix);
}

/** How far this machine's clock is ahead of a relay's, by the `Date` of its NIP-11 answer. */
async function skewFrom({ url, proxy }: RelayTarget, now: () => number): Promise<number[]> {
  const headers = { Accept: 'application/nostr+json', 'Cache-Control': 'no-cache' };
  const options = { method: 'GET', headers, proxy, timeoutMs: TIMEOUT_MS } as const;
  const answer = await httpRequest(new URL(url.replace(/^ws/, 'http')), options).catch(() => undefined);
  const skew = now() - Date.parse(answer?.headers.date ?? '');
  // An answer from a cache carries an old date.
  return Number.isNaN(skew) || Number(answer?.headers.age) > 0 ? [] : [skew];
}

export async function checkClock(relays: RelayTarget[], now: () => number): Promise<Finding> {
  const { ok, skip, fail } = about('clock', 'this machine');
  const skews = (await Promise.all(relays.map((relay) => skewFrom(relay, now)))).flat();
  if (skews.length === 0) return skip('no outside relay told its time');
  const wrong = skews.filter((skew) => Math.abs(skew) > MAX_SKEW_MS).sort((a, b) => a - b);
  const skew = wrong[wrong.length >> 1];
  // With half of the relays on our side, the fault is as likely to be theirs.
  if (skew === undefined || wrong.length <= skews.length / 2) {
    return ok(`within a minute of ${skews.length - wrong.length} of ${skews.length} relays`);
  }
  const fix = 'Set the time, and keep it set: `sudo timedatectl set-ntp true`.';
  return fail(`${formatDuration(Math.abs(skew))} ${skew > 0 ? 'ahead of' : 'behind'} the relays`, fix);
}

/** Asks each synced account's relays a question. None is a failure, since requests are served without them. */
export async function checkAccounts({ store, accounts }: RunningParts<'store' | 'accounts'>): Promise<Finding[]> {
  const checks = listAccounts(store).map(async ({ identity, relays }) => {
    const name = getIdentity(store, identity)?.name;
    const fix = `Check the relay, or choose others with \`bunkerd key sync ${name} --relay URL…\`.`;
    return (await accounts.keeper()).borrow(identity, relays, (sources) =>
      Promise.all(
        sources.map(async (source): Promise<Finding> => {
          const { ok, warn } = about('account', `${name} on ${source.url}`);
          const { state, detail } = await source.probe();
          return state === 'ok' ? ok('it answers') : warn(detail, fix);
        }),
      ),
    );
  });
  return (await Promise.all(checks)).flat();
}

/**
 * Why a relay does not carry private messages, if it does not. One is sent to the messenger key and waited for, on a
 * connection of its own. With the vault sealed, a throw-away key stands in.
 */
export async function inboxFault(
  { vault, config: { proxy }, now }: RunningParts<'vault' | 'config' | 'now'>,
  url: string,
): Promise<string | undefined> {
  const key = vault.state === 'sealed' ? generateKeyPair() : vault.messengerKey();
  const { pubkey } = key;
  const time = Math.floor(now() / 1000);
  const seal = sealMessage(key, pubkey, 'a check of this relay', time);
  const wraps = [false, true].map((exact) => wrapSeal(seal, pubkey, time, { exact }));
  let onReturn = () => {};
  const returned = new Promise<true>((resolve) => {
    onReturn = () => resolve(true);
  });
  const pool = trialPool(url, key, {
    now,
    proxy,
    traffic: WRAPS,
    onEvent: ({ id }) => wraps.some((wrap) => wrap.id === id) && onReturn(),
  });
  const patience = proxy === undefined ? MESSAGE_MS.direct : MESSAGE_MS.proxied;
  const deadline = now() + patience;
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<false>((resolve) => {
    timer = setTimeout(resolve, patience, false);
  });
  try {
    if ((await pool.listening([url], pubkey, patience)).length === 0) return `cannot subscribe: ${lastWords(pool)}`;
    let taken = false;
    const sending = pool.publish({
      urls: [url],
      transport: pubkey,
      client: pubkey,
      urgent: true,
      deadline,
      seal: (dateRefusals) => wraps[Math.min(dateRefusals, 1)] as (typeof wraps)[number],
    });
    const refused = sending.then((outcome) => {
      taken = outcome === 'sent';
      return taken ? late : false;
    });
    if (await Promise.race([returned, refused, late])) return undefined;
    if (taken) return 'it took a private message, and did not deliver it';
    return `it did not take a private message: ${lastWords(pool)}`;
  } finally {
    clearTimeout(timer);
    await pool.close();
  }
}

/** Sends a private message through each relay of each approver by message. */
export function checkMessages(parts: RunningParts<'store' | 'vault' | 'config' | 'now'>): Promise<Finding[]> {
  const checks = listApprovers(parts.store, 'nostr').flatMap(({ name, subject, details }) => {
    const obstacle = parts.vault.state !== 'sealed' && whyNotGiven(parts, 'approver', subject);
    const replace = 'Run `bunkerd approver remove`, and add them again with a key that only their messenger has.';
    if (obstacle)
      return Promise.resolve(about('messages', name).fail(`this approver is ignored: ${obstacle}`, replace));
    return details.relays.map(async (url): Promise<Finding> => {
      const { ok, fail } = about('messages', `${name} on ${url}`);
      const detail = await inboxFault(parts, url);
      const fix = 'Check the relay. To use others, run `bunkerd approver remove`, then `bunkerd approver add` again.';
      return detail ? fail(detail, fix) : ok('it carries private messages');
    });
  });
  return Promise.all(checks);
}
