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
