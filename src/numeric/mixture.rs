//! Kernels over the components of a mixture.

use super::gather::dot_lanes;
use super::simd::{LANES, kernel};
use super::small::{Matrix, Vector, add_outers, blend, three_sums};

/// Components lighter than this add nothing visible to the covariance.
const NEGLIGIBLE: f32 = 1e-3;

/// One Gaussian of a mixture whose components share a precision K.
pub struct Component<'a> {
    pub weight: f32,
    /// K times the centre.
    pub pull: &'a Vector,
    /// The centre's squared length under K.
    pub length: f32,
}

kernel! {
    /// The mean and covariance of a mixture after Gaussian evidence with the linear term `pull`.
    /// `covariance` is that of any one component after the evidence.
    pub fn condition<V>(components: &[Component], pull: &Vector, covariance: &Matrix) -> (Vector, Matrix) {
        let (mut means, mut shares) = (Vec::with_capacity(components.len()), Vec::with_capacity(components.len()));
        let mut both = [Vector::default(); 3];
        for three in components.chunks(3) {
            for (both, component) in both.iter_mut().zip(three) {
                *both = blend::<V>(pull, 1.0, component.pull, 1.0);
            }
            let found = three_sums::<V>(covariance, |at| [both[0][at], both[1][at], both[2][at]]);
            for ((mean, both), component) in found.iter().zip(&both).zip(three) {
                shares.push((dot_lanes::<V>(&both.0, &mean.0) - component.length) / 2.0);
                means.push(*mean);
            }
        }
        let best = shares.iter().copied().fold(f32::MIN, f32::max);
        for fits in shares.chunks_mut(LANES) {
            (V::padded(fits) - V::splat(best)).exp().put_clipped(fits);
        }
        shares.iter_mut().zip(components).for_each(|(share, component)| *share *= component.weight);
        let scale = shares.iter().sum::<f32>().recip();

        let (mut centre, mut spread) = (Vector::default(), *covariance);
        for (mean, share) in means.iter().zip(&shares) {
            centre = blend::<V>(mean, share * scale, &centre, 1.0);
        }
        let mut kept = 0;
        for (at, share) in shares.iter().enumerate() {
            let root = (share * scale).sqrt();
            means[kept] = blend::<V>(&means[at], root, &centre, -root);
            kept += usize::from(share * scale > NEGLIGIBLE);
        }
        add_outers(&mut spread, &means[..kept]);
        (centre, spread)
    }
}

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
    use crate::numeric::simd::twins::{normals, on_both};
    use crate::numeric::small::tests::{positive_definite, vector};
    use crate::numeric::small::{ZERO_MATRIX, inverse_of_sum, quadratic, times};
    use crate::testing::assert_close;

    #[test]
    fn chains_agree_with_the_formula() {
        let [a, b, c] = [1, 2, 3].map(|seed| normals(seed, 21).iter().map(|x| 6.0 * x).collect::<Vec<_>>());
        on_both(|| {
            for (at, &actual) in chain_probabilities(&[&a, &b, &c]).iter().enumerate() {
                let [a, b, c] = [&a, &b, &c].map(|column| f64::from(column[at]).exp());
                assert_close(f64::from(actual) / (a / (a + b + c) * b / (b + c)), 1.0, 3e-6);
            }
        });
    }

    #[test]
    fn with_no_evidence_a_mixture_keeps_its_moments() {
        on_both(|| {
            let (precision, centres, x) = (positive_definite(1), [vector(5), vector(6)], vector(7));
            let covariance = inverse_of_sum(0.0, &ZERO_MATRIX, &precision);
            let pulls = centres.map(|centre| times(&precision, &centre));
            let component =
                |at: usize, weight| Component { weight, pull: &pulls[at], length: pulls[at].dot(&centres[at]) };
            let (mean, spread) = condition(&[component(0, 1.0), component(1, 3.0)], &Vector::default(), &covariance);
            let [first, second] = centres.map(|centre| f64::from(centre.dot(&x)));
            assert_close(mean.dot(&x).into(), 0.25 * first + 0.75 * second, 1e-3);
            let added = quadratic(&spread, &x) - quadratic(&covariance, &x);
            assert_close(added.into(), 0.25 * 0.75 * (first - second).powi(2), 1e-2);
        });
    }
}
