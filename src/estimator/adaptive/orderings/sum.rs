//! Probabilities of orderings under a mixture of Plackett-Luce components.

use std::sync::Arc;

use rayon::prelude::*;

use super::dynamic_programme::DynamicProgramme;
use super::mixture::Mixture;
use super::plan::Plan;
use crate::estimator::{EstimatorError, Probability};
use crate::numeric::gather::total;
use crate::numeric::mixture::chain_probabilities;
use crate::ranking::{OrderError, Ordering, PartialOrder};

/// Up to this many complete orders of a few items are summed directly, in single precision.
const FEW_ORDERS: usize = 12;
const FEW_ITEMS: usize = 6;
/// Below this a single-precision sum has lost its digits.
const SINGLE_PRECISION_FLOOR: f64 = 1e-20;
/// The log weights that one task holds, and the range of its components.
const CELLS_PER_TILE: usize = 1 << 20;
const MIN_TILE: usize = 8;
const MAX_TILE: usize = 256;
/// In exponentials: some tens of seconds of one core.
const MAX_WORK: usize = 1_000_000_000;
const PARALLEL_WORK: usize = 1_000_000;

/// Each component's share times its probability of an ordering, over e^`log_scale`.
struct Chances {
    scaled: Vec<f32>,
    log_scale: f64,
    total: f64,
}

impl Chances {
    fn new(scaled: Vec<f32>, log_scale: f64) -> Self {
        Self { total: total(&scaled), scaled, log_scale }
    }
}

pub fn probability(
    mixture: &dyn Mixture,
    orderings: &[Ordering],
    given: &[Ordering],
) -> Result<Probability, EstimatorError> {
    let condition = chances(mixture, given)?.ok_or(EstimatorError::ImpossibleCondition)?;
    let Some(joint) = chances(mixture, &[orderings, given].concat())? else { return Ok(Probability::ZERO) };
    let log =
        ((joint.total / condition.total).ln() + joint.log_scale - condition.log_scale).clamp(f64::NEG_INFINITY, 0.0);
    // The delta method for a ratio of two means.
    let standard_error = mixture.is_sample().then(|| {
        let per_joint = joint.total.recip();
        let per_condition = condition.total.recip();
        let apart = |(&a, &b): (&f32, &f32)| (f64::from(a) * per_joint - f64::from(b) * per_condition).powi(2) as f32;
        log.exp() * total(&joint.scaled.iter().zip(&condition.scaled).map(apart).collect::<Vec<_>>()).sqrt()
    });
    Ok(Probability { log, negative: false, standard_error })
}

/// `None` if the orderings cannot all hold.
fn chances(mixture: &dyn Mixture, orderings: &[Ordering]) -> Result<Option<Chances>, EstimatorError> {
    let order = match PartialOrder::of(orderings, || (0..mixture.item_count() as u32).collect()) {
        Err(OrderError::Contradiction) => return Ok(None),
        order => order?,
    };
    if matches!(order, PartialOrder::Free(_)) {
        return Ok(Some(Chances::new(mixture.shares().to_vec(), 0.0)));
    }
    if mixture.rules_out(orderings) {
        return Ok(None);
    }
    by_chains(mixture, &order).map_or_else(|| by_plan(mixture, &order), Ok).map(Some)
}

fn by_chains(mixture: &dyn Mixture, order: &PartialOrder) -> Option<Chances> {
    let items = Some(order.items()).filter(|items| items.len() <= FEW_ITEMS)?;
    let chains = DynamicProgramme::new(order).ok()?.extensions(FEW_ORDERS)?;
    let columns: Vec<Arc<[f32]>> = items.iter().map(|&item| mixture.column(item)).collect();
    let of_chain = |chain: &Vec<usize>| chain_probabilities(&chain.iter().map(|&at| &*columns[at]).collect::<Vec<_>>());
    let mut sum = chains.iter().map(of_chain).reduce(|mut sum, more| {
        sum.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
        sum
    })?;
    sum.iter_mut().zip(mixture.shares()).for_each(|(chance, share)| *chance *= share);
    Some(Chances::new(sum, 0.0)).filter(|chances| chances.total > SINGLE_PRECISION_FLOOR)
}

fn by_plan(mixture: &dyn Mixture, order: &PartialOrder) -> Result<Chances, EstimatorError> {
    let items = order.items();
    let plan = Plan::new(order)?;
    let count = mixture.components();
    let work = (items.len() + plan.cost()).saturating_mul(count);
    if work > MAX_WORK {
        return Err(EstimatorError::TooMuchWork(format!(
            "these events on {} items are too much to sum over {count} components; name fewer items, or fewer ties",
            items.len()
        )));
    }
    let tile_size = (CELLS_PER_TILE / items.len()).clamp(MIN_TILE, MAX_TILE);
    let tile = |tile: usize| -> Vec<f64> {
        let components = tile * tile_size..count.min((tile + 1) * tile_size);
        let mut rows = vec![0.0; components.len() * items.len()];
        for (at, &item) in items.iter().enumerate() {
            let column = mixture.log_weights(item, components.clone());
            rows[at..].iter_mut().step_by(items.len()).zip(column).for_each(|(cell, weight)| *cell = weight.into());
        }
        let rows = rows.chunks(items.len()).zip(&mixture.shares()[components]);
        rows.map(|(row, &share)| plan.log_probability(row) + f64::from(share).ln()).collect()
    };
    let tiles = 0..count.div_ceil(tile_size);
    let logs: Vec<f64> = if work < PARALLEL_WORK {
        tiles.flat_map(tile).collect()
    } else {
        tiles.into_par_iter().flat_map_iter(tile).collect()
    };
    let top = logs.iter().copied().fold(f64::MIN, f64::max);
    Ok(Chances::new(logs.iter().map(|log| (log - top).exp() as f32).collect(), top))
}
