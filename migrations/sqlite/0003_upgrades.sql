-- One index orders each user's events and stores a repeat once, so an import writes it from one end to the other.
DROP INDEX events_by_user;
DROP INDEX events_by_time;
CREATE UNIQUE INDEX events_of_users ON events (user_id, sort_time, fingerprint);

-- `has_time` is 2 where a file's or a history's time is so small that it is the number of a step, which never grows old.
UPDATE events SET has_time = 2 WHERE has_time = 1 AND sort_time BETWEEN 0 AND 100000000000000;

-- `model_revision` rises with each write that a fit reads. `erased` is the revision of the latest deletion of a user or
-- an item. `updates` rises with each update of this row.
ALTER TABLE state ADD COLUMN model_revision INTEGER NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN erased INTEGER NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN updates INTEGER NOT NULL DEFAULT 0;
UPDATE state SET model_revision = revision, erased = revision;

-- A large import is staged in many transactions, and shown by the last. While `import_id` is not 0, the events from
-- `import_first` to `import_last` are hidden, and a row that is `staged_by` that id counts as its `earlier` body.
-- `import_stamp` is drawn afresh by each of those transactions, `import_revision` is the revision at which they began,
-- and `published` is the revision that showed the latest staged import.
ALTER TABLE state ADD COLUMN import_id INTEGER NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN import_stamp INTEGER NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN import_revision INTEGER NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN import_first INTEGER NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN import_last INTEGER NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN import_events INTEGER NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN published INTEGER NOT NULL DEFAULT 0;
ALTER TABLE users ADD COLUMN staged_by INTEGER;
ALTER TABLE users ADD COLUMN earlier TEXT;
CREATE INDEX users_with_earlier ON users (staged_by) WHERE earlier IS NOT NULL;
ALTER TABLE items ADD COLUMN staged_by INTEGER;
ALTER TABLE items ADD COLUMN earlier TEXT;
CREATE INDEX items_with_earlier ON items (staged_by) WHERE earlier IS NOT NULL;

-- A model is saved for each of the last two keys. `displaced_at` is when one of another key was saved after it.
DROP TABLE model;
CREATE TABLE model (
    key INTEGER PRIMARY KEY,
    label TEXT NOT NULL,
    displaced_at INTEGER
) STRICT;

-- Every write updates the state, and a release of an earlier format does not raise `updates`.
CREATE TRIGGER refuse_older_writers BEFORE UPDATE ON state WHEN NEW.updates = OLD.updates
BEGIN
    SELECT RAISE(ABORT, 'a newer rankwise has migrated this database; upgrade this one');
END;
