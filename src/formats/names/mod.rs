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

/// The header of a form's export, of ballots, games or tasks, none of which need name a user and an item.
pub fn is_special_header<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    let cells = cells.take(100);
    let keys: Vec<String> = cells.clone().map(normalised).collect();
    let has = |role: Role| keys.iter().any(|key| role.fit(key).is_some());
    let has_rankings = keys.len() > 1 && keys.iter().any(|key| key == "ranking");
    forms::is_export(cells.clone())
        || places::has_places(cells)
        || sides::has_sides(&keys)
        || (has(Role::Best) && has(Role::Worst))
        || has_rankings
}
