//! Means over test users with their errors, the quality of a list, and calibration.

use super::results::{Bin, Measure, Score};

pub const LOG_LOSS: Measure = Measure::loss("log loss");

/// One test user's sum of some measure, and how many terms it has.
#[derive(Clone, Copy, Debug)]
pub struct Total {
    pub sum: f64,
    pub count: f64,
}

impl Total {
    pub fn one(value: f64) -> Self {
        Self { sum: value, count: 1.0 }
    }
}

/// A score for each method, from its totals for the same test users.
pub fn compare(methods: &[Vec<Total>], measure: Measure) -> Vec<Score> {
    // A user's terms are not independent, so the error comes from each user's whole influence on the mean.
    let mean_and_influences = |users: &Vec<Total>| {
        let count: f64 = users.iter().map(|user| user.count).sum();
        let mean = users.iter().map(|user| user.sum).sum::<f64>() / count;
        (mean, users.iter().map(|user| (user.sum - mean * user.count) / count).collect::<Vec<_>>())
    };
    let (means, influences): (Vec<f64>, Vec<_>) = methods.iter().map(mean_and_influences).unzip();
    let best = best_of(&means, measure);
    let score = |(&value, own): (&f64, &Vec<f64>)| {
        let paired_error = own.iter().zip(&influences[best]).fold(0.0, |norm: f64, (a, b)| norm.hypot(a - b));
        Score {
            value,
            standard_error: Some(own.iter().fold(0.0, |norm: f64, &influence| norm.hypot(influence))),
            among_best: (value - means[best]).abs() <= 2.0 * paired_error,
        }
    };
    means.iter().zip(&influences).map(score).collect()
}

/// A score for each method, where the values are not means over users.
pub fn compare_plainly(values: &[f64], measure: Measure) -> Vec<Score> {
    let best = values[best_of(values, measure)];
    values.iter().map(|&value| Score { value, standard_error: None, among_best: value == best }).collect()
}

/// The position of the best value; of equals, the first.
pub fn best_of(values: &[f64], measure: Measure) -> usize {
    let beats = |a: f64, b: f64| if measure.higher_is_better { a > b } else { a < b };
    (0..values.len()).fold(0, |best, at| if beats(values[at], values[best]) { at } else { best })
}

/// A floor keeps one confident miss from deciding a mean.
pub fn log_loss(probability: f64) -> f64 {
    -probability.max(1e-9).ln()
}

/// Of a list that was asked to hold `length` items. `liked` is not empty.
pub fn ndcg(list: &[u32], liked: &[u32], length: usize) -> f64 {
    let discount = |position: usize| 1.0 / (position as f64 + 2.0).log2();
    let hits = (0..list.len()).filter(|&at| liked.contains(&list[at]));
    hits.fold(0.0, |gain, at| gain + discount(at)) / (0..liked.len().min(length)).map(discount).sum::<f64>()
}

pub fn recall(list: &[u32], liked: &[u32]) -> f64 {
    list.iter().filter(|item| liked.contains(item)).count() as f64 / liked.len() as f64
}

/// For each tenth of the range of forecasts: their number, their sum and how many came true.
#[derive(Clone, Debug, Default)]
pub struct Calibration([[f64; 3]; 10]);

impl Calibration {
    pub fn add(&mut self, forecast: f64, came_true: bool) {
        let [count, predicted, observed] = &mut self.0[((forecast * 10.0) as usize).min(9)];
        *count += 1.0;
        *predicted += forecast;
        *observed += f64::from(came_true);
    }

    pub fn merged(mut self, other: &Self) -> Self {
        self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened()).for_each(|(sum, more)| *sum += more);
        self
    }

    /// The mean distance between a bin's forecasts and how often they came true.
    pub fn error(&self) -> f64 {
        self.0.iter().map(|bin| (bin[1] - bin[2]).abs()).sum::<f64>() / self.0.iter().map(|bin| bin[0]).sum::<f64>()
    }

    /// Those with at least `min_count` forecasts.
    pub fn bins(&self, min_count: usize) -> Vec<Bin> {
        let bin = |(tenth, &[count, predicted, observed]): (usize, &[f64; 3])| Bin {
            tenth,
            count: count as usize,
            predicted: predicted / count,
            observed: observed / count,
        };
        self.0.iter().enumerate().map(bin).filter(|bin| bin.count >= min_count).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn a_small_steady_gap_counts_and_a_larger_erratic_one_does_not() {
        let users = |values: [f64; 4]| values.map(Total::one).to_vec();
        let methods = [[1.0, 5.0, 1.0, 5.0], [1.1, 5.1, 1.1, 5.1], [5.0, 1.0, 6.0, 2.0]].map(users);
        let scores = compare(&methods, Measure::loss("loss"));
        assert_eq!(scores.iter().map(|score| score.among_best).collect::<Vec<_>>(), [true, false, true]);
        assert_eq!((scores[0].value, scores[0].standard_error), (3.0, Some(1.0)));
    }

    #[test]
    fn a_list_is_scored_by_where_its_hits_lie() {
        assert_close(ndcg(&[7, 8, 9], &[9, 4], 3), 0.5 / (1.0 + 1.0 / 3f64.log2()), 1e-12);
        assert_eq!((ndcg(&[1, 2], &[3, 2, 1], 2), recall(&[7, 8, 9], &[9, 4])), (1.0, 0.5));
    }

    #[test]
    fn calibration_compares_forecasts_with_frequencies() {
        let mut calibration = Calibration::default();
        [(0.25, true), (0.25, false), (1.0, true), (0.0, false)].iter().for_each(|&(p, hit)| calibration.add(p, hit));
        let bins = calibration.bins(2);
        assert_eq!((bins.len(), bins[0].tenth, bins[0].predicted, bins[0].observed), (1, 2, 0.25, 0.5));
        assert_eq!(calibration.error(), 0.125);
    }
}
