-- Those who may answer requests from somewhere other than the terminal.
CREATE TABLE approvers (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  name TEXT NOT NULL UNIQUE COLLATE NOCASE,
  type TEXT NOT NULL CHECK (type IN ('passkey', 'oidc', 'nostr')),
  -- A passkey's credential id, a login's issuer and subject with a space between, or a Nostr public key.
  subject TEXT NOT NULL,
  -- JSON, by type. It holds no secret.
  details TEXT NOT NULL,
  added_at INTEGER NOT NULL,
  UNIQUE (type, subject)
) STRICT;

-- Links that make an approver of whoever opens them. Only the hash of a link's secret is kept.
CREATE TABLE enrolments (
  name TEXT PRIMARY KEY COLLATE NOCASE,
  type TEXT NOT NULL CHECK (type IN ('passkey', 'oidc')),
  secret_hash TEXT NOT NULL UNIQUE,
  expires_at INTEGER NOT NULL
) STRICT;

-- Logins to the page. Only the hash of a login's cookie is kept.
CREATE TABLE logins (
  secret_hash TEXT PRIMARY KEY,
  approver INTEGER NOT NULL REFERENCES approvers (id) ON DELETE CASCADE,
  expires_at INTEGER NOT NULL
) STRICT;

-- The apps whose waiting requests are answered with a link to the page.
CREATE TABLE auth_url_clients (client INTEGER PRIMARY KEY REFERENCES clients (id) ON DELETE CASCADE) STRICT;

-- The codes in messages to approvers. A code is of no use without the approver's key.
CREATE TABLE message_codes (
  approver INTEGER NOT NULL REFERENCES approvers (id) ON DELETE CASCADE,
  code TEXT NOT NULL,
  state TEXT NOT NULL CHECK (state IN ('unsent', 'sent', 'spent')),
  -- JSON: the requests that it stands for, with their digests and the warnings that were shown.
  covers TEXT NOT NULL,
  expires_at INTEGER NOT NULL,
  PRIMARY KEY (approver, code)
) STRICT;

-- A token is a client that any number of keys may act as. Its `pubkey` is its transport key, and only it has a secret.
ALTER TABLE clients ADD COLUMN secret_hash TEXT;
-- The first few characters of the secret, by which it is noticed in a request without hashing at every offset.
ALTER TABLE clients ADD COLUMN secret_hint TEXT;
ALTER TABLE clients ADD COLUMN expires_at INTEGER;

-- The keys that have connected with a token's present secret.
CREATE TABLE token_keys (
  token INTEGER NOT NULL REFERENCES clients (id) ON DELETE CASCADE,
  pubkey TEXT NOT NULL,
  connected_at INTEGER NOT NULL,
  used_at INTEGER NOT NULL,
  PRIMARY KEY (token, pubkey)
) STRICT, WITHOUT ROWID;

-- The Ed25519 seed that signs webhooks, and nothing else. It is not sealed: it must sign before the first unlock.
CREATE TABLE webhook_key (only INTEGER PRIMARY KEY CHECK (only = 1), seed BLOB NOT NULL) STRICT;
INSERT INTO webhook_key VALUES (1, random_bytes(32));

-- Keys for HTTP signatures. A name has the key that signs and, around a rotation, the one before it and the one after.
CREATE TABLE agent_keys (
  name TEXT NOT NULL COLLATE NOCASE,
  role TEXT NOT NULL CHECK (role IN ('current', 'next', 'previous')),
  -- JSON: the profile, and what it takes.
  terms TEXT NOT NULL,
  -- An Ed25519 public key in hex, or an Ethereum address.
  public TEXT NOT NULL UNIQUE,
  -- The Nostr public key of the same secret, so that it can never be added as an identity, even on a device.
  nostr_twin TEXT,
  sealed BLOB NOT NULL,
  created_at INTEGER NOT NULL,
  PRIMARY KEY (name, role)
) STRICT;
