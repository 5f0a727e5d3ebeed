//! Learns the bandwidth from the likelihood of users' orders under the completions of all the other users.

use std::ops::Range;

use rayon::prelude::*;

use super::completions::Completions;
use super::margins::Columns;
use crate::dataset::Dataset;
use crate::numeric::Random;
use crate::numeric::mixture::{chain_log_probabilities, log_total};

/// For data whose orders are too short to tell, such as games. The kernel then gives a pair the logistic chance that
/// the fit assumed.
pub const DEFAULT: f64 = 0.85;
const WIDER: f64 = 0.95;
const NARROWER: [f64; 9] = [0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.05, 0.02];
/// A narrower kernel follows the users more closely, and is worth this share of the log-likelihood.
const MAX_LOSS: f64 = 0.01;
/// How far a measured loss may plausibly be from the true one.
const STANDARD_ERRORS: f64 = 2.0;
/// The factors have seen the held-out users, which favours a narrow kernel where users are few. With this many, one
/// more standard error is asked for.
const FEW_USERS: f64 = 20.0;
const MAX_HELD_OUT: usize = 300;
const MIN_HELD_OUT: usize = 3;
/// A user with fewer items than this is not held out.
const MIN_OWN_ITEMS: usize = 3;
/// A shorter order is filled up from its completion, since a few items look the same at any bandwidth.
const MIN_LENGTH: usize = 8;
/// Bounds the work for one candidate bandwidth: the orders' items times the completions.
const MAX_WORK: usize = 60_000_000;

/// One user's order.
pub struct HeldOut {
    /// Positions among the raked items, best first.
    order: Vec<usize>,
    /// The user's own completions, which take no part in predicting it.
    own: Range<usize>,
}

/// Evenly spaced users, each with one item from each of their tie groups.
pub fn held_out(
    data: &Dataset,
    users: &[u32],
    items: &[u32],
    completions: &Completions,
    unsmoothed: &Columns,
) -> Vec<HeldOut> {
    let eligible: Vec<usize> =
        (0..users.len()).filter(|&at| data.row(users[at]).items.len() >= MIN_OWN_ITEMS).collect();
    let mut held_out = Vec::new();
    let mut work = 0;
    for &user in eligible.iter().step_by(eligible.len().div_ceil(MAX_HELD_OUT).max(1)) {
        let row = data.row(users[user]);
        let mut shuffled: Vec<usize> = (0..items.len()).collect();
        Random::keyed(&[9, user as u64]).shuffle(&mut shuffled);
        let mut levels = Vec::new();
        let mut order = Vec::new();
        let mut others = Vec::new();
        for at in shuffled {
            match row.level_of(items[at]) {
                Some(level) if !levels.contains(&level) => {
                    levels.push(level);
                    order.push(at);
                }
                _ => others.push(at),
            }
        }
        let missing = MIN_LENGTH.saturating_sub(order.len());
        order.extend(others.into_iter().take(missing));
        let own = completions.of_user(user);
        order.sort_by(|&a, &b| unsmoothed.of(b)[own.start].total_cmp(&unsmoothed.of(a)[own.start]));
        work += order.len() * completions.len();
        held_out.push(HeldOut { order, own });
    }
    held_out.into_iter().step_by(work.div_ceil(MAX_WORK).max(1)).collect()
}

fn log_likelihood(held_out: &HeldOut, columns: &Columns) -> f64 {
    let chain: Vec<&[f32]> = held_out.order.iter().map(|&at| columns.of(at)).collect();
    let mut logs = chain_log_probabilities(&chain);
    logs.drain(held_out.own.clone());
    log_total(&logs) - (logs.len() as f64).ln()
}

/// What `narrower` loses against `wider` in mean log-likelihood: the least and the most that is plausible.
fn loss(wider: &[f64], narrower: &[f64]) -> [f64; 2] {
    let count = wider.len() as f64;
    let losses: Vec<f64> = wider.iter().zip(narrower).map(|(wide, narrow)| wide - narrow).collect();
    let mean = losses.iter().sum::<f64>() / count;
    let variance = losses.iter().map(|loss| (loss - mean).powi(2)).sum::<f64>() / (count - 1.0);
    let doubt = (STANDARD_ERRORS + FEW_USERS / count) * (variance / count).sqrt();
    [mean - doubt, mean + doubt]
}

/// Narrows the bandwidth from the default for as long as it surely loses little against every wider one, or widens it
/// if the default is surely worse. With few users little is sure, so their answers stay smoothed.
pub fn learn(held_out: &[HeldOut], columns_at: impl Fn(f64) -> Columns) -> f64 {
    if held_out.len() < MIN_HELD_OUT {
        return DEFAULT;
    }
    let likelihoods = |bandwidth: f64| -> Vec<f64> {
        let columns = columns_at(bandwidth);
        held_out.par_iter().map(|user| log_likelihood(user, &columns)).collect()
    };
    let little = |logs: &[f64]| -MAX_LOSS * logs.iter().sum::<f64>() / logs.len() as f64;
    let mut chosen = DEFAULT;
    let mut tried = vec![likelihoods(DEFAULT)];
    for bandwidth in NARROWER {
        let logs = likelihoods(bandwidth);
        if tried.iter().any(|wider| loss(wider, &logs)[1] > little(wider)) {
            break;
        }
        chosen = bandwidth;
        tried.push(logs);
    }
    if chosen == DEFAULT && loss(&likelihoods(WIDER), &tried[0])[0] > 0.0 { WIDER } else { chosen }
}
