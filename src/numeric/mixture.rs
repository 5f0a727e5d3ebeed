//! SIMD routines over the components of a mixture.

use super::gather::total;
use super::simd::{LANES, kernel};

/// A chain's product is moved into its logarithm after this many items, before it can overflow.
const ITEMS_PER_LOG: usize = 8;

kernel! {
    /// For each component, the Plackett-Luce probability that the `columns` of log weights come in their order.
    /// Results near or under 1e-30 have lost their digits.
    pub fn chain_probabilities<V>(columns: &[&[f32]]) -> Vec<f32> {
        let mut probabilities = vec![0.0; columns[0].len()];
        let one = V::splat(1.0);
        for (block, out) in probabilities.chunks_mut(LANES).enumerate() {
            // `odds` is the weight of all later items over the weight of this one.
            let mut odds = V::zero();
            let mut product = one;
            for pair in columns.windows(2).rev() {
                let ratio = (V::padded(&pair[1][block * LANES..]) - V::padded(&pair[0][block * LANES..])).exp();
                odds = (ratio * (odds + one)).min(V::splat(1e30));
                product = (product * (odds + one)).min(V::splat(1e35));
            }
            (one / product).put_clipped(out);
        }
        probabilities
    }
}

kernel! {
    /// The logarithms of `chain_probabilities`, for chains of any length. Eight items together count for no less than
    /// e⁻⁸⁰.
    pub fn chain_log_probabilities<V>(columns: &[&[f32]]) -> Vec<f32> {
        let mut logs = vec![0.0; columns[0].len()];
        let one = V::splat(1.0);
        for (block, out) in logs.chunks_mut(LANES).enumerate() {
            let mut odds = V::zero();
            let mut product = one;
            for (at, pair) in columns.windows(2).enumerate().rev() {
                let ratio = (V::padded(&pair[1][block * LANES..]) - V::padded(&pair[0][block * LANES..])).exp();
                odds = (ratio * (odds + one)).min(V::splat(1e30));
                product = (product * (odds + one)).min(V::splat(1e35));
                if at % ITEMS_PER_LOG == 0 {
                    for (log, factor) in out.iter_mut().zip(product.array()) {
                        *log -= factor.ln();
                    }
                    product = one;
                }
            }
        }
        logs
    }
}

kernel! {
    /// For each component, the log of the total weight of the `columns` of log weights.
    pub fn log_totals<V>(columns: &[&[f32]]) -> Vec<f32> {
        let mut logs = vec![0.0; columns[0].len()];
        for (block, out) in logs.chunks_mut(LANES).enumerate() {
            let mut top = V::splat(f32::MIN);
            for column in columns {
                top = top.max(V::padded(&column[block * LANES..]));
            }
            let mut sum = V::zero();
            for column in columns {
                sum = sum + (V::padded(&column[block * LANES..]) - top).exp();
            }
            for ((log, top), sum) in out.iter_mut().zip(top.array()).zip(sum.array()) {
                *log = top + sum.ln();
            }
        }
        logs
    }
}

kernel! {
    /// Multiplies each of `values` by exp(`factor` times its exponent). A power under e⁻⁴⁰ counts as that, since
    /// products of smaller ones would be subnormal and slow.
    pub fn scale_by_exp<V>(values: &mut [f32], exponents: &[f32], factor: f32) {
        for (values, exponents) in values.chunks_mut(LANES).zip(exponents.chunks(LANES)) {
            let power = (V::padded(exponents) * V::splat(factor)).max(V::splat(-40.0)).exp();
            (V::padded(values) * power).put_clipped(values);
        }
    }
}

kernel! {
    /// The means of `values` less `centre`, and of the squares of that, under `shares` that sum to 1.
    pub fn moments_about<V>(centre: f32, values: &[f32], shares: &[f32]) -> (f64, f64) {
        let mut first = V::zero();
        let mut second = V::zero();
        for (values, shares) in values.chunks(LANES).zip(shares.chunks(LANES)) {
            let apart = V::padded(values) - V::splat(centre);
            let weighted = apart * V::padded(shares);
            first = first + weighted;
            second = weighted.mul_add(apart, second);
        }
        (first.sum().into(), second.sum().into())
    }
}

/// eˣ for each of `logs`, with the floor of `scale_by_exp`.
pub fn exponentials(logs: &[f32]) -> Vec<f32> {
    let mut powers = vec![1.0; logs.len()];
    scale_by_exp(&mut powers, logs, 1.0);
    powers
}

/// Σ value · share, summed in double precision.
pub fn weighted_total(values: &[f32], shares: &[f32]) -> f64 {
    total(&values.iter().zip(shares).map(|(value, share)| value * share).collect::<Vec<_>>())
}

/// ln Σ eˣ.
pub fn log_total(logs: &[f32]) -> f64 {
    let top = logs.iter().copied().fold(f32::MIN, f32::max);
    let relative: Vec<f32> = logs.iter().map(|log| log - top).collect();
    f64::from(top) + total(&exponentials(&relative)).ln()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::logs::log_sum;
    use crate::numeric::simd::twins::{normals, on_each};
    use crate::testing::assert_close;

    #[test]
    fn chains_agree_with_the_formula() {
        let [a, b, c] = [1, 2, 3].map(|seed| normals(seed, 21).iter().map(|x| 6.0 * x).collect::<Vec<_>>());
        on_each(|| {
            for (at, &actual) in chain_probabilities(&[&a, &b, &c]).iter().enumerate() {
                let [a, b, c] = [&a, &b, &c].map(|column| f64::from(column[at]).exp());
                assert_close(f64::from(actual) / (a / (a + b + c) * b / (b + c)), 1.0, 3e-6);
            }
        });
    }

    #[test]
    fn the_logs_of_a_long_chain_and_of_its_totals_agree_with_the_formula() {
        let columns: Vec<Vec<f32>> = (0..60).map(|seed| normals(seed, 21)).collect();
        let columns: Vec<&[f32]> = columns.iter().map(Vec::as_slice).collect();
        on_each(|| {
            let chains = chain_log_probabilities(&columns);
            let totals = log_totals(&columns);
            for at in 0..21 {
                let logs: Vec<f64> = columns.iter().map(|column| column[at].into()).collect();
                let expected: f64 = (0..logs.len()).map(|place| logs[place] - log_sum(&logs[place..])).sum();
                assert_close(chains[at].into(), expected, 1e-3);
                assert_close(totals[at].into(), log_sum(&logs), 1e-5);
            }
            assert_close(log_total(&chains), log_sum(&chains.iter().map(|&log| log.into()).collect::<Vec<_>>()), 1e-4);
        });
    }

    #[test]
    fn moments_are_taken_under_the_shares() {
        on_each(|| assert_eq!(moments_about(1.0, &[0.0, 3.0, 9.0], &[0.5, 0.5, 0.0]), (0.5, 2.5)));
    }
}
