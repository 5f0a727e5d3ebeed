//! How the spec describes values that have their own readers.

use std::collections::BTreeMap;

use serde::Serialize;
use utoipa::ToSchema;

/// Opaque text of 1 to 1024 bytes. An integer is read as its digits.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "only its schema is used")]
pub enum Id {
    Text(String),
    Digits(i64),
}

/// Tie groups, best first, or the same in the notation: `a,b > c`.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "only its schema is used")]
pub enum Ranking {
    Groups(Vec<Vec<Id>>),
    Notation(String),
}

/// A finite score for each item, higher being better.
#[derive(Serialize, ToSchema)]
pub struct Scores(BTreeMap<String, f64>);

/// Ids, or one string of them with commas between.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "only its schema is used")]
pub enum Among {
    Ids(Vec<Id>),
    Commas(String),
}

/// `stated` is ratings, rankings and comparisons. `behaviour` scores each of a person's items with the weight of its
/// deepest event. The default is `stated` if the data has any, unless the setting `model.preference` fixes it.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[expect(dead_code, reason = "only its schema is used")]
pub enum PreferenceSource {
    Stated,
    Behaviour,
}

/// Unix seconds, or RFC 3339.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "only its schema is used")]
pub enum Moment {
    Seconds(f64),
    Text(String),
}

/// One event: its item's id, or the event in full.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "only its schema is used")]
pub enum HistoryEntry {
    Item(Id),
    Event {
        item: Id,
        event: Option<String>,
        time: Option<Moment>,
        count: Option<f64>,
        id: Option<Id>,
        /// Money.
        value: Option<f64>,
        /// Whether it set the rating of its item. Unless given, that holds for a rated item's events of no kind.
        rated: Option<bool>,
    },
}
