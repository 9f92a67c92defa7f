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
  -- JSON: the relays that carried its newest request, those that it was told to switch to and has yet to use, and all
  -- that were ever either.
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
-- The app ended this pairing itself, which says nothing against its other pairings and invites.
ALTER TABLE clients ADD COLUMN logged_out INTEGER NOT NULL DEFAULT 0;
CREATE INDEX clients_by_key ON clients (pubkey, identity);

-- Relays whose last probe failed. An app that is heard only there is also served on removed relays.
CREATE TABLE unusable_relays (url TEXT PRIMARY KEY) STRICT;

-- What a search could find in each block of 256 records, so that it reads only the blocks that may hold a match.
-- The daemon fills it in the background. A block with no row, or with one of another edition, is simply read.
CREATE TABLE transcript_words (
  -- `seq >> 8`.
  block INTEGER PRIMARY KEY,
  -- Names the way in which the words were drawn from the records.
  edition TEXT NOT NULL,
  -- UTF-8, with spaces between: the starts of the ids, and each word once. NULL when the records are too large.
  ids BLOB,
  words BLOB
) STRICT;

-- Pruned words go in the same transaction as the content that held them.
CREATE TRIGGER forget_words AFTER DELETE ON transcript_contents
BEGIN
  DELETE FROM transcript_words WHERE block = old.seq >> 8;
END;
