// The claims of a receipt. docs/receipts.md lists them for those who verify one without bunkerd.

export const RECEIPT_TYPE = 'urn:bunkerd:receipt:v1';

/** A receipt's `iss`, by RFC 9278. */
export const issuerOf = (thumbprint: string): string => `urn:ietf:params:oauth:jwk-thumbprint:sha-256:${thumbprint}`;

/** What each claim tells whoever is shown it, in the order in which they are listed. */
export const CLAIMS = {
  decision: 'whether the request was allowed or denied',
  by: 'what decided: a rule, a guard, the owner, a limit, a timeout, the protocol or an error',
  method: 'what was asked for',
  kind: 'the kind of event',
  action: 'what sort of change was made',
  detail: 'the change in words, which may name apps, keys, hosts and people',
  content: "the event's text, by which a published event and its author can be found",
  tags: "the event's tags, which may name people, events and places",
  tagCount: 'how many tags the event has',
  createdAt: "the event's date to the second, by which a published event can be found",
  eventId: 'the event: anyone can fetch it and its author if it is published, or test a guess at it if not',
  identity: "the identity's public key, and so all that it has published",
  key: "the owner's name for the identity",
  client: "the app's public key, which links its receipts and its traffic on relays",
  clientName: "the app's name",
  clientNamedBy: "who chose the app's name",
  token: 'the public key of the token that was used, which links its receipts',
  peer: 'whom the message was to or from',
  hosts: 'the sites that the request was for',
  httpMethods: 'the HTTP method',
  path: "the URL's path",
  agentKey: 'the name of the agent key',
  approver: "the approver's name, and how they answered",
  approverId: "the approver's credential id, account or Nostr key",
  passkey: "the passkey's public key, which links all that it approved, and the page's host",
  assertion:
    "the passkey's signature, the audit key, the page's address and the terms, such as the app that was paired; with id, a guess at the event can be tested",
  id: "the request's id, which holds its time to the millisecond",
  digest: 'a hash of the request: with id, a guess at the event and the app can be tested',
  context: "the app's name and public key, the route, and any warnings and earlier version, as they were approved",
  reason: 'why, in words that may name a rule, a host or a limit',
  ruleId: 'the number of the deciding rule, which hints at how many there are',
  guards: 'the guards that objected',
  error: 'why the signer failed',
  review: 'what the owner read, which may quote the event and name people',
  route: 'where the key is kept: in the vault, or on which sort of device',
  notes: 'what the signer reported, such as its own hash of the event or the id of an agent key',
  withheld: 'why the content was never kept',
  pruned: 'that the content is no longer kept',
  enrolled: 'the approver that was added or removed, with their id and public key',
  range: 'which records the change is about',
  type: 'whether the record is of a request or a change',
  at: 'the time to the millisecond, which can be matched with a published event',
  seq: "the record's number, and so how busy the bunker is",
  hash: "the record's hash, which finds it in an export and lets guesses at its hidden fields be tested",
} as const;

export type ClaimName = keyof typeof CLAIMS;

export const CLAIM_NAMES = Object.keys(CLAIMS) as ClaimName[];

export const isClaimName = (name: string): name is ClaimName => Object.hasOwn(CLAIMS, name);

/** Names for the claims that a check needs together. */
export const GROUPS: Record<'event' | 'approval', ClaimName[]> = {
  event: ['identity', 'kind', 'createdAt', 'content', 'tags', 'tagCount', 'eventId'],
  approval: ['decision', 'action', 'approver', 'passkey', 'assertion', 'id', 'digest', 'context'],
};

/** Why the bunker cannot vouch for a record. A receipt says so in the clear. */
export const DOUBTS = {
  unsigned: 'was written without the audit key, as just before a crash, so it could be forged',
  mismatch: 'is in a transcript that the bunker found tampered with',
} as const;

export type Doubt = keyof typeof DOUBTS;
