use super::{EventRules, Levels};
use crate::ranking::{OrderError, Ordering, Person, Time};

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum EstimatorError {
    #[error("`given` has probability 0, as it contradicts itself, the person's preference or the kernel; loosen it")]
    ImpossibleCondition,
    #[error(transparent)]
    Order(#[from] OrderError),
    /// The text names the remedy.
    #[error("{0}")]
    Bandwidth(String),
    /// The request has no exact answer within bounded work. The text names the remedy.
    #[error("{0}")]
    TooMuchWork(String),
    #[error("an item is not one of `among`")]
    NotAmong(u32),
    #[error(
        "this needs ratings, rankings or comparisons, and the data has events alone, all of one weight; add some, \
         or send kinds of event that differ, such as `view` and `purchase`"
    )]
    NoOrder,
    #[error("the data has no ratings, rankings or comparisons; set `preference` to `behaviour`")]
    NoStatedPreference,
    #[error(
        "`behaviour` needs events that differ in weight, such as `view` and `purchase`, and the data has none; set \
         `preference` to `stated`"
    )]
    NoBehaviour,
}

/// Held as a logarithm, since the probability of a long event underflows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Probability {
    /// Of the magnitude.
    pub log: f64,
    /// Only the signed kernel goes below zero.
    pub negative: bool,
    /// The sampling error, where the sum ran over a sample of the users.
    pub standard_error: Option<f64>,
}

impl Probability {
    pub const ZERO: Self = Self::from_log(f64::NEG_INFINITY);

    pub const fn from_log(log: f64) -> Self {
        Self { log, negative: false, standard_error: None }
    }

    pub fn value(&self) -> f64 {
        if self.negative { -self.log.exp() } else { self.log.exp() }
    }
}

/// Where an item falls in a ranking of L groups, best first. All entries sum to 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Augmentation {
    /// L + 1 places: above everything, between two groups, below everything.
    pub gaps: Vec<f64>,
    /// L places: below one item of a group and above another.
    pub among: Vec<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum ListOrder {
    /// By `p_pick`, weighed by the chance that the outcome is not bad.
    #[default]
    Next,
    /// By `p_like` alone.
    Preference,
    /// As `Next` is for nobody in particular. The person only keeps their own items off the list.
    Popular,
}

pub struct ListQuery<'a> {
    pub count: usize,
    pub order: ListOrder,
    /// Whether the person's own items may appear.
    pub include_ranked: bool,
    /// The moment of the request, if it is not the present.
    pub time: Option<Time>,
    pub rules: &'a EventRules,
    /// Whether to fill in `Recommendation::because`.
    pub explain: bool,
    /// Distinct items beyond which `allowed` allows none, which saves looking at the others.
    pub candidates: Option<&'a [u32]>,
    /// The filters, which apply before the cut and change no item's figures.
    pub allowed: &'a (dyn Fn(u32) -> bool + Sync),
}

impl ListQuery<'_> {
    /// The best `count` items that the person has not ranked.
    pub fn top(count: usize) -> Self {
        Self {
            count,
            order: ListOrder::Next,
            include_ranked: false,
            time: None,
            rules: EventRules::NONE,
            explain: false,
            candidates: None,
            allowed: &|_| true,
        }
    }
}

/// Why an item is on a list, in a word or two.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    Popular,
    Trending,
    Similar,
    OftenNext,
    BoughtBefore,
    SeenBefore,
    RatedBefore,
    New,
    TheirTaste,
    WellLiked,
    Other,
}

impl Reason {
    pub fn label(self) -> &'static str {
        match self {
            Self::Popular => "popular",
            Self::Trending => "trending",
            Self::Similar => "similar",
            Self::OftenNext => "often next",
            Self::BoughtBefore => "bought before",
            Self::SeenBefore => "seen before",
            Self::RatedBefore => "rated before",
            Self::New => "new",
            Self::TheirTaste => "their taste",
            Self::WellLiked => "well liked",
            Self::Other => "other",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Recommendation {
    pub item: u32,
    /// What the list is ordered by.
    pub score: f64,
    /// That this is the next item that they interact with.
    pub p_pick: f64,
    /// That they would put it in their upper half, or go beyond a look. `None` if the data has no preferences.
    pub p_like: Option<f64>,
    pub reason: Option<Reason>,
    /// Up to three of the person's own items that count most for this one, each with its share, largest first.
    pub because: Vec<(u32, f64)>,
}

/// An empty `Person` asks about the population.
pub trait Estimator {
    /// The best items first; ties go to the lower index.
    fn recommend(&self, person: &Person, query: &ListQuery) -> Result<Vec<Recommendation>, EstimatorError>;

    /// For each of `items`, its distribution over `levels`.
    fn predict(&self, person: &Person, items: &[u32], levels: &Levels) -> Result<Vec<Vec<f64>>, EstimatorError>;

    /// Where each of `items`, none of which is in `person.listed_groups()`, would fall among those.
    fn augment(&self, person: &Person, items: &[u32]) -> Result<Vec<Augmentation>, EstimatorError>;

    /// That all `orderings` hold, when all of `given` do. Orderings that contradict each other have probability 0.
    fn probability(
        &self,
        person: &Person,
        orderings: &[Ordering],
        given: &[Ordering],
    ) -> Result<Probability, EstimatorError>;
}
