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
