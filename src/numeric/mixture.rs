//! Kernels over the components of a mixture.

use super::simd::{LANES, kernel};

kernel! {
    /// For each component, the Plackett-Luce probability that the `columns` of log weights come in their order.
    /// Results near or under 1e-30 have lost their digits.
    pub fn chain_probabilities<V>(columns: &[&[f32]]) -> Vec<f32> {
        let mut probabilities = vec![0.0; columns[0].len()];
        let one = V::splat(1.0);
        for (block, out) in probabilities.chunks_mut(LANES).enumerate() {
            // `odds` is the weight of all later items over the weight of this one.
            let (mut odds, mut product) = (V::zero(), one);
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

#[cfg(test)]
mod tests {
    use super::*;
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
}
