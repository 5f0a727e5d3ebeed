//! What the closed form and the enumeration both provide.

use crate::estimator::{EstimatorError, Probability};
use crate::ranking::Ordering;

#[derive(Clone, Copy, Debug)]
pub struct Prospect {
    pub item: u32,
    /// That it is above every other unranked item.
    pub pick: f64,
    /// That it falls in the upper half of the places.
    pub like: f64,
}

/// A distribution over the complete rankings of a universe.
///
/// `groups` is a person's ranking of k items, on which the answer is conditioned. Another item can take k + 1
/// *places* in it, from above all to below all. With no ranking, its places are those among all the other items.
pub trait Density {
    /// That all `orderings` hold.
    fn probability(&self, orderings: &[Ordering]) -> Result<Probability, EstimatorError>;

    /// Calls `visit` with the distribution over the places of each of the distinct, unranked `items` in turn.
    fn places(&self, groups: &[Vec<u32>], items: &[u32], visit: &mut dyn FnMut(&[f64])) -> Result<(), EstimatorError>;

    /// Of every unranked item.
    fn prospects(&self, groups: &[Vec<u32>]) -> Result<Vec<Prospect>, EstimatorError>;
}

/// How much of `place` lies in the upper half of `places`: half, for the middle one of an odd number.
pub fn upper_share(place: usize, places: usize) -> f64 {
    (places as f64 / 2.0 - place as f64).clamp(0.0, 1.0)
}

pub fn person_out_of_reach() -> EstimatorError {
    let text = "the person's ranking is so far from every stored one that it has no positive probability; \
                raise `bandwidth`";
    EstimatorError::Bandwidth(text.into())
}
