//! An evaluation as text and as one HTML page. Its JSON is its `Serialize`.

mod grid;
mod html;
mod plots;
mod svg;
mod text;

pub use html::html;
pub use text::text;

use super::Evaluation;

const BEST_MEANS: &str = "the best of a column, and any within two paired standard errors of it";

fn summary(evaluation: &Evaluation) -> String {
    let Evaluation { users, items, ratings, settings, .. } = evaluation;
    let given = settings.given.map_or(String::new(), |given| format!("; test users show at most {given} items"));
    format!("{users} users, {items} items, {ratings} ratings; seed {}{given}", settings.seed)
}

fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// Four decimals, unless that would hide the value or bury it in digits.
fn number(value: f64) -> String {
    if value == 0.0 || (1e-4..1e7).contains(&value.abs()) { format!("{value:.4}") } else { format!("{value:.3e}") }
}
