//! The phrases and numbers that every form of the report shares.

use crate::evaluate::Evaluation;

pub const BEST_MEANS: &str = "the best of a column, and any within two paired standard errors of it";

pub fn summary(evaluation: &Evaluation) -> String {
    let Evaluation { users, items, ratings, settings, .. } = evaluation;
    let given = settings.given.map_or(String::new(), |given| format!("; test users show at most {given} items"));
    format!("{users} users, {items} items, {ratings} ratings; seed {}{given}", settings.seed)
}

pub fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// Four decimals, unless that would hide the value or bury it in digits.
pub fn number(value: f64) -> String {
    if value == 0.0 || (1e-4..1e7).contains(&value.abs()) { format!("{value:.4}") } else { format!("{value:.3e}") }
}
