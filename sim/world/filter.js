export const recipientOf = (event) => event.tags.find(([name]) => name === 'p')?.[1];

export function matches({ kinds, authors, ids, since = 0, until = Infinity, '#p': recipients }, event) {
  const isAmong = (wanted, value) => wanted?.includes(value) ?? true;
  return (
    isAmong(recipients, recipientOf(event)) &&
    isAmong(kinds, event.kind) &&
    isAmong(authors, event.pubkey) &&
    isAmong(ids, event.id) &&
    event.created_at >= since &&
    event.created_at <= until
  );
}
