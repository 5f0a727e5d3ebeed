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

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Loss {
    #[default]
    Absolute,
    ZeroOne,
    Squared,
    Asymmetric,
    /// Predicted levels as rows, true ones as columns.
    Matrix(Vec<Vec<f64>>),
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum LossError {
    #[error("the matrix must have {0} rows of {0} numbers, one for each of the {0} levels")]
    Shape(usize),
    #[error("`asymmetric` is defined for ratings of 0 to 5 stars, and these levels are not; send a matrix instead")]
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
        let (x, y) = (self.levels.labels()[predicted], self.levels.labels()[truth]);
        let cost = match self.loss {
            Loss::Absolute => (x - y).abs(),
            Loss::ZeroOne => f64::from(predicted != truth),
            Loss::Squared => (x - y).powi(2),
            Loss::Asymmetric => ASYMMETRIC[x.round() as usize][y.round() as usize],
            Loss::Matrix(rows) => rows[predicted][truth],
        };
        cost.min(f64::MAX)
    }

    /// Of equally good levels, the first.
    pub fn decide(&self, distribution: &[f64]) -> Decision {
        let decision = |level| {
            let expected: f64 = distribution.iter().enumerate().map(|(truth, p)| p * self.cost(level, truth)).sum();
            Decision { level, expected_loss: expected.clamp(f64::MIN, f64::MAX) }
        };
        let better = |best: Decision, next: Decision| if next.expected_loss < best.expected_loss { next } else { best };
        let mut contenders = self.contenders(distribution).map(decision);
        let first = contenders.next().unwrap_or(Decision { level: 0, expected_loss: 0.0 });
        contenders.fold(first, better)
    }

    /// A ranking can have thousands of levels, and the named losses have their best at the mode, median or mean.
    fn contenders(&self, distribution: &[f64]) -> std::ops::Range<usize> {
        let size = distribution.len();
        if size <= 64 {
            return 0..size;
        }
        let centre = match self.loss {
            Loss::ZeroOne => {
                (0..size).fold(0, |best, at| if distribution[at] > distribution[best] { at } else { best })
            }
            Loss::Absolute => {
                let mut mass = 0.0;
                let median = distribution.iter().position(|p| {
                    mass += p;
                    mass >= 0.5
                });
                median.unwrap_or(size - 1)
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::Random;
    use crate::ranking::Person;

    fn ranks(count: u32) -> Levels {
        Levels::ranks_of(&Person::from_groups(&(0..count).map(|item| vec![item]).collect::<Vec<_>>()))
    }

    #[test]
    fn each_loss_has_its_own_best_level() {
        let (levels, distribution) = (ranks(5), [0.4, 0.15, 0.0, 0.1, 0.35]);
        let decide = |loss: Loss| loss.on(&levels).unwrap().decide(&distribution).level;
        assert_eq!([Loss::ZeroOne, Loss::Absolute, Loss::Squared].map(decide), [0, 1, 2]);
        assert_eq!(Loss::Asymmetric.on(&levels).err(), Some(LossError::NotStars));
        assert_eq!(Loss::Matrix(vec![vec![0.0; 5]; 4]).on(&levels).err(), Some(LossError::Shape(5)));
    }

    #[test]
    fn the_short_cut_for_many_levels_agrees_with_the_full_matrix() {
        let (levels, mut random) = (ranks(90), Random::keyed(&[1]));
        let weights: Vec<f64> = (0..90).map(|_| random.uniform().powi(6)).collect();
        let distribution: Vec<f64> = weights.iter().map(|w| w / weights.iter().sum::<f64>()).collect();
        for loss in [Loss::ZeroOne, Loss::Absolute, Loss::Squared] {
            let table = loss.on(&levels).unwrap();
            let matrix = Loss::Matrix((0..90).map(|row| (0..90).map(|at| table.cost(row, at)).collect()).collect());
            assert_eq!(table.decide(&distribution), matrix.on(&levels).unwrap().decide(&distribution));
        }
    }
}
