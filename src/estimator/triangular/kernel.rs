//! The kernel 1 - T/h, the bandwidths that it accepts, and its normaliser C(h).

use super::cache::Cache;
use crate::estimator::EstimatorError;
use crate::numeric::logs::log_factorial;
use crate::ranking::kendall::pair_count;

/// The largest n with a table, which a truncated kernel's normaliser needs.
pub const MAX_TABLE_ITEMS: usize = 1000;
/// Up to this n a description lists every distance.
const MAX_LISTED_ITEMS: usize = 500;
const LISTED_DISTANCES: usize = 1000;

#[derive(Clone, Copy, Debug)]
pub struct Kernel {
    pub bandwidth: f64,
    /// N, the greatest distance.
    pub reach: f64,
    /// Whether some distances lie beyond the bandwidth and get no weight, so that the closed form fails.
    pub truncated: bool,
}

impl Kernel {
    pub fn new(n: usize, bandwidth: Option<f64>, signed: bool) -> Result<Self, EstimatorError> {
        let reach = pair_count(n);
        let bandwidth = bandwidth.unwrap_or(reach.max(1.0));
        if !(bandwidth.is_finite() && bandwidth > 0.0) {
            return Err(EstimatorError::Bandwidth(format!(
                "`bandwidth` must be a finite number above 0; leave it out for the default of {}",
                reach.max(1.0)
            )));
        }
        if signed && bandwidth <= reach / 2.0 {
            return Err(EstimatorError::Bandwidth(format!(
                "the signed kernel on {n} items has no positive total unless `bandwidth` is above N/2 = {}; \
                 raise it, or drop `signed` and name at most 8 items in `among`",
                reach / 2.0
            )));
        }
        Ok(Self { bandwidth, reach, truncated: !signed && bandwidth < reach })
    }

    pub fn height(&self, distance: usize) -> f64 {
        let height = (self.bandwidth - distance as f64) / self.bandwidth;
        if self.truncated { height.max(0.0) } else { height }
    }

    /// How many distances, from 0, a truncated kernel gives weight to.
    pub fn support(&self) -> usize {
        self.bandwidth.ceil() as usize
    }
}

/// `mantissa · UNIT^exponent`: the counts pass the range of a float at n = 171, and logarithms would cost digits.
#[derive(Clone, Copy, Debug, Default)]
struct Wide {
    mantissa: f64,
    exponent: i32,
}

impl Wide {
    /// 2⁵⁰⁰, by which scaling is exact.
    const UNIT: f64 = f64::from_bits((1023 + 500) << 52);

    /// The mantissa at an exponent that is at most one below its own.
    fn at(self, exponent: i32) -> f64 {
        match self.exponent - exponent {
            0 => self.mantissa,
            1 => self.mantissa * Self::UNIT,
            -1 => self.mantissa / Self::UNIT,
            _ => 0.0,
        }
    }

    fn log(self) -> f64 {
        self.mantissa.ln() + f64::from(self.exponent) * Self::UNIT.ln()
    }

    fn value(self) -> f64 {
        self.mantissa * Self::UNIT.powi(self.exponent)
    }
}

/// How many permutations lie at each distance from any one: the coefficients of G_n(z) in Proposition 1.
pub struct DistanceCounts {
    /// The counts are symmetric, and only in this rising half does a running sum keep its digits.
    lower_half: Vec<Wide>,
    reach: usize,
}

impl DistanceCounts {
    pub fn new(n: usize) -> Self {
        let one = Self { lower_half: vec![Wide { mantissa: 1.0, exponent: 0 }], reach: 0 };
        (2..=n).fold(one, |counts, items| counts.with_item(items))
    }

    /// Multiplies by 1 + z + … + z^(items - 1).
    fn with_item(&self, items: usize) -> Self {
        let reach = self.reach + items - 1;
        let mut window = Wide::default();
        let slide = |distance: usize| {
            let leaving = distance.checked_sub(items).map_or(0.0, |left| self.at(left).at(window.exponent));
            window.mantissa += self.at(distance).at(window.exponent) - leaving;
            if window.mantissa > Wide::UNIT {
                window = Wide { mantissa: window.mantissa / Wide::UNIT, exponent: window.exponent + 1 };
            }
            window
        };
        Self { lower_half: (0..=reach / 2).map(slide).collect(), reach }
    }

    fn at(&self, distance: usize) -> Wide {
        self.lower_half[distance.min(self.reach - distance)]
    }

    fn total(&self, kernel: &Kernel) -> Wide {
        let exponent = self.at((kernel.support() - 1).min(self.reach / 2)).exponent;
        let terms = (0..kernel.support()).map(|distance| self.at(distance).at(exponent) * kernel.height(distance));
        Wide { mantissa: terms.sum(), exponent }
    }

