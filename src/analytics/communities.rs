//! Communities of a small weighted graph, by the Louvain method.

use std::cmp::Reverse;

use nalgebra::DMatrix;

use crate::numeric::Random;

const RESTARTS: u64 = 16;

/// Each node's community, numbered from the largest, and their modularity. `weights` is symmetric.
pub fn detect(weights: &DMatrix<f64>, seed: u64) -> (Vec<usize>, f64) {
    let mut best = ((0..weights.nrows()).collect::<Vec<_>>(), 0.0);
    if weights.sum() > 0.0 {
        let shares = weights / weights.sum();
        best.1 = f64::MIN;
        for restart in 0..RESTARTS {
            let found = louvain(shares.clone(), &mut Random::keyed(&[seed, restart]));
            if found.1 > best.1 + 1e-12 {
                best = found;
            }
        }
    }
    (numbered_by_size(&best.0), best.1)
}

/// `shares` sum to 1.
fn louvain(mut shares: DMatrix<f64>, random: &mut Random) -> (Vec<usize>, f64) {
    let mut communities: Vec<usize> = (0..shares.nrows()).collect();
    loop {
        let merged = numbered_by_size(&move_nodes(&shares, random));
        let count = merged.iter().max().map_or(0, |last| last + 1);
        if count == merged.len() {
            return (communities, shares.trace() - shares.column_sum().norm_squared());
        }
        communities.iter_mut().for_each(|community| *community = merged[*community]);
        let mut coarse = DMatrix::zeros(count, count);
        for (a, &own) in merged.iter().enumerate() {
            merged.iter().enumerate().for_each(|(b, &other)| coarse[(own, other)] += shares[(a, b)]);
        }
        shares = coarse;
    }
}

/// Moves one node at a time to the neighbouring community that raises the modularity most, until none does.
fn move_nodes(shares: &DMatrix<f64>, random: &mut Random) -> Vec<usize> {
    let n = shares.nrows();
    let degrees = shares.column_sum();
    let mut communities = (0..n).collect::<Vec<_>>();
    let mut totals = degrees.clone();
    let mut order = communities.clone();
    let mut moved = true;
    random.shuffle(&mut order);
    while std::mem::take(&mut moved) {
        for &node in &order {
            let home = communities[node];
            let mut links = vec![0.0; n];
            (0..n).filter(|&other| other != node).for_each(|other| links[communities[other]] += shares[(other, node)]);
            totals[home] -= degrees[node];
            let gain = |community: usize| links[community] - degrees[node] * totals[community];
            let neighbours = (0..n).filter(|&community| links[community] > 0.0);
            let chosen = neighbours.fold(home, |best, next| if gain(next) > gain(best) + 1e-12 { next } else { best });
            totals[chosen] += degrees[node];
            communities[node] = chosen;
            moved |= chosen != home;
        }
    }
    communities
}

/// Of equal communities, the one with the earliest node comes first.
fn numbered_by_size(labels: &[usize]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..labels.len()).collect();
    order.sort_by_cached_key(|&label| {
        (Reverse(labels.iter().filter(|&&own| own == label).count()), labels.iter().position(|&own| own == label))
    });
    let mut numbers = vec![0; labels.len()];
    order.into_iter().enumerate().for_each(|(number, label)| numbers[label] = number);
    labels.iter().map(|&label| numbers[label]).collect()
}
