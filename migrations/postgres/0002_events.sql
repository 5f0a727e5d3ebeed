-- `stamp` is drawn afresh by each commit, so that a revision which a restored database reaches again is told apart.
-- `horizon` is the revision up to which deletions are forgotten, and `imported` that of the latest import.
-- The rest count what is stored. rankwise counts what format 1 held when it first opens the database.
ALTER TABLE state ADD COLUMN stamp BIGINT NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN last_arrival BIGINT NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN horizon BIGINT NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN imported BIGINT NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN counted BIGINT NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN user_count BIGINT NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN rating_count BIGINT NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN event_count BIGINT NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN comparison_count BIGINT NOT NULL DEFAULT 0;
UPDATE state SET stamp = (random() * 9e18)::bigint, horizon = revision;

-- The earlier states since the horizon. Only these can be followed from, or have a model saved for them.
CREATE TABLE commits (
    revision BIGINT PRIMARY KEY,
    stamp BIGINT NOT NULL
);

-- `cleared` is the latest revision that deleted all of a row's events. `written_at` is the time of its latest PUT or
-- PATCH. A user's body holds all that PUT takes except the history.
ALTER TABLE users ADD COLUMN cleared BIGINT NOT NULL DEFAULT 0;
ALTER TABLE users ADD COLUMN written_at BIGINT;
ALTER TABLE items ADD COLUMN cleared BIGINT NOT NULL DEFAULT 0;
ALTER TABLE items ADD COLUMN written_at BIGINT;
CREATE INDEX users_deleted ON users (revision) WHERE body IS NULL;
CREATE INDEX items_deleted ON items (revision) WHERE body IS NULL;

-- A history is in the order of (sort_time, arrival). Times are microseconds since 1970. An event with no time takes
-- the sort_time of the one before it, or else the least integer.
CREATE TABLE events (
    arrival BIGINT PRIMARY KEY,
    sort_time BIGINT NOT NULL,
    fingerprint BIGINT NOT NULL,
    quantity DOUBLE PRECISION NOT NULL,
    has_time SMALLINT NOT NULL,
    has_rating SMALLINT NOT NULL,
    user_id BYTEA NOT NULL,
    item_id BYTEA NOT NULL,
    kind BYTEA,
    event_id BYTEA
);
CREATE INDEX events_by_user ON events (user_id, sort_time, arrival);
-- These two store a repeated event once. The time leads, so that a live stream writes to few pages.
CREATE UNIQUE INDEX events_by_time ON events (sort_time, user_id, fingerprint);
CREATE UNIQUE INDEX events_by_id ON events (event_id, user_id) WHERE event_id IS NOT NULL;

-- A server's own refits come often and can be made again, so their bytes stay out of the write-ahead log. A crash or
-- a failover empties this table. `rankwise fit` saves to model_chunks, which lasts.
CREATE UNLOGGED TABLE model_unlogged_chunks (
    position BIGINT PRIMARY KEY,
    bytes BYTEA NOT NULL
);
ALTER TABLE model_unlogged_chunks ALTER COLUMN bytes SET STORAGE EXTERNAL;

-- A function, because a standby cannot even plan a statement that names an unlogged table.
CREATE FUNCTION saved_model_label() RETURNS TEXT LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM model_chunks) THEN
        IF pg_is_in_recovery() THEN
            RETURN NULL;
        ELSIF NOT EXISTS (SELECT FROM model_unlogged_chunks) THEN
            RETURN NULL;
        END IF;
    END IF;
    RETURN (SELECT label FROM model);
END $$;

DELETE FROM model;
DELETE FROM model_chunks;