    /// C(h) of a truncated kernel.
    pub fn normaliser(&self, kernel: &Kernel) -> f64 {
        self.total(kernel).value()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct KernelDescription {
    pub n: usize,
    pub bandwidth: f64,
    pub signed: bool,
    /// C(h), unless it overflows.
    pub normaliser: Option<f64>,
    pub log_normaliser: f64,
    /// The weight of one permutation at each distance from 0. It underflows to 0 where C(h) overflows.
    pub weights: Vec<f64>,
    /// Whether `weights` stops before the greatest distance.
    pub weights_truncated: bool,
    /// The logarithm of the number of permutations at each distance. Empty if `weights_truncated`.
    pub log_counts: Vec<f64>,
}

/// The tables of the most recently used catalogue sizes.
#[derive(Default)]
pub struct KernelTables(Cache<usize, DistanceCounts, 16>);

impl KernelTables {
    /// Builds the table for `n` items, if there is one, so that no request waits for it.
    pub fn warm(&self, n: usize) {
        if n <= MAX_TABLE_ITEMS {
            self.table(n);
        }
    }

    pub fn is_built(&self, n: usize) -> bool {
        self.0.holds(&n)
    }

    fn table(&self, n: usize) -> std::sync::Arc<DistanceCounts> {
        self.0.get(n, || DistanceCounts::new(n))
    }

    pub fn describe(
        &self,
        n: usize,
        bandwidth: Option<f64>,
        signed: bool,
    ) -> Result<KernelDescription, EstimatorError> {
        let kernel = Kernel::new(n, bandwidth, signed)?;
        let (normaliser, log_normaliser) = self.normaliser(n, &kernel)?;
        let weights_truncated = n > MAX_LISTED_ITEMS;
        let (listed, log_counts) = if weights_truncated {
            (LISTED_DISTANCES, Vec::new())
        } else {
            let counts = self.table(n);
            (counts.reach + 1, (0..=counts.reach).map(|distance| counts.at(distance).log()).collect())
        };
        Ok(KernelDescription {
            n,
            bandwidth: kernel.bandwidth,
            signed,
            normaliser: normaliser.is_finite().then_some(normaliser),
            log_normaliser,
            // Adding zero turns an underflow to -0 into 0.
            weights: (0..listed).map(|distance| kernel.height(distance) / normaliser + 0.0).collect(),
            weights_truncated,
            log_counts,
        })
    }

    /// C(h), which may be infinite, and its logarithm.
    fn normaliser(&self, n: usize, kernel: &Kernel) -> Result<(f64, f64), EstimatorError> {
        if !kernel.truncated {
            let mean_height = (kernel.bandwidth - kernel.reach / 2.0) / kernel.bandwidth;
            // The product has overflowed well before its 200th factor.
            let value = (1..=n.min(200)).fold(mean_height, |product, factor| product * factor as f64);
            return Ok((value, log_factorial(n) + mean_height.ln()));
        }
        if n > MAX_TABLE_ITEMS {
            return Err(EstimatorError::Bandwidth(format!(
                "a `bandwidth` below N = {} needs a table, and tables stop at n = {MAX_TABLE_ITEMS}; \
                 raise it to N, lower `n`, or set `signed` with a bandwidth above N/2",
                kernel.reach
            )));
        }
        let total = self.table(n).total(kernel);
        Ok((total.value(), total.log()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::logs::log_sum;
    use crate::testing::assert_close;

    #[test]
    fn three_items_have_the_weights_of_the_papers_figure() {
        for (h, expected) in [(2.0, [0.5, 0.25, 0.0, 0.0]), (3.0, [1.0 / 3.0, 2.0 / 9.0, 1.0 / 9.0, 0.0])] {
            let weights = KernelTables::default().describe(3, Some(h), false).unwrap().weights;
            assert_eq!(weights.len(), 4);
            weights.iter().zip(expected).for_each(|(&weight, expected)| assert_close(weight, expected, 1e-15));
        }
    }

    #[test]
    fn the_table_for_500_items_is_right_in_its_tails_and_in_total() {
        let tables = KernelTables::default();
        let n = 500.0;
        let reach = 124_750;
        assert!(!tables.is_built(500));
        tables.warm(500);
        assert!(tables.is_built(500));
        let narrow = tables.describe(500, Some(2.0), false).unwrap();
        assert_eq!((narrow.normaliser, narrow.weights.len()), (Some(250.5), reach + 1));
        for (distance, count) in [1.0, n - 1.0, (n - 2.0) * (n + 1.0) / 2.0, n * (n * n - 7.0) / 6.0].iter().enumerate()
        {
            assert_close(narrow.log_counts[reach - distance], f64::ln(*count), 1e-12);
        }
        assert_close(log_sum(&narrow.log_counts), log_factorial(500), 1e-10);

        // Next to nothing lies beyond this bandwidth, so the table must meet the closed form.
        let [cut, signed] = [false, true].map(|signed| tables.describe(500, Some(100_000.0), signed).unwrap());
        assert_eq!(cut.normaliser, None);
        assert_close(cut.log_normaliser, signed.log_normaliser, 1e-10);
    }

    #[test]
    fn the_table_agrees_with_a_convolution_that_never_subtracts() {
        let mut counts = vec![1.0];
        for items in 2..=120 {
            let window = |end: usize| counts[(end + 1).saturating_sub(items)..counts.len().min(end + 1)].iter().sum();
            counts = (0..counts.len() + items - 1).map(window).collect::<Vec<f64>>();
        }
        let table = DistanceCounts::new(120);
        counts.iter().enumerate().for_each(|(at, count)| assert_close(table.at(at).value() / count, 1.0, 1e-12));
    }

    #[test]
    fn any_size_has_a_closed_form_of_bounded_length() {
        let tables = KernelTables::default();
        for n in [0, 1, 171, 17_770, usize::MAX] {
            let kernel = tables.describe(n, None, false).unwrap();
            assert!(kernel.log_normaliser.is_finite() && kernel.weights.iter().all(|weight| weight.is_finite()));
            assert_eq!((kernel.weights_truncated, kernel.weights.len() == LISTED_DISTANCES), (n > 500, n > 500));
        }
        assert!(matches!(tables.describe(1001, Some(5.0), false), Err(EstimatorError::Bandwidth(_))));
    }
}
