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
