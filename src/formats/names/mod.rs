//! What people and their tools call things.

pub mod forms;
pub mod places;
mod roles;
pub mod sides;
mod spelling;

pub use roles::{BY_NAME, ORDERS, Role, roles_named};
pub use spelling::{has_word, holds_rows, letters, normalised, words};

/// Whether these are the names in the header of some known layout.
pub fn is_header<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    roles_named(cells.clone()) >= 2 || is_special_header(cells)
}

/// The header of a form's export, of ballots or of games, none of which need name a user and an item.
pub fn is_special_header<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    let cells = cells.take(100);
    let keys: Vec<String> = cells.clone().map(normalised).collect();
    forms::is_export(cells.clone()) || places::has_places(cells) || sides::has_sides(&keys)
}
