-- The account behind each identity: its profile and lists, its own relays, and the people that it knows.

-- Nothing says how an older key came here, so it counts as imported: it may have a past to lose.
ALTER TABLE identities ADD COLUMN made_here INTEGER NOT NULL DEFAULT 0;

-- The identities that the owner has synced.
CREATE TABLE accounts (
  identity TEXT PRIMARY KEY REFERENCES identities (pubkey) ON DELETE CASCADE,
  -- JSON: its own relays.
  relays TEXT NOT NULL,
  -- When one of them last showed that we have what it has.
  checked_at INTEGER
) STRICT;

-- The profiles and lists that were signed here or read from relays. The guards compare with the newest at an address.
CREATE TABLE versions (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  identity TEXT NOT NULL REFERENCES identities (pubkey) ON DELETE CASCADE,
  kind INTEGER NOT NULL,
  -- The `d` tag of a set, and '' for any other.
  d TEXT NOT NULL,
  event_id TEXT NOT NULL UNIQUE,
  -- What orders them, in seconds: the event's date, or when we saw it if that is earlier.
  dated INTEGER NOT NULL,
  source TEXT NOT NULL CHECK (source IN ('signed', 'relay')),
  seen_at INTEGER NOT NULL,
  bytes INTEGER NOT NULL,
  template TEXT NOT NULL
) STRICT;
CREATE INDEX versions_by_address ON versions (identity, kind, d, dated);

INSERT INTO versions (identity, kind, d, event_id, dated, source, seen_at, bytes, template)
SELECT identity, kind, '', event_id(identity, template), dated, 'signed', dated * 1000, length(template), template
FROM (SELECT *, min(template ->> 'created_at', unixepoch()) AS dated FROM last_signed);
DROP TABLE last_signed;

-- The ids of an identity's profiles, lists and wallet events, since a deletion may name one by its id alone.
CREATE TABLE account_events (
  identity TEXT NOT NULL REFERENCES identities (pubkey) ON DELETE CASCADE,
  event_id TEXT NOT NULL,
  kind INTEGER NOT NULL,
  PRIMARY KEY (identity, event_id)
) STRICT, WITHOUT ROWID;

INSERT INTO account_events SELECT identity, event_id, kind FROM versions;
-- A damaged record must not stop the upgrade. `log verify` is what names it.
INSERT OR IGNORE INTO account_events
SELECT f.identity, iif(json_valid(t.body), t.body ->> 'eventId', NULL), f.kind
FROM transcript_facets f CROSS JOIN transcript t ON t.facet = f.id
WHERE f.decision = 'allow' AND f.identity IN (SELECT pubkey FROM identities)
  AND (f.kind IN (0, 3, 375, 7374, 7375, 37375, 39089, 39092) OR f.kind BETWEEN 10000 AND 19999
    OR f.kind BETWEEN 30000 AND 30015 OR f.kind IN (30030, 30031, 30063, 30267, 31924));

-- What people call themselves in their profiles. It is their own claim.
CREATE TABLE people (
  pubkey TEXT PRIMARY KEY,
  name TEXT NOT NULL,
  -- The profile's date, in seconds.
  created_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

-- The names go with the last synced account, whether its sync is turned off or its key removed.
CREATE TRIGGER forget_people AFTER DELETE ON accounts WHEN NOT EXISTS (SELECT 1 FROM accounts)
BEGIN
  DELETE FROM people;
END;

-- The edition of the presets that a client was last given. What a later one adds is offered to the owner.
ALTER TABLE clients ADD COLUMN preset_edition INTEGER NOT NULL DEFAULT 1;
-- An open invite gives its preset as the owner agreed to it.
UPDATE invites SET grant_json = json_set(grant_json, '$.edition', 1) WHERE json_valid(grant_json);

-- These kinds become sensitive here. A wide allow rule that covered some keeps them, as `also`, which sorts first among
-- the keys of its spec. A key's limits refused the last of them unless its owner had raised those, and no rule gains it.
WITH covered AS (
  SELECT rules.id, json_group_array(kind.value ORDER BY kind.value) AS kinds
  FROM rules, json_each(
    '[9001,9005,9008,10013,10044,10051,10063,15128,28936,30063,30617,30618,32267,35128,10000300]'
  ) kind
  WHERE CASE WHEN json_valid(spec) THEN
    spec ->> 'effect' = 'allow' AND spec ->> 'method' = 'sign_event'
    AND (spec ->> 'kinds' IS NULL OR EXISTS (
      SELECT 1 FROM json_each(spec, '$.kinds') span WHERE kind.value BETWEEN span.value ->> 0 AND span.value ->> 1))
    AND NOT EXISTS (
      SELECT 1 FROM json_each(spec, '$.kinds') span WHERE span.value ->> 0 = kind.value AND span.value ->> 1 = kind.value)
    AND (kind.value <= 65535 OR EXISTS (
      SELECT 1 FROM clients JOIN identities ON identities.pubkey = clients.identity, json_each(limits, '$.kinds') span
      WHERE clients.id = rules.client AND kind.value BETWEEN span.value ->> 0 AND span.value ->> 1))
  END
  GROUP BY rules.id
)
UPDATE rules SET spec = json_patch(json_object('also', json(covered.kinds)), spec) FROM covered WHERE covered.id = rules.id;
