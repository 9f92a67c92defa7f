/** Every wait of the relay connections, in milliseconds. */
export const DEFAULT_TIMINGS = {
  /** How often every other wait is checked. */
  tickMs: 500,
  /** For the TCP, proxy, TLS and WebSocket handshakes together. */
  connectMs: 30_000,
  retryMinMs: 250,
  retryMaxMs: 20_000,
  /** A connection that lasted this long starts the backoff afresh. */
  stableMs: 10_000,
  /** Silence before a ping, before a REQ for relays that ignore pings, and before the socket is given up. */
  pingMs: 15_000,
  probeMs: 25_000,
  deadMs: 40_000,
  /** A gap between two ticks that means that the machine slept. */
  sleepMs: 5_000,
  /** How long a socket has to show life after a sleep. */
  wakeMs: 2_000,
  /** The age at which a subscription is replaced, and how long its replacement may take. */
  renewMs: 60_000,
  eoseMs: 30_000,
  /** How long no stored events are asked of a relay that sent too large a frame. */
  skipStoredMs: 900_000,
  /** How long such a subscription must go unrefused to count as open, since some relays send it no EOSE. */
  unrefusedMs: 400,
  /** How long stored events are held back while the relay sends no more of them. */
  holdMs: 3_000,
  /** For a probe to come back, and for that once the relay has said that it took it. */
  probeBackMs: 5_000,
  echoMs: 1_500,
  /** Between probes of a relay that works, and at most between those of one that does not. */
  reproveMs: 300_000,
  reproveMaxMs: 60_000,
  /** How long a relay may be out of reach before its apps count as cut off. */
  lostMs: 30_000,
  /** How long a refusal over a date is held against the clock. */
  clockMs: 900_000,
  /** For the relay's answer to an AUTH, and to an EVENT. */
  authMs: 3_000,
  ackMs: 10_000,
  /** The first and the longest gap between events to a relay that rate-limits. */
  paceMinMs: 100,
  paceMaxMs: 5_000,
  /** The age at which a reply is signed again. strfry refuses ephemeral events older than a minute. */
  resealMs: 30_000,
  /** How long the other relays are offered a reply that one has taken. */
  lingerMs: 60_000,
  /** How long a relay may refuse a large reply, in words that we do not know, before it counts as too large. */
  rebuffMs: 20_000,
  /** How long the other relays have to take a reply that one found too large. */
  oversizeMs: 2_000,
  /** How long `listening` waits for the other relays once one is live. */
  stragglerMs: 750,
  /** How long a relay that is no longer needed stays connected, for the last replies. */
  drainMs: 5_000,
};

export type Timings = typeof DEFAULT_TIMINGS;

/** Doubles with each failure, up to the cap. The jitter keeps bunkers from returning to a relay all at once. */
export function backoff(
  failures: number,
  timings: Pick<Timings, 'retryMinMs' | 'retryMaxMs'>,
  random: () => number = Math.random,
): number {
  return Math.min(timings.retryMaxMs, timings.retryMinMs * 2 ** failures) * (0.5 + random() / 2);
}

/** For measuring waits: unlike the time of day, it is never set back. */
export const elapsed = (): number => performance.now();
