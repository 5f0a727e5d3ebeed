//! What a person's refusals, and a goal that has no ranker of its own, do to their chances.

use hashbrown::HashMap;

use super::parameters::PARAMETERS;
use super::profile::UserProfile;
use super::ranker::Distribution;
use super::tables::{COOCCURRENCE, Tables};
use crate::ranking::Kind;

/// Lowers the items that go with those which the person refused. Most logs have too few refusals to teach that.
pub fn discount_refusals(chances: &mut Distribution, tables: &Tables, profile: &UserProfile) {
    let mut factors: HashMap<u32, f32> = HashMap::new();
    for &refused in profile.refused.iter().take(PARAMETERS.kinds.max_refusals) {
        let row = tables.similarity.row(refused);
        for (item, values) in row.entries() {
            if !profile.has(item) && tables.lift(refused, item) >= PARAMETERS.explain.lift {
                let closeness = values[COOCCURRENCE] / row.peak()[COOCCURRENCE];
                let factor = factors.entry(item).or_insert(1.0);
                *factor = factor.min(1.0 - PARAMETERS.kinds.refusal_discount * closeness);
            }
        }
    }
    if !factors.is_empty() {
        chances.reweigh(factors.keys().copied(), |item| factors.get(&item).copied().unwrap_or(1.0));
    }
}

/// Turns the chances of the next event into those of the next `goal`, by how often each item's users reach it. The
/// items of the tail that few have reached it on keep the usual rate.
pub fn weigh_by_goal(chances: &mut Distribution, tables: &Tables, goal: Kind) {
    if let Some(position) = tables.kinds.position(goal)
        && tables.kinds.are_several()
    {
        let more = tables.kinds.leaders(position).iter().chain(&tables.popularity.bestsellers).copied();
        chances.reweigh(more, |item| tables.kinds.lift(position, item, tables.popularity.users(item)));
    }
}
