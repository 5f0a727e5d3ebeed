-- Every write raises the revision inside its transaction, so revisions commit in order and can be tailed.
CREATE TABLE state (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    revision BIGINT NOT NULL
);
INSERT INTO state VALUES (1, 0);

-- An id is UTF-8, held as bytes because text cannot hold NUL.
-- A body is the JSON that PUT takes, or NULL from a deletion until the next refit.
CREATE TABLE users (
    id BYTEA PRIMARY KEY,
    revision BIGINT NOT NULL,
    body TEXT
);
CREATE INDEX users_by_revision ON users (revision);

CREATE TABLE items (
    id BYTEA PRIMARY KEY,
    revision BIGINT NOT NULL,
    body TEXT
);
CREATE INDEX items_by_revision ON items (revision);

-- The cached model. Both tables are disposable.
CREATE TABLE model (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    label TEXT NOT NULL
);

CREATE TABLE model_chunks (
    position BIGINT PRIMARY KEY,
    bytes BYTEA NOT NULL
);
-- Compressing the chunks would cost more time than it saves.
ALTER TABLE model_chunks ALTER COLUMN bytes SET STORAGE EXTERNAL;
