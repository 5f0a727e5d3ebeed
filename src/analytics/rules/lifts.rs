//! The model's `like` and `dislike` rules, without those whose lift is an accident of rarity.

use super::places::{Place, Places};
use super::rule::Found;
use crate::estimator::EstimatorError;
use crate::estimator::adaptive::{Draws, OrderingModel};

/// A `dislike` rule that holds for fewer users than this may be the doing of one odd user.
const FEW_USERS: f64 = 5.0;
/// Such a rule must keep this share of the log of its lift when only the users' factors are left.
const MIN_KEPT: f64 = 2.0 / 3.0;

pub struct LiftQuery<'a> {
    pub items: &'a [u32],
    pub place: Place,
    pub limit: usize,
    pub draws: Draws,
    /// The model's own unless given.
    pub bandwidth: Option<f64>,
    /// For `Place::Second`: the least chance of coming first that both items need, if not the usual one.
    pub min_first: Option<f64>,
}

pub fn lift_rules(model: &OrderingModel, query: &LiftQuery) -> Result<Found, EstimatorError> {
    let LiftQuery { items, place, limit, draws, bandwidth, min_first } = *query;
    let population = model.redraw(draws);
    let places = Places::modelled(&model.mixture(&population, bandwidth)?, items, place);
    if place == Place::Second {
        return Ok(places.favourite_rules(limit, min_first.unwrap_or_else(|| places.favourite_floor())));
    }
    let is_common = |both: f64| both * model.sampled_users() as f64 >= FEW_USERS;
    let found = places.rules(limit, |_| true);
    if bandwidth.is_some() || found.rules.iter().all(|rule| is_common(rule.joint.both)) {
        return Ok(found);
    }
    let smoothed = Places::modelled(&model.mixture(&population, Some(1.0))?, items, place);
    let is_borne_out = |both: [u32; 2]| {
        let [first, last] = both.map(|item| items.partition_point(|&other| other < item));
        let joint = places.joint(first, last);
        is_common(joint.both)
            || joint.lift() <= 1.0
            || smoothed.joint(first, last).lift() >= joint.lift().powf(MIN_KEPT)
    };
    Ok(places.rules(limit, is_borne_out))
}
