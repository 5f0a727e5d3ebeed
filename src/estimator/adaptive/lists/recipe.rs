//! How the ingredients of `p_pick` are mixed, for a history of any length.

use serde::{Deserialize, Serialize};

/// The length of a short history.
pub const SHORT: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Recipe {
    pub neighbours: usize,
    pub correction: f32,
    pub companions: f32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Recipes {
    pub short: Recipe,
    pub usual: Recipe,
    /// The length of a usual history.
    pub usual_length: usize,
}

impl Recipes {
    /// For data with too few users to choose by.
    pub fn untuned(neighbours: usize) -> Self {
        let recipe = Recipe { neighbours, correction: 1.0, companions: 0.0 };
        Self { short: recipe, usual: recipe, usual_length: SHORT }
    }

    /// Moves from the short recipe to the usual one with the logarithm of the length.
    pub fn for_length(&self, length: usize) -> Recipe {
        if length >= self.usual_length {
            return self.usual;
        }
        let beyond_short = |length: usize| (length.max(SHORT) as f32 / SHORT as f32).ln();
        let way = beyond_short(length) / beyond_short(self.usual_length).max(1e-6);
        let between = |part: fn(&Recipe) -> f32| part(&self.short) + way * (part(&self.usual) - part(&self.short));
        Recipe {
            neighbours: between(|recipe| (recipe.neighbours as f32).ln()).exp().round() as usize,
            correction: between(|recipe| recipe.correction),
            companions: between(|recipe| recipe.companions),
        }
    }
}
