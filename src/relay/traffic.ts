import { NOSTR_CONNECT_KIND } from '../nostr/event.js';

/** The events that a pool listens for. They are of one kind, and name their recipient in a `p` tag. */
export interface Traffic {
  kind: number;
  /** How far back the date of an event that still matters can lie, in seconds. */
  maxAgeSeconds: number;
  /**
   * Relays keep these for good, and many show them only to their recipient without saying so. So the subscription has
   * a `since`, its keys authenticate as soon as they are challenged, and its frames give way to all other work.
   */
  inbox: boolean;
}

/** A request older than this is refused for its date, and its app has long stopped waiting. */
export const NIP46_TRAFFIC: Traffic = { kind: NOSTR_CONNECT_KIND, maxAgeSeconds: 15 * 60, inbox: false };
