//! The levels that a prediction chooses from.

use super::scale::MAX_SCORES;
use crate::dataset::Scale;
use crate::ranking::Person;

const BINS: u64 = 20;

#[derive(Clone, Debug, PartialEq)]
pub struct Levels {
    /// Ascending: scores, or the ranks 1..L, of which 1 is the best.
    labels: Vec<f64>,
    /// The highest of a person's values that each level holds, from the worst level to the best but one.
    ceilings: Vec<f64>,
    ranks: bool,
}

impl Levels {
    /// The data's scores; or the ranks of the person's own groups, if they or the data have only an order.
    #[cfg(any(test, feature = "unstable-internals"))]
    pub fn for_person(scale: &Scale, person: &Person) -> Self {
        if Self::are_scores(scale, person) { Self::scores_of(scale) } else { Self::ranks_of(person) }
    }

    /// Whether the person is measured on the scale that everyone shares.
    pub fn are_scores(scale: &Scale, person: &Person) -> bool {
        !scale.is_empty() && (person.is_scored() || person.is_empty())
    }

    /// For a person with favourites, they are the places in that list, and one more for everything else.
    pub fn ranks_of(person: &Person) -> Self {
        let mut ceilings = match person.top().len() {
            0 => person.distinct_values(),
            favourites => (0..=favourites).map(|height| height as f64).collect(),
        };
        ceilings.pop();
        Self { labels: (1..=ceilings.len() + 1).map(|rank| rank as f64).collect(), ceilings, ranks: true }
    }

    /// Many distinct scores are gathered into bins of about equal counts, each labelled by its mean.
    pub fn scores_of(scale: &Scale) -> Self {
        let binned = scale.scores().len() > MAX_SCORES;
        let bin_of = |at: usize| if binned { scale.count_below(at) * BINS / scale.total() } else { at as u64 };
        let histogram: Vec<_> = scale.histogram().enumerate().collect();
        let (labels, mut ceilings): (Vec<f64>, Vec<f64>) = (histogram.chunk_by(|a, b| bin_of(a.0) == bin_of(b.0)))
            .map(|bin| {
                let count: u64 = bin.iter().map(|(_, (_, count))| count).sum();
                let mean: f64 = bin.iter().map(|&(_, (score, n))| score * (n as f64 / count as f64)).sum();
                let (lowest, highest) = (bin[0].1.0, bin[bin.len() - 1].1.0);
                (mean.clamp(lowest, highest), highest)
            })
            .unzip();
        ceilings.pop();
        if !binned {
            // A score that is not a level counts for the nearest.
            ceilings = labels.windows(2).map(|pair| pair[0].midpoint(pair[1]).min(pair[1].next_down())).collect();
        }
        Self { labels, ceilings, ranks: false }
    }

    pub fn labels(&self) -> &[f64] {
        &self.labels
    }

    pub fn len(&self) -> usize {
        self.labels.len()
    }

    /// Whether the labels are ranks, so that the first is the best.
    pub fn are_ranks(&self) -> bool {
        self.ranks
    }

    /// The boundaries between levels in a person's values, ascending. A value equal to one lies below it.
    pub fn ceilings(&self) -> &[f64] {
        &self.ceilings
    }

    /// The position in `labels` of the level that holds a person's value.
    pub fn position_of(&self, value: f64) -> usize {
        let from_worst = self.ceilings.partition_point(|&ceiling| ceiling < value);
        if self.ranks { self.ceilings.len() - from_worst } else { from_worst }
    }

    /// What the person has said of an item: its rating, or its rank if the levels are ranks.
    pub fn own(&self, person: &Person, item: u32) -> Option<f64> {
        if self.ranks && !person.top().is_empty() {
            let outside = person.value_of(item).map(|_| person.top().len());
            return person.top_place(item).or(outside).map(|place| self.labels[place]);
        }
        let value = person.value_of(item)?;
        Some(if person.is_scored() { value } else { self.labels[self.position_of(value)] })
    }

    /// Puts one number a level, listed from the worst to the best, in the order of `labels`.
    pub fn in_label_order(&self, mut worst_first: Vec<f64>) -> Vec<f64> {
        if self.ranks {
            worst_first.reverse();
        }
        worst_first
    }

    pub fn mean(&self, distribution: &[f64]) -> f64 {
        self.labels.iter().zip(distribution).map(|(label, p)| label * p).sum::<f64>().clamp(f64::MIN, f64::MAX)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dataset::DatasetBuilder;

    #[test]
    fn rank_one_is_the_best_group() {
        let person = Person::from_groups(&[vec![4], vec![1, 2], vec![0]]);
        let levels = Levels::for_person(&Scale::default(), &person);
        assert_eq!(levels.labels(), [1.0, 2.0, 3.0]);
        assert_eq!([4, 2, 0].map(|item| levels.position_of(person.value_of(item).unwrap())), [0, 1, 2]);
    }

    #[test]
    fn many_scores_become_twenty_bins() {
        let mut builder = DatasetBuilder::default();
        let user = builder.user("u", true);
        for score in 0..100 {
            let item = builder.item(&score.to_string());
            builder.add(user, item, f64::from(score));
        }
        let levels = Levels::scores_of(builder.build().0.scale());
        assert_eq!((levels.len(), levels.labels()[0].round(), levels.labels()[19].round()), (20, 2.0, 97.0));
        assert_eq!([4.0, 4.5, 1e9].map(|score| levels.position_of(score)), [0, 1, 19]);
    }
}
