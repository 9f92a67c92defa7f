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
