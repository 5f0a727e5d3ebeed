//! Some of the users, standing in for all of them.

use super::Dataset;
use super::table::Traits;

impl Dataset {
    /// As `subset`, but the scale and `item_counts` stay those of everybody.
    pub fn sample(&self, users: &[u32]) -> Self {
        self.subset(users).with_totals_of(self)
    }

    /// Takes the scale and `item_counts` of a dataset that has the same items, and every score that this one has.
    pub fn with_totals_of(mut self, whole: &Self) -> Self {
        let scores = whole.scale.scores();
        let level =
            |&score: &f64| scores.partition_point(|&other| other < score).min(scores.len().saturating_sub(1)) as u32;
        let moved: Vec<u32> = self.scale.scores().iter().map(level).collect();
        for user in (0..self.traits.len()).filter(|&user| self.traits[user].has(Traits::RATES)) {
            let levels = &mut self.levels[self.ends.span(user)];
            levels.iter_mut().for_each(|level| *level = moved[*level as usize]);
        }
        Self { scale: whole.scale.clone(), item_counts: whole.item_counts.clone(), ..self }
    }
}

#[cfg(test)]
mod tests {
    use crate::dataset::DatasetBuilder;
    use crate::ranking::Preference;

    #[test]
    fn a_sample_keeps_its_users_scores_and_everybodys_totals() {
        let mut builder = DatasetBuilder::default();
        for (user, scores) in [("u", [1.0, 2.0]), ("v", [5.0, 3.0])] {
            builder.add_person(user, &Preference::Ratings(["a".into(), "b".into()].into_iter().zip(scores).collect()));
        }
        let whole = builder.build().0;
        let sample = whole.sample(&[1]);
        assert_eq!(
            (sample.profile(0), sample.scale(), sample.item_counts()),
            (whole.profile(1), whole.scale(), &[2, 2][..])
        );
        assert_eq!(sample.raters().row(1), [0]);
    }
}
