//! From a distribution over levels to the level of least expected loss.

use super::Levels;

/// The paper's matrix: rows are predicted stars 0 to 5, columns true ones.
const ASYMMETRIC: [[f64; 6]; 6] = [
    [0.0, 0.0, 0.0, 3.0, 4.0, 5.0],
    [0.0, 0.0, 0.0, 2.0, 3.0, 4.0],
    [0.0, 0.0, 0.0, 1.0, 2.0, 3.0],
    [9.0, 4.0, 1.5, 0.0, 0.0, 0.0],
    [12.0, 6.0, 3.0, 0.0, 0.0, 0.0],
    [15.0, 8.0, 4.5, 0.0, 0.0, 0.0],
];

/// Expected losses that differ by less than this share count as equal.
const TIE: f64 = 1e-9;
/// Up to this many levels, every one is tried.
const FEW_LEVELS: usize = 64;

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Loss {
    #[default]
    Absolute,
    ZeroOne,
    Squared,
    Asymmetric,
    /// The cost of each unit by which a prediction is too high, and too low. Of ranks, the first is the highest.
    OverUnder {
        over: f64,
        under: f64,
    },
    /// Predicted levels as rows, true ones as columns.
    Matrix(Vec<Vec<f64>>),
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum LossError {
    #[error("the matrix must have {0} rows of {0} numbers, one for each of the {0} levels")]
    Shape(usize),
    #[error("`asymmetric` is defined for ratings of 0 to 5 stars, and these levels are not")]
    NotStars,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Decision {
    /// A position in the levels' labels.
    pub level: usize,
    pub expected_loss: f64,
}

/// A loss that is known to fit some levels.
pub struct LossTable<'a> {
    loss: &'a Loss,
    levels: &'a Levels,
}

impl Loss {
    /// What `asymmetric` means on any scale: to promise too much is three times as bad as to promise too little.
    pub const CAUTIOUS: Self = Self::OverUnder { over: 3.0, under: 1.0 };

    pub fn on<'a>(&'a self, levels: &'a Levels) -> Result<LossTable<'a>, LossError> {
        let size = levels.len();
        match self {
            Loss::Matrix(rows) if rows.len() != size || rows.iter().any(|row| row.len() != size) => {
                Err(LossError::Shape(size))
            }
            Loss::Asymmetric if levels.are_ranks() || levels.labels().iter().any(|x| !(0.0..=5.0).contains(x)) => {
                Err(LossError::NotStars)
            }
            _ => Ok(LossTable { loss: self, levels }),
        }
    }
}

impl LossTable<'_> {
    pub fn cost(&self, predicted: usize, truth: usize) -> f64 {
        let x = self.levels.labels()[predicted];
        let y = self.levels.labels()[truth];
        let cost = match self.loss {
            Loss::Absolute => (x - y).abs(),
            Loss::ZeroOne => f64::from(predicted != truth),
            Loss::Squared => (x - y).powi(2),
            Loss::Asymmetric => ASYMMETRIC[x.round() as usize][y.round() as usize],
            Loss::OverUnder { over, under } => {
                let is_over = (predicted > truth) != self.levels.are_ranks();
                (x - y).abs().min(f64::MAX) * if is_over { over } else { under }
            }
            Loss::Matrix(rows) => rows[predicted][truth],
        };
        cost.min(f64::MAX)
    }

    /// Of equally good levels, the one nearest the mean of the distribution.
    pub fn decide(&self, distribution: &[f64]) -> Decision {
        let decision = |level| {
            let expected: f64 = distribution.iter().enumerate().map(|(truth, p)| p * self.cost(level, truth)).sum();
            Decision { level, expected_loss: expected.clamp(f64::MIN, f64::MAX) }
        };
        let decisions: Vec<Decision> = self.contenders(distribution).map(decision).collect();
        let min_loss = decisions.iter().map(|decision| decision.expected_loss).fold(f64::MAX, f64::min);
        let mean = self.levels.mean(distribution);
        let distance = |decision: &Decision| (self.levels.labels()[decision.level] - mean).abs();
        let best = decisions.into_iter().filter(|decision| decision.expected_loss - min_loss <= TIE * min_loss.abs());
        best.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(Decision { level: 0, expected_loss: 0.0 })
    }

    /// A ranking can have thousands of levels, and the named losses have their best at the mode, a quantile or the
    /// mean.
    fn contenders(&self, distribution: &[f64]) -> std::ops::Range<usize> {
        let size = distribution.len();
        if size <= FEW_LEVELS {
            return 0..size;
        }
        let centre = match self.loss {
            Loss::ZeroOne => {
                (0..size).fold(0, |best, at| if distribution[at] > distribution[best] { at } else { best })
            }
            Loss::Absolute => return around_quantile(distribution, 0.5),
            Loss::OverUnder { over, under } => {
                let too_small = if self.levels.are_ranks() { over } else { under };
                return around_quantile(distribution, too_small / (over + under));
            }
            Loss::Squared => {
                let mean = self.levels.mean(distribution);
                self.levels.labels().partition_point(|&label| label < mean)
            }
            Loss::Asymmetric | Loss::Matrix(_) => return 0..size,
        };
        centre.saturating_sub(1)..(centre + 2).min(size)
    }
}

