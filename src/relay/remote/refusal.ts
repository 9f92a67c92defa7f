/**
 * What a relay's refusal means for us. `away`: nobody is subscribed. `restricted`: perhaps only until another key
 * authenticates. `clock`: its date. `final`: sending it again is pointless. `passing`: anything else.
 */
export type Refusal = 'duplicate' | 'away' | 'auth' | 'restricted' | 'rate' | 'clock' | 'size' | 'final' | 'passing';

// NIP-01's prefixes come first. It has none for size or age, and not every relay uses the ones that it has.
const MEANINGS: [RegExp, Refusal][] = [
  [/^duplicate:/i, 'duplicate'],
  [/^mute:/i, 'away'],
  [/^(error: )?auth-required\b/i, 'auth'],
  [/rate.?limit|slow down|too fast/i, 'rate'],
  [/(subscription|membership|account|plan|payment)\b.*expired/i, 'restricted'],
  [/created.at|expired|timestamp|too (old|new|early|late)\b|current time|the (future|past)\b|\bclock\b/i, 'clock'],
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
