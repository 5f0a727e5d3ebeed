-- One index orders each user's events and stores a repeat once, so an import writes it from one end to the other.
CREATE UNIQUE INDEX events_of_users ON events (user_id, sort_time, fingerprint);

-- `has_time` is 2 where a file's or a history's time is so small that it is the number of a step, which never grows old.
UPDATE events SET has_time = 2 WHERE has_time = 1 AND sort_time BETWEEN 0 AND 100000000000000;

-- `model_revision` rises with each write that a fit reads. `erased` is the revision of the latest deletion of a user or
-- an item. `updates` rises with each update of this row.
ALTER TABLE state ADD COLUMN model_revision BIGINT NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN erased BIGINT NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN updates BIGINT NOT NULL DEFAULT 0;
UPDATE state SET model_revision = revision, erased = revision;

-- A large import is staged in many transactions, and shown by the last. While `import_id` is not 0, the events from
-- `import_first` to `import_last` are hidden, and a row that is `staged_by` that id counts as its `earlier` body.
-- `import_stamp` is drawn afresh by each of those transactions, `import_revision` is the revision at which they began,
-- and `published` is the revision that showed the latest staged import.
ALTER TABLE state ADD COLUMN import_id BIGINT NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN import_stamp BIGINT NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN import_revision BIGINT NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN import_first BIGINT NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN import_last BIGINT NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN import_events BIGINT NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN published BIGINT NOT NULL DEFAULT 0;
ALTER TABLE users ADD COLUMN staged_by BIGINT;
ALTER TABLE users ADD COLUMN earlier TEXT;
CREATE INDEX users_with_earlier ON users (staged_by) WHERE earlier IS NOT NULL;
ALTER TABLE items ADD COLUMN staged_by BIGINT;
ALTER TABLE items ADD COLUMN earlier TEXT;
CREATE INDEX items_with_earlier ON items (staged_by) WHERE earlier IS NOT NULL;
DROP INDEX events_by_user, events_by_time;

-- A model is saved for each of the last two keys. `displaced_at` is when one of another key was saved after it.
DROP TABLE model, model_chunks, model_unlogged_chunks;
CREATE TABLE model (
    key BIGINT PRIMARY KEY,
    label TEXT NOT NULL,
    displaced_at BIGINT
);
CREATE TABLE model_chunks (
    key BIGINT,
    position BIGINT,
    bytes BYTEA NOT NULL,
    PRIMARY KEY (key, position)
);
ALTER TABLE model_chunks ALTER COLUMN bytes SET STORAGE EXTERNAL;
CREATE UNLOGGED TABLE model_unlogged_chunks (LIKE model_chunks INCLUDING ALL);

-- A function, because a standby cannot even plan a statement that names an unlogged table.
CREATE FUNCTION saved_model_label(wanted BIGINT) RETURNS TEXT LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM model_chunks WHERE key = wanted) THEN
        IF pg_is_in_recovery() THEN
            RETURN NULL;
        ELSIF NOT EXISTS (SELECT FROM model_unlogged_chunks WHERE key = wanted) THEN
            RETURN NULL;
        END IF;
    END IF;
    RETURN (SELECT label FROM model WHERE key = wanted);
END $$;

-- Servers of format 2 call this in each poll, and go on answering until they are replaced.
CREATE OR REPLACE FUNCTION saved_model_label() RETURNS TEXT LANGUAGE sql STABLE AS 'SELECT NULL::text';

-- Every write updates the state, and a release of an earlier format does not raise `updates`.
CREATE FUNCTION refuse_older_writer() RETURNS TRIGGER LANGUAGE plpgsql AS $$
BEGIN
    RAISE 'a newer rankwise has migrated this database; upgrade this one';
END $$;
CREATE TRIGGER refuse_older_writers BEFORE UPDATE ON state FOR EACH ROW WHEN (NEW.updates = OLD.updates)
    EXECUTE FUNCTION refuse_older_writer();
