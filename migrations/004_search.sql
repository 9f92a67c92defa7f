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
