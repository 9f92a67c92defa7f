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
