//! What a load understood.

use std::fmt;

use serde::Serialize;

#[derive(Clone, Debug, Default, Serialize)]
pub struct Report {
    pub file: String,
    pub format: String,
    pub encoding: String,
    /// Which column played which part, if the file has columns.
    pub columns: Option<String>,
    pub users: usize,
    /// The whole catalogue, rated or not.
    pub items: usize,
    pub ratings: usize,
    /// Absent when there are only rankings.
    pub scale: Option<ScaleSummary>,
    pub skipped: Skipped,
    /// Choices that the reader made.
    pub notes: Vec<String>,
    /// Signs that the file may mean something else, each with its remedy.
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct ScaleSummary {
    pub lowest: f64,
    pub highest: f64,
    pub levels: usize,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Skipped {
    /// Ratings that were empty, NA or one of the `missing` values.
    pub missing: usize,
    /// Ratings that gave way to a later one by the same user of the same item.
    pub repeated: usize,
    pub bad_rows: usize,
}

impl fmt::Display for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut facts = vec![("format", self.format.clone()), ("encoding", self.encoding.clone())];
        facts.extend(self.columns.clone().map(|columns| ("columns", columns)));
        let counts = [("users", self.users), ("items", self.items), ("ratings", self.ratings)];
        facts.extend(counts.map(|(label, count)| (label, count.to_string())));
        facts.push(("scale", self.scale.as_ref().map_or("order only".to_owned(), ScaleSummary::to_string)));
        facts.push(("skipped", self.skipped.to_string()));
        facts.extend(self.notes.iter().map(|note| ("note", note.clone())));
        facts.extend(self.warnings.iter().map(|warning| ("warning", warning.clone())));
        write!(formatter, "Read {}", self.file)?;
        facts.iter().try_for_each(|(label, fact)| write!(formatter, "\n  {label:<9} {fact}"))
    }
}

impl fmt::Display for ScaleSummary {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} to {}, {}", self.lowest, self.highest, counted(self.levels, "level"))
    }
}

impl fmt::Display for Skipped {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let kinds = [(self.missing, "missing rating"), (self.repeated, "repeated rating"), (self.bad_rows, "bad row")];
        let parts: Vec<_> = kinds.iter().filter(|kind| kind.0 > 0).map(|&(count, noun)| counted(count, noun)).collect();
        formatter.write_str(&if parts.is_empty() { "nothing".to_owned() } else { parts.join(", ") })
    }
}

pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
