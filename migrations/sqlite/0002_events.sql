-- `stamp` is drawn afresh by each commit, so that a revision which a restored database reaches again is told apart.
-- `horizon` is the revision up to which deletions are forgotten, and `imported` that of the latest import.
-- The rest count what is stored. rankwise counts what format 1 held when it first opens the database.
ALTER TABLE state ADD COLUMN stamp INTEGER NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN last_arrival INTEGER NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN horizon INTEGER NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN imported INTEGER NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN counted INTEGER NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN user_count INTEGER NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN rating_count INTEGER NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN event_count INTEGER NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN comparison_count INTEGER NOT NULL DEFAULT 0;
UPDATE state SET stamp = random(), horizon = revision;

-- The earlier states since the horizon. Only these can be followed from, or have a model saved for them.
CREATE TABLE commits (
    revision INTEGER PRIMARY KEY,
    stamp INTEGER NOT NULL
) STRICT;

-- `cleared` is the latest revision that deleted all of a row's events. `written_at` is the time of its latest PUT or
-- PATCH. A user's body holds all that PUT takes except the history.
ALTER TABLE users ADD COLUMN cleared INTEGER NOT NULL DEFAULT 0;
ALTER TABLE users ADD COLUMN written_at INTEGER;
ALTER TABLE items ADD COLUMN cleared INTEGER NOT NULL DEFAULT 0;
ALTER TABLE items ADD COLUMN written_at INTEGER;
CREATE INDEX users_deleted ON users (revision) WHERE body IS NULL;
CREATE INDEX items_deleted ON items (revision) WHERE body IS NULL;

-- A history is in the order of (sort_time, arrival). Times are microseconds since 1970. An event with no time takes
-- the sort_time of the one before it, or else the least integer.
CREATE TABLE events (
    arrival INTEGER PRIMARY KEY,
    sort_time INTEGER NOT NULL,
    fingerprint INTEGER NOT NULL,
    quantity REAL NOT NULL,
    has_time INTEGER NOT NULL,
    has_rating INTEGER NOT NULL,
    user_id BLOB NOT NULL,
    item_id BLOB NOT NULL,
    kind BLOB,
    event_id BLOB
) STRICT;
CREATE INDEX events_by_user ON events (user_id, sort_time);
-- These two store a repeated event once. The time leads, so that a live stream writes to few pages.
CREATE UNIQUE INDEX events_by_time ON events (sort_time, user_id, fingerprint);
CREATE UNIQUE INDEX events_by_id ON events (event_id, user_id) WHERE event_id IS NOT NULL;

DELETE FROM model;
