-- One app's key may hold several pairings with an identity, each at its own transport key.

CREATE TABLE new_clients (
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
  -- The edition of the presets that it was last given. What a later one adds is offered to the owner.
  preset_edition INTEGER NOT NULL DEFAULT 1,
  UNIQUE (transport, pubkey)
) STRICT;

-- A pending request names its client by id, so the id of one that was deleted is still never used again.
INSERT INTO sqlite_sequence SELECT 'new_clients', seq FROM sqlite_sequence WHERE name = 'clients';
INSERT INTO new_clients SELECT * FROM clients;
DROP TABLE clients;
ALTER TABLE new_clients RENAME TO clients;
CREATE INDEX clients_by_key ON clients (pubkey, identity);
