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
