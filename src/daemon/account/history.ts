import { titleAt } from '../../kinds/lists.js';
import { kindRow } from '../../kinds/table.js';
import type { EventAddress } from '../../nostr/event.js';
import { isAddressable } from '../../nostr/event.js';
import type { Store } from '../../store/store.js';
import { listVersions } from '../../store/versions.js';

export const titleOf = (address: EventAddress): string =>
  titleAt(kindRow(address.kind).title ?? `Kind ${address.kind}`, address);

/** Every version that we keep: by kind, and the current one first at each address. */
export function historyOf(store: Store, identity: string) {
  return listVersions(store, identity).map(({ id, kind, d, eventId, source, seenAt, template }, at, all) => ({
    version: id,
    kind,
    d: isAddressable(kind) ? d : null,
    title: titleOf({ kind, d }),
    eventId,
    createdAt: template.created_at * 1000,
    seenAt,
    source,
    ...(kindRow(kind).measure?.(template) ?? { entries: 0, size: '' }),
    current: all[at - 1]?.kind !== kind || all[at - 1]?.d !== d,
  }));
}
