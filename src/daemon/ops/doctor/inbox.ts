import { pino } from 'pino';
import { sealMessage, WRAPS, wrapSeal } from '../../../core/nostr/gift-wrap.js';
import { generateKeyPair, signEvent } from '../../../core/nostr/schnorr.js';
import { RelayPool } from '../../../net/pool.js';
import type { RunningParts } from '../../bunker.js';
import { listApprovers } from '../../store/approvers.js';
import type { Finding } from './finding.js';

const TIMEOUT_MS = { direct: 8000, proxied: 30_000 };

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
  const pool = new RelayPool({
    log: pino({ level: 'silent' }),
    now,
    proxy,
    traffic: WRAPS,
    onEvent: ({ id }) => wraps.some((wrap) => wrap.id === id) && onReturn(),
    onChange() {},
    signAuth: (_, template) => signEvent(template, key),
  });
  const patience = proxy === undefined ? TIMEOUT_MS.direct : TIMEOUT_MS.proxied;
  const deadline = now() + patience;
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<false>((resolve) => {
    timer = setTimeout(resolve, patience, false);
  });
  const words = () => pool.status().map((it) => it.lastRefusal ?? it.lastError)[0] ?? 'no answer';
  try {
    pool.listen(new Map([[url, [pubkey]]]));
    if ((await pool.listening([url], pubkey, patience)).length === 0) return `cannot subscribe: ${words()}`;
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
    return taken
      ? 'it took a private message, and did not deliver it'
      : `it did not take a private message: ${words()}`;
  } finally {
    clearTimeout(timer);
    await pool.close();
  }
}

/** Sends a private message through each relay of each approver by message. */
export function checkMessages(parts: RunningParts<'store' | 'vault' | 'config' | 'now'>): Promise<Finding[]> {
  const checks = listApprovers(parts.store, 'nostr').flatMap(({ name, details }) =>
    details.relays.map(async (url): Promise<Finding> => {
      const about = { check: 'messages', subject: `${name} on ${url}` } as const;
      const detail = await inboxFault(parts, url);
      if (!detail) return { ...about, state: 'ok', detail: 'it carries private messages' };
      const fix = 'Check the relay. To use others, run `bunkerd approver remove`, then `bunkerd approver add` again.';
      return { ...about, state: 'fail', detail, fix };
    }),
  );
  return Promise.all(checks);
}
