//! Items in order of strength, with how well the data knows it.
//!
//! An item's chance cᵢ is the mean of p(i > j) over the others of its group. An error δ in the strengths moves it by
//!
//! ```text
//! mean over j of  1.71 · p(i > j) · p(j > i) · (δᵢ − δⱼ) / √2
//! ```
//!
//! and δ has the covariance of the strengths' posterior. Intervals and ranks are taken in Φ⁻¹(c), which is nearer
//! normal.

use std::cmp::Reverse;
use std::f64::consts::FRAC_1_SQRT_2;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::pairwise::{Columns, Pairwise};
use crate::estimator::adaptive::{LOGISTIC, Mixture, Taste};
use crate::numeric::dense::eigen;
use crate::numeric::{Random, normal};

/// Of each tail outside a 95% interval.
const TAIL: f64 = 0.025;
const RANK_DRAWS: usize = 2000;
/// The others against whom the mixture's own sampling error is measured.
const MAX_PROBED: usize = 8;

#[derive(Debug, PartialEq)]
pub struct Standing {
    pub chance: f64,
    /// 95%.
    pub interval: [f64; 2],
    /// From 1, within the group.
    pub rank: usize,
    /// The best and the worst rank of the central 95%.
    pub ranks: [usize; 2],
}

#[derive(Debug, PartialEq)]
pub struct Entry {
    pub item: u32,
    /// Items of one group have met, perhaps through others. 0 is the largest.
    pub group: usize,
    /// `None` for an item that is alone in its group.
    pub standing: Option<Standing>,
}

/// Group after group, and the best first in each.
pub fn leaderboard(mixture: &dyn Mixture, taste: &Taste, items: &[u32]) -> Vec<Entry> {
    let component = |item: &u32| taste.totals.components[*item as usize];
    let mut sorted = items.to_vec();
    sorted.sort_by_key(component);
    let mut groups: Vec<&[u32]> = sorted.chunk_by(|a, b| component(a) == component(b)).collect();
    let evidence =
        |group: &[u32]| group.iter().map(|&item| u64::from(taste.totals.comparisons[item as usize])).sum::<u64>();
    groups.sort_by_cached_key(|group| Reverse((group.len(), evidence(group))));
    let entries = |(group, items): (usize, &[u32])| -> Vec<Entry> {
        if let [item] = *items {
            return vec![Entry { item, group, standing: None }];
        }
        let mut standings: Vec<_> = standings(mixture, taste, items).into_iter().zip(items).collect();
        standings.sort_by_key(|own| own.0.rank);
        standings.into_iter().map(|(standing, &item)| Entry { item, group, standing: Some(standing) }).collect()
    };
    groups.into_iter().enumerate().flat_map(entries).collect()
}

fn probit(chance: f64) -> f64 {
    normal::quantile(chance.clamp(1e-9, 1.0 - 1e-9))
}

/// Of two or more items that have met, in their order.
fn standings(mixture: &dyn Mixture, taste: &Taste, items: &[u32]) -> Vec<Standing> {
    let pairwise = Pairwise::new(mixture, items);
    let n = items.len();
    let chances: Vec<f64> =
        pairwise.means.iter().map(|mean| ((mean * n as f64 - 0.5) / (n - 1) as f64).clamp(0.0, 1.0)).collect();
    let probits = DVector::from_iterator(n, chances.iter().map(|&chance| probit(chance)));

    let slope = |i: usize, j: usize| {
        f64::from(LOGISTIC) * pairwise.matrix[(i, j)] * pairwise.matrix[(j, i)] * FRAC_1_SQRT_2 / (n - 1) as f64
    };
    let own_slope = |i: usize| (0..n).filter(|&j| j != i).map(|j| slope(i, j)).sum::<f64>();
    let jacobian =
        DMatrix::from_fn(n, n, |i, j| if i == j { own_slope(i) } else { -slope(i, j) } / normal::pdf(probits[i]));
    let columns: Vec<f64> = items.par_iter().flat_map_iter(|&item| taste.precision.covariances(item, items)).collect();
    let mut covariance = &jacobian * DMatrix::from_vec(n, n, columns) * jacobian.transpose();
    for (at, variance) in sampling_variances(mixture, items).into_iter().enumerate() {
        covariance[(at, at)] += variance / normal::pdf(probits[at]).powi(2);
    }

    let ranks = rank_ranges(&probits, &covariance);
    let standing = |(at, rank): (usize, usize)| {
        let reach = normal::quantile(1.0 - TAIL) * covariance[(at, at)].max(0.0).sqrt();
        let (chance, [low, high]) = (chances[at], [-reach, reach].map(|end| normal::cdf(probits[at] + end)));
        Standing {
            chance,
            interval: [low.min(chance), high.max(chance)],
            rank,
            ranks: [ranks[at][0].min(rank), ranks[at][1].max(rank)],
        }
    };
    ranks_of(&chances).into_iter().enumerate().map(standing).collect()
}

