import type { RunningParts } from '../../daemon/bunker.js';
import { listAccounts } from '../../store/accounts.js';
import { getIdentity } from '../../store/identities.js';
import type { Finding } from './finding.js';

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
