//! What comes of a write.

#[derive(Debug, PartialEq)]
pub enum Outcome {
    /// With the JSON of what is now stored.
    Created(String),
    Replaced(String),
    Deleted,
    /// With how many of the events were new.
    Appended(usize),
    /// With how many there were.
    EventsDeleted(usize),
    /// `None` if there was nobody to merge.
    Merged(Option<Moved>),
    /// This and the rest changed nothing.
    Missing,
    /// It was only to be created.
    Exists,
    Refused(Refusal),
    /// With the position in its batch of the event at fault.
    EventRefused(usize, Refusal),
}

/// What a merge has moved.
#[derive(Debug, Default, PartialEq)]
pub struct Moved {
    pub events: usize,
    /// Further events, which both users had.
    pub duplicates: usize,
    pub ratings: usize,
    pub comparisons: usize,
}

/// Why ratings cannot be merged into a user's.
#[derive(Debug, PartialEq)]
pub enum Refusal {
    IsRanking,
    TooManyItems(usize),
}

impl Outcome {
    pub fn is_change(&self) -> bool {
        matches!(
            self,
            Self::Created(_)
                | Self::Replaced(_)
                | Self::Deleted
                | Self::Appended(1..)
                | Self::EventsDeleted(1..)
                | Self::Merged(Some(_))
        )
    }
}
