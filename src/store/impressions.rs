//! Lets SQL pass over impressions, so that they push none of a user's other events out of a bounded read.
//!
//! Only the settings say which kinds are impressions, whatever their case and punctuation. So a read notes the names
//! that it meets, and where it came out full it asks again without those.

use super::driver::Value;
use crate::ranking::EventKinds;

/// Further spellings are read like any other kind.
const MAX_NAMES: usize = 32;

pub struct Impressions<'a> {
    kinds: &'a EventKinds,
    names: Vec<String>,
}

impl<'a> Impressions<'a> {
    pub fn new(kinds: &'a EventKinds) -> Self {
        Self { kinds, names: Vec::new() }
    }

    /// Returns whether the kind is that of an impression.
    pub fn note(&mut self, kind: Option<&str>) -> bool {
        let Some(name) = kind else { return false };
        if self.names.iter().any(|known| known == name) {
            return true;
        }
        let is_impression = self.kinds.is_impression(kind);
        if is_impression && self.names.len() < MAX_NAMES {
            self.names.push(name.to_owned());
        }
        is_impression
    }

    /// Those that have been noted, unless they are the same as `asked`.
    pub fn names_beyond(&self, asked: &[String]) -> Option<Vec<String>> {
        (self.names.len() > asked.len()).then(|| self.names.clone())
    }
}

/// A condition, with its `AND`, that leaves these kinds out. Their names are added to `values`.
pub fn without_kinds<'a>(names: &'a [String], values: &mut Vec<Value<'a>>) -> String {
    if names.is_empty() {
        return String::new();
    }
    let mut parameters = Vec::new();
    for name in names {
        values.push(name.as_str().into());
        parameters.push(format!("?{}", values.len()));
    }
    format!(" AND (kind IS NULL OR kind NOT IN ({}))", parameters.join(", "))
}
