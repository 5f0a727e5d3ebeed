//! A rule, its probabilities, and the outcome of a search.

/// Under the empirical measure, rules on fewer users than this would crowd the list by luck.
pub const MIN_SUPPORT: usize = 20;

/// The probabilities of a rule's two orderings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Joint {
    pub condition: f64,
    pub consequence: f64,
    pub both: f64,
}

impl Joint {
    pub fn confidence(&self) -> f64 {
        if self.condition > 0.0 { (self.both / self.condition).min(1.0) } else { 0.0 }
    }

    pub fn lift(&self) -> f64 {
        if self.consequence > 0.0 { self.confidence() / self.consequence } else { 0.0 }
    }
}

/// Each side is one item, or two of which the first is preferred.
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    pub condition: Vec<u32>,
    pub consequence: Vec<u32>,
    pub score: f64,
    pub joint: Joint,
}

#[derive(Debug, PartialEq)]
pub struct Found {
    /// The best first.
    pub rules: Vec<Rule>,
    /// The components or the users that were summed over.
    pub summed: usize,
    /// False if a bound on the work cut the search short, or made it sample the users.
    pub exhaustive: bool,
}
