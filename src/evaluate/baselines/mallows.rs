//! Mallows's model, p(π) ∝ q^T(π, centre), fitted to tied, incomplete rankings by maximum likelihood.

/// The smallest q, which keeps unanimous data from ruling out everything else.
const MIN_SPREAD: f64 = 1e-3;
const SEARCH_STEPS: usize = 24;

/// Every permutation of a few items, best first.
pub struct Permutations(pub Vec<Vec<u32>>);

impl Permutations {
    pub fn new(n: u32) -> Self {
        let mut orders = vec![Vec::new()];
        for _ in 0..n {
            let longer = |order: &Vec<u32>| -> Vec<_> {
                (0..n).filter(|item| !order.contains(item)).map(|item| [order, &[item][..]].concat()).collect()
            };
            orders = orders.iter().flat_map(longer).collect();
        }
        Self(orders)
    }

    /// The positions of those that agree with tie groups.
    pub fn admitted_by(&self, groups: &[Vec<u32>]) -> Vec<usize> {
        let level = |item| groups.iter().position(|group| group.contains(item));
        (0..self.0.len()).filter(|&at| self.0[at].iter().filter_map(level).is_sorted()).collect()
    }

    fn distances_from(&self, centre: &[u32]) -> Vec<usize> {
        let distance = |order: &Vec<u32>| {
            let places: Vec<_> = order.iter().map(|item| centre.iter().position(|other| other == item)).collect();
            (0..places.len()).map(|at| places[..at].iter().filter(|&&earlier| earlier > places[at]).count()).sum()
        };
        self.0.iter().map(distance).collect()
    }
}

/// The probability of each permutation. `observed` holds each distinct ranking's admitted ones and its count.
pub fn fit(permutations: &Permutations, observed: &[(&[usize], f64)]) -> Vec<f64> {
    let around = |centre: &Vec<u32>| {
        let distances = permutations.distances_from(centre);
        let model = |spread: f64| -> Vec<f64> {
            let weights: Vec<f64> = distances.iter().map(|&distance| spread.powi(distance as i32)).collect();
            let total: f64 = weights.iter().sum();
            weights.iter().map(|weight| weight / total).collect()
        };
        let likelihood = |spread: f64| -> f64 {
            let model = model(spread);
            observed
                .iter()
                .map(|(admitted, count)| count * admitted.iter().map(|&at| model[at]).sum::<f64>().ln())
                .sum()
        };
        let spread = peak(likelihood, MIN_SPREAD, 1.0);
        (likelihood(spread), model(spread))
    };
    permutations.0.iter().map(around).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1).unwrap_or_default()
}

/// Golden-section search.
fn peak(height: impl Fn(f64) -> f64, mut near: f64, mut far: f64) -> f64 {
    let section = |from: f64, to: f64| from + (to - from) * (3.0 - 5f64.sqrt()) / 2.0;
    let mut best = section(near, far);
    let mut best_height = height(best);
    for _ in 0..SEARCH_STEPS {
        let probe = section(best, far);
        let probe_height = height(probe);
        if probe_height > best_height {
            (near, best, best_height) = (best, probe, probe_height);
        } else {
            (near, far) = (probe, near);
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn a_mallows_model_is_recovered_from_first_choices_alone() {
        // With the centre 2 > 0 > 1 and q = ½, the items come first in the ratio 4 : 2 : 1.
        let permutations = Permutations::new(3);
        let firsts = [(2, [0, 1]), (0, [1, 2]), (1, [0, 2])];
        let admitted = firsts.map(|(first, others)| permutations.admitted_by(&[vec![first], others.to_vec()]));
        let model = fit(&permutations, &[(&admitted[0], 4.0), (&admitted[1], 2.0), (&admitted[2], 1.0)]);
        for (order, weight) in [([2, 0, 1], 1.0), ([0, 2, 1], 0.5), ([1, 0, 2], 0.125)] {
            let at = permutations.0.iter().position(|other| *other == order).unwrap();
            assert_close(model[at], weight / 2.625, 1e-4);
        }
    }
}
