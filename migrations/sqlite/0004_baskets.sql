-- A repeat is the same user, id, item and kind, so an order's number can name all of its lines. NULL would escape the
-- index, and no kind is empty.
DROP INDEX events_by_id;
CREATE UNIQUE INDEX events_by_id ON events (event_id, user_id, item_id, coalesce(kind, X''))
    WHERE event_id IS NOT NULL;

-- Money.
ALTER TABLE events ADD COLUMN value REAL;

-- `cleared` now also rises when a user's events are written anew, as by a merge. `replaced` rises only when the row is
-- deleted or replaced whole, which is what makes a staged import pass it over.
ALTER TABLE users ADD COLUMN replaced INTEGER NOT NULL DEFAULT 0;
ALTER TABLE items ADD COLUMN replaced INTEGER NOT NULL DEFAULT 0;

-- A hash of the id of each item that has ever been deleted.
CREATE TABLE deleted_items (
    hash INTEGER PRIMARY KEY
) STRICT;