/// What each item's chance owes to the luck of the mixture's draws.
fn sampling_variances(mixture: &dyn Mixture, items: &[u32]) -> Vec<f64> {
    let columns = Columns::new(mixture, items);
    let variance = |i: usize| {
        let others: Vec<usize> =
            (0..items.len()).filter(|&j| j != i).step_by(items.len().div_ceil(MAX_PROBED)).collect();
        let mut chances = vec![0.0; mixture.components()];
        for &j in &others {
            chances.iter_mut().zip(columns.chances([i, j])).for_each(|(mean, own)| *mean += own / others.len() as f32);
        }
        let mean = columns.mean(&chances);
        chances
            .iter()
            .zip(columns.shares)
            .map(|(&own, &share)| (f64::from(share) * (f64::from(own) - mean)).powi(2))
            .sum::<f64>()
    };
    (0..items.len()).into_par_iter().map(variance).collect()
}

/// 1 for the highest value. Ties go to the lower position.
fn ranks_of(values: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    let mut ranks = vec![0; values.len()];
    order.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
    order.into_iter().zip(1..).for_each(|(at, rank)| ranks[at] = rank);
    ranks
}

/// The central 95% of each rank, over seeded draws from a normal distribution.
fn rank_ranges(means: &DVector<f64>, covariance: &DMatrix<f64>) -> Vec<[usize; 2]> {
    let ((variances, axes), mut random) = (eigen((covariance + covariance.transpose()) / 2.0), Random::keyed(&[7]));
    let mut drawn = vec![Vec::with_capacity(RANK_DRAWS); means.len()];
    for _ in 0..RANK_DRAWS {
        let noise = DVector::from_fn(means.len(), |axis, _| variances[axis].max(0.0).sqrt() * random.normal());
        drawn.iter_mut().zip(ranks_of((means + &axes * noise).as_slice())).for_each(|(own, rank)| own.push(rank));
    }
    let outside = (TAIL * RANK_DRAWS as f64) as usize;
    let range = |mut own: Vec<usize>| {
        own.sort_unstable();
        [own[outside], own[RANK_DRAWS - 1 - outside]]
    };
    drawn.into_iter().map(range).collect()
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::dataset::DatasetBuilder;
    use crate::estimator::adaptive::{AdaptiveSettings, OrderingModel};
    use crate::progress::Silent;

    /// How a generated league is played.
    struct League {
        players: u32,
        games: usize,
        /// The games are shared out among so many users.
        users: usize,
        /// How far apart in strength order two opponents may be.
        reach: usize,
    }

    /// How many intervals hold the true chance, and how many ranges the true rank.
    fn covered(league: &League, seed: u64) -> [usize; 2] {
        let mut random = Random::keyed(&[seed]);
        let mut builder = DatasetBuilder::default();
        let n = league.players as usize;
        let items: Vec<u32> = (0..n).map(|item| builder.item(&format!("{item:03}"))).collect();
        let mut strengths: Vec<f64> = (0..n).map(|_| random.normal()).collect();
        strengths.sort_by(|a, b| b.total_cmp(a));
        let wins = |a: usize, b: usize| 1.0 / (1.0 + (strengths[b] - strengths[a]).exp());
        let mut played = 0;
        while played < league.games {
            let (a, b) = (random.below(n), random.below(n));
            if (1..=league.reach).contains(&a.abs_diff(b)) {
                let user = builder.any_user(&(played % league.users).to_string());
                let pair = if random.uniform() < wins(a, b) { [a, b] } else { [b, a] };
                builder.add_comparison(user, &pair.map(|item| vec![item as u32]));
                played += 1;
            }
        }
        let orders =
            OrderingModel::fit(&Arc::new(builder.build().0), &AdaptiveSettings::default(), &Silent).unwrap().unwrap();
        let mut covered = [0; 2];
        for entry in leaderboard(&orders.mixture(&orders.population, None).unwrap(), &orders.taste, &items) {
            let (item, Standing { interval: [low, high], ranks: [best, worst], .. }) =
                (entry.item as usize, entry.standing.unwrap());
            let truth =
                (0..n).filter(|&other| other != item).map(|other| wins(item, other)).sum::<f64>() / (n - 1) as f64;
            covered[0] += usize::from((low..=high).contains(&truth));
            covered[1] += usize::from((best..=worst).contains(&(item + 1)));
        }
        covered
    }

    #[test]
    fn intervals_cover_known_strengths_about_95_times_in_100() {
        for users in [600, 20, 1] {
            let league = League { players: 20, games: 600, users, reach: 20 };
            let [chances, ranks] =
                (0..10).map(|seed| covered(&league, seed)).fold([0; 2], |sum, own| [sum[0] + own[0], sum[1] + own[1]]);
            assert!((180..=198).contains(&chances) && ranks >= 180, "{users} users: {chances} and {ranks} of 200");
        }
    }

    #[test]
    #[ignore = "a measurement, which takes a minute"]
    fn intervals_cover_known_strengths_in_leagues_of_many_shapes() {
        let shapes = [(5, 200, 5), (20, 200, 20), (20, 2000, 20), (20, 20_000, 20), (20, 3000, 3), (100, 3000, 100)];
        for (players, games, reach) in shapes {
            for users in [games, 50, 1] {
                let league = League { players, games, users, reach };
                let runs = 400 / players as usize;
                let share = (0..runs).map(|seed| covered(&league, seed as u64)[0]).sum::<usize>() as f64 / 400.0;
                println!("{players} players, {games} games, {users} users, reach {reach}: {share}");
                // Where only near neighbours meet, the prior draws the ends of the ladder in.
                let least = if reach < players as usize { 0.8 } else { 0.9 };
                assert!((least..=0.99).contains(&share));
            }
        }
    }
}
