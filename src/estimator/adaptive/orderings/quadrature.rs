//! The chance that every item of a large group beats a rival, by quadrature.
//!
//! Under Plackett-Luce each item finishes after an exponential time whose rate is its weight. With the rival's
//! rate as the unit and s = ln t, the chance is ∫ exp(s − eˢ) · Π (1 − exp(−weight · eˢ)) ds. That integrand is
//! smooth and log-concave, so the trapezoid rule from its peak outwards converges very fast.

/// Beyond this in log weight, an item is as good as certain to win, or wins in proportion to its weight.
const REACH: f64 = 45.0;
/// Above this many items, their weights are interpolated onto a grid first.
pub const MANY: usize = 200;
const GRID_STEP: f64 = 0.08;
const STENCIL: usize = 8;
/// The sum stops once the integrand has fallen by this much in logs.
const FALL: f64 = 26.0;

pub struct Quadrature {
    /// Weights relative to the rival, and how many items have each. Interpolated counts can be negative.
    runners: Vec<(f64, f64)>,
    size: f64,
    constant: f64,
}

impl Quadrature {
    pub fn new(log_weights: &[f64], rival: f64) -> Self {
        let leads = log_weights.iter().map(|weight| weight - rival).filter(|&lead| lead < REACH);
        let constant = leads.clone().map(|lead| (lead + REACH).min(0.0)).sum();
        let leads = leads.map(|lead| lead.max(-REACH));
        let runners =
            if log_weights.len() > MANY { on_grid(leads) } else { leads.map(|lead| (lead.exp(), 1.0)).collect() };
        Self { runners, size: log_weights.len() as f64, constant }
    }

    /// The log of the chance. `also` is a further factor in (0, 1], as a function of the rival's time.
    pub fn log_probability(&self, also: impl Fn(f64) -> f64) -> f64 {
        let (peak, curvature) = self.peak();
        let step = (0.7 / curvature.sqrt()).min(0.45 / (self.size + 3.0).ln());
        let top = self.log_integrand(peak);
        let mut sum = also(peak.exp());
        for direction in [-step, step] {
            let nodes = (1..4000).map(|node| peak + f64::from(node) * direction);
            let heights = nodes.map(|s| (s, self.log_integrand(s) - top)).take_while(|&(_, height)| height > -FALL);
            sum += heights.map(|(s, height)| height.exp() * also(s.exp())).sum::<f64>();
        }
        self.constant + top + (sum * step).ln()
    }

    fn log_integrand(&self, s: f64) -> f64 {
        let time = s.exp();
        let undecided = self.runners.iter().filter(|(weight, _)| weight * time < 37.0);
        s - time + undecided.map(|(weight, count)| count * (-(-weight * time).exp_m1()).ln()).sum::<f64>()
    }

    /// Where the log integrand peaks, and its curvature there: Newton's method inside a bracket.
    fn peak(&self) -> (f64, f64) {
        let (mut low, mut high) = (0.0, (1.0 + self.size).ln());
        let mut s = high / 2.0;
        let mut curvature = 1.0;
        for _ in 0..60 {
            let time = s.exp();
            let mut gradient = 1.0 - time;
            curvature = time;
            for (weight, count) in self.runners.iter().filter(|(weight, _)| weight * time < 37.0) {
                let hazard = weight * time / (weight * time).exp_m1();
                gradient += count * hazard;
                curvature += count * hazard * (weight * time + hazard - 1.0);
            }
            curvature = curvature.max(1.0);
            if gradient * gradient < 0.01 * curvature {
                break;
            }
            (low, high) = if gradient > 0.0 { (s, high) } else { (low, s) };
            let next = s + gradient / curvature;
            s = if low < next && next < high { next } else { (low + high) / 2.0 };
        }
        (s, curvature)
    }
}

/// Spreads each lead over the nearest grid points by Lagrange's weights, which keeps the sum of any smooth function.
fn on_grid(leads: impl Iterator<Item = f64>) -> Vec<(f64, f64)> {
    const DIVISORS: [f64; STENCIL] = [-5040.0, 720.0, -240.0, 144.0, -144.0, 240.0, -720.0, 5040.0];
    const BEFORE: f64 = (STENCIL / 2 - 1) as f64;
    let mut counts = [0.0; (2.0 * REACH / GRID_STEP) as usize + STENCIL + 1];
    let factors = DIVISORS.map(f64::recip);
    for lead in leads {
        let place = (lead + REACH) / GRID_STEP;
        let first = place as usize;
        let gaps: [f64; STENCIL] = std::array::from_fn(|node| place - first as f64 + BEFORE - node as f64);
        let mut weights = factors;
        let mut before = 1.0;
        let mut after = 1.0;
        for node in 0..STENCIL {
            weights[node] *= before;
            weights[STENCIL - 1 - node] *= after;
            before *= gaps[node];
            after *= gaps[STENCIL - 1 - node];
        }
        counts[first..].iter_mut().zip(weights).for_each(|(count, weight)| *count += weight);
    }
    let used = counts.into_iter().enumerate().filter(|&(_, count)| count != 0.0);
    used.map(|(node, count)| (((node as f64 - BEFORE) * GRID_STEP - REACH).exp(), count)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::Random;
    use crate::testing::assert_close;

    #[test]
    fn equal_weights_have_a_closed_form() {
        for size in [1, 6, 150, 5000] {
            for lead in [-60.0, -7.3, 0.0, 0.41, 12.0, 60.0] {
                let exact: f64 = (1..=size).map(|left| -(f64::exp(-lead) / left as f64).ln_1p()).sum();
                let actual = Quadrature::new(&vec![lead; size], 0.0).log_probability(|_| 1.0);
                assert_close(actual, exact, 1e-7 * (1.0 + exact.abs()));
            }
        }
    }

    #[test]
    fn exactly_one_of_many_items_is_last() {
        let mut random = Random::keyed(&[1]);
        let weights: Vec<f64> = (0..300).map(|_| 1.5 * random.normal()).collect();
        let last = |at: usize| {
            Quadrature::new(&[&weights[..at], &weights[at + 1..]].concat(), weights[at]).log_probability(|_| 1.0)
        };
        assert_close((0..300).map(|at| last(at).exp()).sum(), 1.0, 1e-7);
    }
}
