//! What a load understood.

use std::fmt;

use serde::Serialize;

use crate::dataset::Dataset;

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
    /// The entries of all histories, which include ratings that have a time.
    pub events: usize,
    pub comparisons: usize,
    /// Absent when there are no scores.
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
    /// Events with no user.
    pub guests: usize,
    /// Events with no item, such as a visit to the home page.
    pub without_item: usize,
    /// Lines of an invoice that give goods back.
    pub returns: usize,
    /// Items that were shown and not clicked.
    pub not_clicked: usize,
    /// Games and tasks with no result.
    pub undecided: usize,
    /// Places on a ballot that hold a mark such as `overvote`, or a candidate who has a better place.
    pub void_places: usize,
}

impl Report {
    pub(super) fn count(&mut self, dataset: &Dataset) {
        self.users = dataset.user_count();
        self.items = dataset.item_count();
        self.ratings = dataset.rating_count();
        self.ratings += dataset.favourite_count();
        self.events = dataset.event_count();
        self.comparisons = dataset.comparison_count();
        let scores = dataset.scale().scores();
        let ends = scores.first().zip(scores.last());
        self.scale = ends.map(|(&lowest, &highest)| ScaleSummary { lowest, highest, levels: scores.len() });
    }
}

impl fmt::Display for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut facts = vec![("format", self.format.clone()), ("encoding", self.encoding.clone())];
        facts.extend(self.columns.clone().map(|columns| ("columns", columns)));
        facts.extend([("users", self.users.to_string()), ("items", self.items.to_string())]);
        if self.ratings > 0 || self.events + self.comparisons == 0 {
            facts.push(("ratings", self.ratings.to_string()));
            facts.push(("scale", self.scale.as_ref().map_or("order only".to_owned(), ScaleSummary::to_string)));
        }
        facts.extend((self.events > 0).then(|| ("events", self.events.to_string())));
        facts.extend((self.comparisons > 0).then(|| ("compared", counted(self.comparisons, "comparison"))));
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
        let kinds = [
            (self.missing, "missing rating"),
            (self.repeated, "repeated rating"),
            (self.bad_rows, "bad row"),
            (self.guests, "guest event"),
            (self.without_item, "itemless event"),
            (self.returns, "return"),
            (self.not_clicked, "unclicked impression"),
            (self.undecided, "undecided comparison"),
            (self.void_places, "void place"),
        ];
        let parts: Vec<_> = kinds.iter().filter(|kind| kind.0 > 0).map(|&(count, noun)| counted(count, noun)).collect();
        formatter.write_str(&if parts.is_empty() { "nothing".to_owned() } else { parts.join(", ") })
    }
}

pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
