-- Times are milliseconds since 1970. Public keys are lower-case hex. A `sealed` column is encrypted by the vault.

CREATE TABLE identities (
  name TEXT NOT NULL UNIQUE COLLATE NOCASE,
  pubkey TEXT PRIMARY KEY,
  route TEXT NOT NULL,
  -- JSON: where the device is and how to reach it. Never a secret.
  settings TEXT NOT NULL,
  -- JSON: the limits that the owner set for this identity.
  limits TEXT NOT NULL,
  -- The secret key of a local identity, or a route's own secret.
  sealed BLOB,
  created_at INTEGER NOT NULL
) STRICT;

CREATE TABLE transports (
  pubkey TEXT PRIMARY KEY,
  identity TEXT NOT NULL REFERENCES identities (pubkey) ON DELETE CASCADE,
  sealed BLOB NOT NULL,
  -- How many refusals of strangers the transcript holds for this key.
  refusals INTEGER NOT NULL DEFAULT 0
) STRICT;

CREATE TABLE invites (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  transport TEXT NOT NULL REFERENCES transports (pubkey) ON DELETE CASCADE,
  secret_hash TEXT NOT NULL UNIQUE,
  -- JSON: the preset and permissions that a new client gets.
  grant_json TEXT NOT NULL,
  name TEXT,
  relays TEXT NOT NULL,
  uses_left INTEGER NOT NULL,
  created_at INTEGER NOT NULL,
  expires_at INTEGER NOT NULL
) STRICT;
CREATE INDEX invites_by_transport ON invites (transport);

CREATE TABLE clients (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  pubkey TEXT NOT NULL,
  identity TEXT NOT NULL REFERENCES identities (pubkey) ON DELETE CASCADE,
  -- Not a foreign key: a revoked client stays listed after its transport key is destroyed.
  transport TEXT NOT NULL,
  invite INTEGER,
  name TEXT NOT NULL,
  named_by TEXT NOT NULL CHECK (named_by IN ('app', 'owner', 'nobody')),
  -- JSON: what the app said of itself. It grants nothing.
  claims TEXT NOT NULL,
  relays TEXT NOT NULL,
  -- JSON: the relays that carried its newest request, and those that it was told to switch to and has yet to use.
  whereabouts TEXT NOT NULL DEFAULT '{"heard":[],"offered":[]}',
  state TEXT NOT NULL CHECK (state IN ('active', 'suspended', 'revoked')),
  needs_same_key INTEGER NOT NULL DEFAULT 0,
  paired_at INTEGER NOT NULL,
  changed_at INTEGER NOT NULL,
  used_at INTEGER,
  UNIQUE (pubkey, identity)
) STRICT;
CREATE INDEX clients_by_transport ON clients (transport, pubkey);

-- Relays that the owner removed. One stays in use only for clients that know no other.
CREATE TABLE retired_relays (url TEXT PRIMARY KEY) STRICT;

-- Request events that have been decided or are pending, so that a replay is not decided again.
CREATE TABLE seen (
  -- The event's own date, in seconds.
  created_at INTEGER NOT NULL,
  event_id BLOB NOT NULL,
  expires_at INTEGER NOT NULL,
  PRIMARY KEY (created_at, event_id)
) STRICT, WITHOUT ROWID;

-- A restored database does not know what was decided after its backup was taken.
CREATE TABLE restores (restored_at INTEGER NOT NULL) STRICT;

CREATE TABLE pending (id TEXT PRIMARY KEY, sealed BLOB NOT NULL) STRICT;

-- Replies that no relay has taken yet. Their content is already encrypted to the client.
CREATE TABLE outbox (id INTEGER PRIMARY KEY, reply TEXT NOT NULL) STRICT;

-- The transcript refers to rules by id, so an id is never used again.
CREATE TABLE rules (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  client INTEGER NOT NULL REFERENCES clients (id) ON DELETE CASCADE,
  -- JSON with sorted keys: the effect, conditions and limits. It never changes.
  spec TEXT NOT NULL,
  method TEXT NOT NULL AS (spec ->> 'method'),
  used INTEGER NOT NULL DEFAULT 0,
  created_at INTEGER NOT NULL
) STRICT;
CREATE INDEX rules_by_client ON rules (client, method);

-- When a rule with a rate of N was last used, as a ring: use number U is in slot U mod N.
CREATE TABLE rule_slots (
  rule INTEGER NOT NULL REFERENCES rules (id) ON DELETE CASCADE,
  slot INTEGER NOT NULL,
  at INTEGER NOT NULL,
  PRIMARY KEY (rule, slot)
) STRICT, WITHOUT ROWID;

CREATE TABLE guards_off (
  client INTEGER NOT NULL REFERENCES clients (id) ON DELETE CASCADE,
  guard TEXT NOT NULL,
  PRIMARY KEY (client, guard)
) STRICT, WITHOUT ROWID;

-- Each identity's last profile and lists, as JSON, which the guards compare the next ones with.
CREATE TABLE last_signed (
  identity TEXT NOT NULL REFERENCES identities (pubkey) ON DELETE CASCADE,
  kind INTEGER NOT NULL,
  template TEXT NOT NULL,
  PRIMARY KEY (identity, kind)
) STRICT;

-- What records are filtered and searched by. Many records share one facet, so one index serves any mix of filters.
-- A value that a record lacks is '' or -1.
CREATE TABLE transcript_facets (
  id INTEGER PRIMARY KEY,
  client TEXT NOT NULL,
  identity TEXT NOT NULL,
  kind INTEGER NOT NULL,
  decision TEXT NOT NULL,
  words TEXT NOT NULL,
  UNIQUE (client, identity, kind, decision, words)
) STRICT;

-- `body` is the record and `hash` its SHA-256. The other columns repeat parts of it, and `log verify` checks them.
CREATE TABLE transcript (
  seq INTEGER PRIMARY KEY,
  at INTEGER NOT NULL,
  facet INTEGER NOT NULL,
  request_id TEXT,
  hash TEXT NOT NULL,
  body TEXT NOT NULL
) STRICT;
CREATE INDEX transcript_by_facet ON transcript (facet);
CREATE INDEX transcript_by_request ON transcript (request_id);
-- Clocks step backwards, so time is not in the order of `seq`. This finds the blocks that a span of time touches.
CREATE INDEX transcript_by_time ON transcript (seq >> 10, at);

-- The event and the review, kept apart so that they can be pruned. The record holds their hash.
CREATE TABLE transcript_contents (seq INTEGER PRIMARY KEY, content TEXT NOT NULL) STRICT;

CREATE TABLE transcript_checkpoints (seq INTEGER PRIMARY KEY, hash TEXT NOT NULL, sig TEXT NOT NULL) STRICT;

-- The newest checkpoint again, signed as the newest and overwritten in place, so that no older one can stand in for it.
CREATE TABLE transcript_head (
  only INTEGER PRIMARY KEY CHECK (only = 1),
  seq INTEGER NOT NULL,
  hash TEXT NOT NULL,
  sig TEXT NOT NULL
) STRICT;
