import { pino } from 'pino';
import { encrypt } from '../../nostr/cipher.js';
import { NOSTR_CONNECT_KIND } from '../../nostr/event.js';
import { generateKeyPair, signEvent } from '../../nostr/schnorr.js';
import { httpRequest } from '../../relay/http-request.js';
import { RelayPool } from '../../relay/pool.js';
import { formatDuration } from '../../text/duration.js';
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

/** Sends an event of kind 24133 to a throw-away key, on a connection of its own, and waits for it to come back. */
export async function checkRoundTrip({ url, proxy, fix }: RelayTarget, now: () => number): Promise<Finding> {
  const key = generateKeyPair();
  const sent = new Set<string>();
  let finish: (problem: string | undefined) => void = () => {};
  const finished = new Promise<string | undefined>((resolve) => {
    finish = resolve;
  });
  const pool = new RelayPool({
    log: pino({ level: 'silent' }),
    now,
    proxy,
    onEvent: (event) => sent.has(event.sig) && finish(undefined),
    onChange: () => {},
    signAuth: (_, template) => signEvent(template, key),
  });
  const words = () => pool.status().map((it) => it.lastRefusal ?? it.lastError)[0] ?? 'no answer';
  const seal = () => {
    const content = encrypt('nip44', generateKeyPair().secret, '{"id":"doctor","result":"pong"}');
    const created_at = Math.floor(now() / 1000);
    const event = signEvent({ kind: NOSTR_CONNECT_KIND, created_at, tags: [['p', key.pubkey]], content }, key);
    sent.add(event.sig);
    return event;
  };
  const failed = (detail: string): Finding => ({ check: 'relay', subject: url, state: 'fail', detail, fix });

  let timer: NodeJS.Timeout | undefined;
  try {
    pool.listen(new Map([[url, [key.pubkey]]]));
    const live = await pool.listening([url], key.pubkey, TIMEOUT_MS);
    if (live.length === 0) return failed(`cannot subscribe: ${words()}`);
    const started = performance.now();
    let taken = false;
    timer = setTimeout(
      () => finish(taken ? 'took an event but never delivered it' : `took no event: ${words()}`),
      TIMEOUT_MS,
    );
    const reply = { urls: [url], transport: key.pubkey, client: key.pubkey, urgent: true, seal };
    void pool.publish({ ...reply, deadline: now() + TIMEOUT_MS }).then((outcome) => {
      taken = outcome === 'sent';
      if (!taken) finish(`refused an event: ${words()}`);
    });
    const problem = await finished;
    if (problem) return failed(problem);
    return {
      check: 'relay',
      subject: url,
      state: 'ok',
      detail: `round trip in ${Math.ceil(performance.now() - started)} ms`,
    };
  } finally {
    clearTimeout(timer);
    await pool.close();
  }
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