/// The levels at which the cumulative distribution passes `share`, and one on each side.
fn around_quantile(distribution: &[f64], share: f64) -> std::ops::Range<usize> {
    let mut mass = 0.0;
    let cumulative: Vec<f64> = (distribution.iter())
        .map(|p| {
            mass += p;
            mass
        })
        .collect();
    let passes = |share: f64| cumulative.iter().position(|&mass| mass >= share).unwrap_or(distribution.len() - 1);
    let first = passes(share - TIE);
    let last = passes(share + TIE).min(first + FEW_LEVELS);
    first.saturating_sub(1)..(last + 2).min(distribution.len())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dataset::Scale;
    use crate::numeric::Random;
    use crate::ranking::Person;
    use crate::testing::assert_close;

    fn ranks(count: u32) -> Levels {
        Levels::ranks_of(&Person::from_groups(&(0..count).map(|item| vec![item]).collect::<Vec<_>>()))
    }

    #[test]
    fn each_loss_has_its_own_best_level() {
        let levels = ranks(5);
        let distribution = [0.4, 0.15, 0.0, 0.1, 0.35];
        let decide = |loss: Loss| loss.on(&levels).unwrap().decide(&distribution).level;
        assert_eq!([Loss::ZeroOne, Loss::Absolute, Loss::Squared].map(decide), [0, 1, 2]);
        assert_eq!(Loss::Asymmetric.on(&levels).err(), Some(LossError::NotStars));
        assert_eq!(Loss::Matrix(vec![vec![0.0; 5]; 4]).on(&levels).err(), Some(LossError::Shape(5)));
    }

    fn level(loss: Loss, scores: &[f64], distribution: &[f64]) -> f64 {
        let levels = Levels::scores_of(&Scale::new(scores.iter().map(|&score| (score, 1))));
        scores[loss.on(&levels).unwrap().decide(distribution).level]
    }

    #[test]
    fn of_equal_losses_the_level_nearest_the_forecast_is_taken() {
        let half_stars = [1.0, 2.0, 2.5, 3.0, 4.0, 5.0];
        assert_eq!(level(Loss::Asymmetric, &half_stars, &[0.0, 0.01, 0.0, 0.04, 0.15, 0.8]), 3.0);
        assert_eq!(level(Loss::Asymmetric, &[0.0, 1.0], &[0.02, 0.98]), 1.0);
        assert_eq!(level(Loss::Asymmetric, &[0.0, 1.0], &[0.98, 0.02]), 0.0);
        assert_eq!(level(Loss::Absolute, &[1.0, 2.0, 3.0, 4.0, 5.0], &[0.5, 0.0, 0.0, 0.0, 0.5]), 3.0);
    }

    #[test]
    fn a_cautious_loss_promises_less_on_any_scale_and_among_ranks() {
        let even = [0.2; 5];
        assert_eq!(level(Loss::CAUTIOUS, &[-20.0, 0.0, 10.0, 50.0, 100.0], &even), 0.0);
        assert_eq!(level(Loss::OverUnder { over: 1.0, under: 3.0 }, &[-20.0, 0.0, 10.0, 50.0, 100.0], &even), 50.0);
        let levels = ranks(5);
        let decision = Loss::CAUTIOUS.on(&levels).unwrap().decide(&even);
        assert_eq!(levels.labels()[decision.level], 4.0);
        assert_close(decision.expected_loss, 0.2 * (3.0 + 2.0 + 1.0 + 3.0), 1e-12);
    }

    #[test]
    fn the_short_cut_for_many_levels_agrees_with_the_full_matrix() {
        let levels = ranks(90);
        let mut random = Random::keyed(&[1]);
        let weights: Vec<f64> = (0..90).map(|_| random.uniform().powi(6)).collect();
        let distribution: Vec<f64> = weights.iter().map(|w| w / weights.iter().sum::<f64>()).collect();
        for loss in [Loss::ZeroOne, Loss::Absolute, Loss::Squared, Loss::CAUTIOUS] {
            let table = loss.on(&levels).unwrap();
            let matrix = Loss::Matrix((0..90).map(|row| (0..90).map(|at| table.cost(row, at)).collect()).collect());
            assert_eq!(table.decide(&distribution), matrix.on(&levels).unwrap().decide(&distribution));
        }
    }
}
