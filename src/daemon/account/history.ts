import { kindRow } from '../../kinds/table.js';
import { count, jsonObject, quoted } from '../../kinds/words.js';
import type { EventTemplate } from '../../nostr/event.js';
import { isAddressable } from '../../nostr/event.js';
import type { Store } from '../../store/store.js';
import { listVersions, type Version } from '../../store/versions.js';

/** The tags that describe a list, and are not in it. */
const LABELS = ['d', 'alt', 'client', 'title', 'name', 'image', 'description', 'published_at', 'nonce'];
/** Kind 3 once kept relays in its content. Private entries are a ciphertext. */
const CIPHERTEXT = /^[A-Za-z0-9+/]{16}/;

function sizeOf({ kind, content, tags }: EventTemplate): { entries: number; size: string } {
  if (kindRow(kind).part === 'profile') {
    const entries = Object.values(jsonObject(content) ?? {}).filter((value) => value !== '' && value !== null).length;
    return { entries, size: count(entries, 'field') };
  }
  const listed = tags.filter(([name, value]) => name && value && !LABELS.includes(name));
  const entries = new Set(listed.map(([name, value]) => `${name} ${value}`)).size;
  return {
    entries,
    size: `${count(entries, 'entry', 'entries')}${CIPHERTEXT.test(content) ? ' and private ones' : ''}`,
  };
}

export function titleOf({ kind, d }: Pick<Version, 'kind' | 'd'>): string {
  const title = kindRow(kind).title ?? `Kind ${kind}`;
  return isAddressable(kind) ? `${title} ${quoted(d)}` : title;
}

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
    ...sizeOf(template),
    current: all[at - 1]?.kind !== kind || all[at - 1]?.d !== d,
  }));
}
