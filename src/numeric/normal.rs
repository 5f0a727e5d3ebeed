//! The standard normal distribution in double precision.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

pub fn cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x * FRAC_1_SQRT_2)
}

pub fn pdf(x: f64) -> f64 {
    (-0.5 * x * x).exp() / (2.0 * PI).sqrt()
}

/// The mass between `low` and `high`, taken in the nearer tail so that it keeps its digits.
pub fn mass(low: f64, high: f64) -> f64 {
    if low > 0.0 { cdf(-low) - cdf(-high) } else { cdf(high) - cdf(low) }.max(0.0)
}

/// The inverse of `cdf` by Acklam's rational approximation, good to 1.2e-9 of its value.
pub fn quantile(p: f64) -> f64 {
    const CENTRE: [&[f64]; 2] = [
        &[
            -39.69683028665376,
            220.9460984245205,
            -275.9285104469687,
            138.357751867269,
            -30.66479806614716,
            2.506628277459239,
        ],
        &[-54.47609879822406, 161.5858368580409, -155.6989798598866, 66.80131188771972, -13.28068155288572, 1.0],
    ];
    const TAIL: [&[f64]; 2] = [
        &[
            -7.784894002430293e-3,
            -0.3223964580411365,
            -2.400758277161838,
            -2.549732539343734,
            4.374664141464968,
            2.938163982698783,
        ],
        &[7.784695709041462e-3, 0.3224671290700398, 2.445134137142996, 3.754408661907416, 1.0],
    ];
    let horner = |terms: &[f64], x: f64| terms.iter().fold(0.0, |sum, term| sum * x + term);
    let ratio = |[above, below]: [&[f64]; 2], x: f64| horner(above, x) / horner(below, x);
    let tail = p.min(1.0 - p);
    let centred = p - 0.5;
    if tail <= 0.0 {
        f64::INFINITY.copysign(centred)
    } else if tail < 0.02425 {
        ratio(TAIL, (-2.0 * tail.ln()).sqrt()).copysign(centred)
    } else {
        centred * ratio(CENTRE, centred * centred)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn quantile_inverts_cdf() {
        assert_close(cdf(1.959963984540054), 0.975, 1e-15);
        for step in -60..=50 {
            let x = f64::from(step) / 10.0;
            assert_close(quantile(cdf(x)), x, 1e-8);
        }
        assert_eq!([quantile(0.0), quantile(1.0)], [f64::NEG_INFINITY, f64::INFINITY]);
    }

    #[test]
    fn far_mass_keeps_its_digits() {
        assert_close(mass(10.0, f64::INFINITY) / 7.619853024160526e-24, 1.0, 1e-12);
    }
}
