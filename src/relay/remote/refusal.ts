/**
 * What a relay's refusal means for us. `away`: nobody is subscribed. `restricted`: perhaps only until another key
 * authenticates. `final`: sending it again is pointless. `passing`: anything else.
 */
export type Refusal = 'duplicate' | 'away' | 'auth' | 'restricted' | 'rate' | 'size' | 'final' | 'passing';

// NIP-01's prefixes come first. It has none for size or age, and not every relay uses the ones that it has.
const MEANINGS: [RegExp, Refusal][] = [
  [/^duplicate:/i, 'duplicate'],
  [/^mute:/i, 'away'],
  [/^(error: )?auth-required\b/i, 'auth'],
  [/rate.?limit|slow down|too fast/i, 'rate'],
  [/created_at|expired|too old|timestamp/i, 'passing'],
  [
    /too (large|big|long)|(size|length).*(exceed|limit)|(exceed|max).*(size|length|bytes)|(longer|larger) than|(less|fewer) than.*\d (chars|characters|bytes)/i,
    'size',
  ],
  [/^restricted:/i, 'restricted'],
  [/^(blocked|invalid|pow):/i, 'final'],
];

export function meaningOf(words: string): Refusal {
  return MEANINGS.find(([pattern]) => pattern.test(words))?.[1] ?? 'passing';
}
