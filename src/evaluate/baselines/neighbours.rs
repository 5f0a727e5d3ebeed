//! Memory-based prediction: a person's mean, plus a weighted mean of other users' deviations from theirs.

use super::matrix::{Entries, MIDDLE, Matrix, Predictor};

/// A correlation over fewer shared items than this is scaled down in proportion.
const TRUSTED_OVERLAP: f32 = 50.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Similarity {
    /// The cosine of the two users' whole rating vectors.
    Vector,
    /// Pearson's, over the items that they share.
    Correlation,
}

#[derive(Clone, Copy)]
pub struct Setting {
    similarity: Similarity,
    /// Similarities are raised to this, which favours the nearest users.
    pub power: i32,
    /// How many users of average weight and no deviation are added to an item's raters.
    pub damping: f32,
}

impl Setting {
    pub fn all(similarity: Similarity) -> impl Iterator<Item = Self> {
        let with_power = move |power| [2.0, 0.0, 8.0].map(|damping| Self { similarity, power, damping });
        [1, 2, 4, 8, 16].into_iter().flat_map(with_power)
    }
}

pub struct Neighbours {
    setting: Setting,
    by_item: Vec<Entries>,
    means: Vec<f32>,
    lengths: Vec<f32>,
}

fn mean(row: &[(u32, f32)]) -> f32 {
    if row.is_empty() { MIDDLE } else { row.iter().map(|entry| entry.1).sum::<f32>() / row.len() as f32 }
}

fn length(row: &[(u32, f32)]) -> f32 {
    row.iter().map(|entry| entry.1 * entry.1).sum::<f32>().sqrt()
}

impl Neighbours {
    pub fn new(matrix: &Matrix, setting: Setting) -> Self {
        let (means, lengths) = matrix.by_user.iter().map(|row| (mean(row), length(row))).unzip();
        Self { setting, by_item: matrix.by_item.clone(), means, lengths }
    }

    fn similarities(&self, shown: &[(u32, f32)]) -> Vec<f32> {
        let centred = self.setting.similarity == Similarity::Correlation;
        let own_mean = mean(shown);
        let own_length = length(shown);
        let mut sums = vec![[0.0f32; 4]; self.means.len()];
        for &(item, own) in shown {
            for &(user, other) in &self.by_item[item as usize] {
                let (a, b) = if centred { (own - own_mean, other - self.means[user as usize]) } else { (own, other) };
                sums[user as usize].iter_mut().zip([a * b, a * a, b * b, 1.0]).for_each(|(sum, term)| *sum += term);
            }
        }
        let similarity = |([product, own, other, shared], other_length): ([f32; 4], &f32)| {
            let (lengths, trust) = match centred {
                true => ((own * other).sqrt(), (shared / TRUSTED_OVERLAP).min(1.0)),
                false => (own_length * other_length, 1.0),
            };
            if lengths > 1e-4 { trust * product / lengths } else { 0.0 }
        };
        sums.into_iter().zip(&self.lengths).map(similarity).collect()
    }
}

impl Predictor for Neighbours {
    fn predict(&self, shown: &[(u32, f32)], items: &[u32]) -> Vec<f32> {
        let amplified =
            |similarity: f32| f64::from(similarity.abs()).powi(self.setting.power).copysign(similarity.into());
        let weights: Vec<f64> = self.similarities(shown).into_iter().map(amplified).collect();
        let typical = weights.iter().map(|weight| weight.abs()).sum::<f64>() / weights.len().max(1) as f64;
        let own_mean = mean(shown);
        let predict = |&item: &u32| {
            let mut deviation = 0.0;
            let mut total = f64::from(self.setting.damping) * typical;
            for &(user, value) in &self.by_item[item as usize] {
                deviation += weights[user as usize] * f64::from(value - self.means[user as usize]);
                total += weights[user as usize].abs();
            }
            own_mean + if total > 0.0 { (deviation / total) as f32 } else { 0.0 }
        };
        items.iter().map(predict).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn an_opposite_user_counts_in_reverse_only_under_correlation() {
        let matrix = Matrix::new(vec![vec![(0, 5.0), (1, 1.0), (2, 5.0), (3, 1.0)]], 5);
        for (similarity, expected) in [(Similarity::Vector, 5.0), (Similarity::Correlation, 1.0)] {
            let neighbours = Neighbours::new(&matrix, Setting { similarity, power: 2, damping: 0.0 });
            let predicted = neighbours.predict(&[(0, 2.0), (1, 4.0)], &[2, 4]);
            assert_close(predicted[0].into(), expected, 1e-6);
            assert_eq!(predicted[1], 3.0);
        }
    }
}
