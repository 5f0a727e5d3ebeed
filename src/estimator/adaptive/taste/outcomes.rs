//! Which scores count as liking an item, and which as a bad outcome of showing it.

use super::intervals::hidden_score;
use crate::estimator::DeclaredScale;
use crate::ranking::LOOK;

/// A scale that is not declared is taken to reach down to this, since nobody may have given a low score yet.
const MAX_LOWEST_SCORE: f64 = 1.0;
/// No score further up the scale than this is bad. People use the upper part of a scale, so their three and a half
/// stars of five can be a disappointment, but not their four.
const MAX_BAD_SHARE: f64 = 0.7;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcomes {
    /// There is no scale. The upper half of a person's items is liked, and the lower half is bad.
    Relative,
    /// The person's upper half is liked. A score in their lower half is bad unless it is above `max_bad`.
    Ratings { max_bad: f64 },
    /// A depth beyond `look` is liked, and only a `refusal` or less is bad.
    Behaviour { look: f64, refusal: Option<f64> },
}

/// The same on one person's hidden scale.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cuts {
    pub liked_above: f64,
    /// `None` if no outcome is bad.
    pub bad_below: Option<f64>,
}

impl Cuts {
    pub const MEDIAN: Self = Self { liked_above: 0.0, bad_below: Some(0.0) };
}

impl Outcomes {
    /// `scores` ascend.
    pub fn of_ratings(scores: &[f64], declared: &DeclaredScale) -> Self {
        let (Some(&lowest), Some(&highest)) = (scores.first(), scores.last()) else { return Self::Relative };
        let (low, high) = match *declared {
            DeclaredScale::Any => (lowest.min(MAX_LOWEST_SCORE), highest),
            DeclaredScale::List(_) => (lowest, highest),
            DeclaredScale::Range(low, high) => (low, high),
        };
        let max_bad = (1.0 - MAX_BAD_SHARE) * low + MAX_BAD_SHARE * high;
        Self::Ratings { max_bad }
    }

    /// `depths` ascend. If they all lie on one side of a look, the lowest stands in for it.
    pub fn of_behaviour(depths: &[f64]) -> Self {
        let (Some(&lowest), Some(&highest)) = (depths.first(), depths.last()) else { return Self::Relative };
        let look = if (lowest..highest).contains(&LOOK) { LOOK } else { lowest };
        Self::Behaviour { look, refusal: depths.iter().copied().rfind(|&depth| depth < 0.0) }
    }

    /// `share_through` gives the share of the person's scale that lies at or below a score.
    pub(super) fn cuts(self, share_through: impl Fn(f64) -> f64) -> Cuts {
        let cut = |score: f64| hidden_score(share_through(score));
        match self {
            Self::Relative => Cuts::MEDIAN,
            Self::Ratings { max_bad } => Cuts { liked_above: 0.0, bad_below: Some(cut(max_bad).min(0.0)) },
            Self::Behaviour { look, refusal } => Cuts { liked_above: cut(look), bad_below: refusal.map(cut) },
        }
    }
}
