import type { RunningParts } from '../../daemon/bunker.js';
import { listApprovers } from '../../store/approvers/approvers.js';
import type { Finding } from './finding.js';

/** Sends a private message through each relay of each approver by message. */
export function checkMessages(parts: RunningParts<'store' | 'vault' | 'config' | 'now'>): Promise<Finding[]> {
  const checks = listApprovers(parts.store, 'nostr').flatMap(({ name, details }) =>
    details.relays.map(async (url): Promise<Finding> => {
      const about = { check: 'messages', subject: `${name} on ${url}` } as const;
      const detail = await (await import('./inbox.js')).inboxFault(parts, url);
      if (!detail) return { ...about, state: 'ok', detail: 'it carries private messages' };
      const fix = 'Check the relay. To use others, run `bunkerd approver remove`, then `bunkerd approver add` again.';
      return { ...about, state: 'fail', detail, fix };
    }),
  );
  return Promise.all(checks);
}
