-- Every write raises the revision inside its transaction, so revisions commit in order and can be tailed.
CREATE TABLE state (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    revision INTEGER NOT NULL
) STRICT;
INSERT INTO state VALUES (1, 0);

-- An id is UTF-8. A body is the JSON that PUT takes, or NULL from a deletion until the next refit.
CREATE TABLE users (
    id BLOB PRIMARY KEY,
    revision INTEGER NOT NULL,
    body TEXT
) STRICT;
CREATE INDEX users_by_revision ON users (revision);

CREATE TABLE items (
    id BLOB PRIMARY KEY,
    revision INTEGER NOT NULL,
    body TEXT
) STRICT;
CREATE INDEX items_by_revision ON items (revision);

-- Describes the cached model, whose bytes are in a file beside the database. Both are disposable.
CREATE TABLE model (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    label TEXT NOT NULL
) STRICT;
