//! The moments of normal variables that are known to lie in intervals.

use super::simd::{LANES, Lanes, kernel};

/// Narrower than this, in deviations, the exact formula cancels and the density is all but linear.
const NARROW: f32 = 0.1;

/// The upper tail's mass over the density, for x ≥ 0: a least-squares fit, good to 2e-7 of its value.
#[inline(always)]
fn mills_ratio<V: Lanes>(x: V) -> V {
    let t = V::splat(4.0) / (x + V::splat(4.0));
    t * t.polynomial([
        0.050_327_82,
        -0.205_776_07,
        0.244_798_35,
        -0.084_196_06,
        0.162_127_02,
        0.147_080_17,
        0.204_675_82,
        0.234_274_58,
        0.250_002_53,
        0.249_999_99,
    ])
}

/// The mean and variance of a standard normal variable between `low` and `high`.
#[inline(always)]
fn standard<V: Lanes>(low: V, high: V) -> (V, V) {
    let zero = V::zero();
    let half = V::splat(0.5);
    let one = V::splat(1.0);
    // Mirror the interval so that `near` is the end with the greater density, and measure everything in that density.
    let middle = (low + high) * half;
    let width = high - low;
    let near = low.max(zero - high);
    let far = high.max(zero - low);
    let fall = ((near - far) * (near + far) * half).exp();
    let tail = mills_ratio(near.max(zero - near));
    let whole = (near * near * half).exp() * V::splat(2.506_628_3);
    let per_mass = one / (near.if_below(zero, whole - tail, tail) - fall * mills_ratio(far));
    let shift = (one - fall) * per_mass;
    let variance = (near - far * fall).mul_add(per_mass, one - shift * shift);

    let flat_variance = width * width * V::splat(1.0 / 12.0);
    let mean =
        width.if_below(V::splat(NARROW), middle - middle * flat_variance, middle.if_below(zero, zero - shift, shift));
    (mean, width.if_below(V::splat(NARROW), flat_variance, variance.max(zero).min(one)))
}

kernel! {
    /// Replaces each of `means` by the mean of a normal variable around it that lies in its interval,
    /// and returns the variances.
    pub fn confine<V>(low: &[f32], high: &[f32], deviation: f32, means: &mut [f32]) -> Vec<f32> {
        let mut variances = vec![0.0; means.len()];
        let scale = V::splat(deviation);
        let per_scale = V::splat(deviation.recip());
        let bounds = low.chunks(LANES).zip(high.chunks(LANES));
        for ((means, variances), (low, high)) in means.chunks_mut(LANES).zip(variances.chunks_mut(LANES)).zip(bounds) {
            let centre = V::padded(means);
            let low = V::padded(low);
            let high = V::padded(high);
            let (shift, variance) = standard((low - centre) * per_scale, (high - centre) * per_scale);
            shift.mul_add(scale, centre).max(low).min(high).put_clipped(means);
            (variance * scale * scale).put_clipped(variances);
        }
        variances
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::normal;
    use crate::numeric::simd::twins::on_each;
    use crate::testing::assert_close;

    #[test]
    fn moments_agree_with_the_double_precision_formula() {
        let ends = [-8.0f32, -2.0, -0.5, -0.47, 0.0, 1e-4, 0.08, 1.5, 4.0, 8.0];
        let pairs =
            ends.iter().flat_map(|&low| ends.iter().filter(move |&&high| high > low).map(move |&high| (low, high)));
        let (low, high): (Vec<f32>, Vec<f32>) = pairs.unzip();
        on_each(|| {
            for centre in [-3.0, 0.0, 0.7, 5.0] {
                let mut means = vec![centre; low.len()];
                let variances = confine(&low, &high, 0.7, &mut means);
                for at in 0..low.len() {
                    let [a, b] = [low[at], high[at]].map(|end| f64::from(end - centre) / 0.7);
                    let shift = (normal::pdf(a) - normal::pdf(b)) / normal::mass(a, b);
                    let variance = 1.0 + (a * normal::pdf(a) - b * normal::pdf(b)) / normal::mass(a, b) - shift * shift;
                    assert_close(means[at].into(), f64::from(centre) + 0.7 * shift, 1e-4);
                    assert_close(variances[at].into(), 0.49 * variance, 1e-3);
                }
            }
        });
    }

    #[test]
    fn empty_and_distant_intervals_stay_finite() {
        on_each(|| {
            let mut means = [0.0, -500.0, 0.0];
            let variances = confine(&[1.0, 2.0, -8.0], &[1.0, 8.0, 8.0], 0.01, &mut means);
            assert!(means.iter().zip([1.0, 2.0, 0.0]).all(|(a, b)| (a - b).abs() < 1e-2), "{means:?}");
            assert!(variances.iter().all(|variance| (0.0..=1e-4).contains(variance)), "{variances:?}");
        });
    }
}
