import { pino } from 'pino';
import { generateKeyPair, signEvent } from '../../../core/nostr/schnorr.js';
import { formatDuration } from '../../../core/text/duration.js';
import { clientLabel } from '../../../core/text/visible.js';
import { httpRequest } from '../../../net/http-request.js';
import { RelayPool } from '../../../net/pool.js';
import type { RunningParts } from '../../bunker.js';
import type { CutOff } from '../../relays/list.js';
import { listAccounts } from '../../store/accounts.js';
import { getIdentity } from '../../store/identities.js';
import type { Finding } from './finding.js';

const TIMEOUT_MS = 10_000;
/** strfry refuses a signing message that is dated further back than this. */
const MAX_SKEW_MS = 60_000;

export interface RelayTarget {
  url: string;
  proxy: string | undefined;
  /** What to do when it does not work. */
  fix: string;
}

/** Sends a probe from a throw-away key, on a connection of its own, and waits for it to come back. */
export async function checkRoundTrip({ url, proxy, fix }: RelayTarget, now: () => number): Promise<Finding> {
  const key = generateKeyPair();
  let sentAt = 0;
  const pool = new RelayPool({
    log: pino({ level: 'silent' }),
    now,
    proxy,
    onEvent: () => {},
    onChange: () => {},
    signAuth: (_, template) => signEvent(template, key),
    signProbe(_, template) {
      sentAt = performance.now();
      return signEvent(template, key);
    },
  });
  const about = { check: 'relay', subject: url } as const;
  try {
    pool.listen(new Map([[url, [key.pubkey]]]));
    const live = await pool.listening([url], key.pubkey, TIMEOUT_MS);
    if (live.length > 0)
      return { ...about, state: 'ok', detail: `round trip in ${Math.ceil(performance.now() - sentAt)} ms` };
    const [words] = pool.status().map((it) => it.lastRefusal ?? it.lastError);
    return { ...about, state: 'fail', detail: pool.flaw(url)?.why ?? `cannot subscribe: ${words ?? 'no answer'}`, fix };
  } finally {
    await pool.close();
  }
}

/** A relay can carry a new key's probe and still not serve a paired app. */
export const checkApps = (cutOff: CutOff[]): Finding[] =>
  cutOff.map((app) => ({
    check: 'relay',
    subject: clientLabel(app),
    state: 'fail',
    detail: `no relay works for this app: ${app.faults.join('; ')}`,
    fix: `${app.isToken ? 'Get it a new URI with `bunkerd token rotate`' : 'Pair it again over a relay that works'}, or revoke it if it is no longer used.`,
  }));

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
  const about = { check: 'clock', subject: 'this machine' } as const;
  const skews = (await Promise.all(relays.map((relay) => skewFrom(relay, now)))).flat();
  if (skews.length === 0) return { ...about, state: 'skip', detail: 'no outside relay told its time' };
  const wrong = skews.filter((skew) => Math.abs(skew) > MAX_SKEW_MS).sort((a, b) => a - b);
  const skew = wrong[wrong.length >> 1];
  // With half of the relays on our side, the fault is as likely to be theirs.
  if (skew === undefined || wrong.length <= skews.length / 2) {
    return {
      ...about,
      state: 'ok',
      detail: `within a minute of ${skews.length - wrong.length} of ${skews.length} relays`,
    };
  }
  return {
    ...about,
    state: 'fail',
    detail: `${formatDuration(Math.abs(skew))} ${skew > 0 ? 'ahead of' : 'behind'} the relays`,
    fix: 'Set the time, and keep it set: `sudo timedatectl set-ntp true`.',
  };
}

/** Asks each synced account's relays a question. None is a failure, since requests are served without them. */
export async function checkAccounts({ store, accounts }: RunningParts<'store' | 'accounts'>): Promise<Finding[]> {
  const checks = listAccounts(store).map(async ({ identity, relays }) => {
    const name = getIdentity(store, identity)?.name;
    const fix = `Check the relay, or choose others with \`bunkerd key sync ${name} --relay URL…\`.`;
    return (await accounts.keeper()).borrow(identity, relays, (sources) =>
      Promise.all(
        sources.map(async (source): Promise<Finding> => {
          const about = { check: 'account', subject: `${name} on ${source.url}` } as const;
          const { state, detail } = await source.probe();
          return state === 'ok' ? { ...about, state, detail: 'it answers' } : { ...about, state: 'warn', detail, fix };
        }),
      ),
    );
  });
  return (await Promise.all(checks)).flat();
}
