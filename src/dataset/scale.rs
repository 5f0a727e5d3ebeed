/// The distinct scores of all ratings, ascending, and how often each was given. Pure rankings add nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scale {
    scores: Vec<f64>,
    /// How many ratings are at or below each score.
    cumulative: Vec<u64>,
}

impl Scale {
    /// From ascending scores and their counts.
    pub fn new(histogram: impl Iterator<Item = (f64, u64)>) -> Self {
        let mut total = 0;
        let (scores, cumulative) = histogram
            .map(|(score, count)| {
                total += count;
                (score, total)
            })
            .unzip();
        Self { scores, cumulative }
    }

    pub fn scores(&self) -> &[f64] {
        &self.scores
    }

    pub fn is_empty(&self) -> bool {
        self.scores.is_empty()
    }

    pub fn total(&self) -> u64 {
        self.count_below(self.scores.len())
    }

    /// How many ratings have one of the lowest `levels` scores.
    pub fn count_below(&self, levels: usize) -> u64 {
        levels.checked_sub(1).map_or(0, |last| self.cumulative[last])
    }

    pub fn histogram(&self) -> impl Iterator<Item = (f64, u64)> {
        self.scores.iter().enumerate().map(|(at, &score)| (score, self.cumulative[at] - self.count_below(at)))
    }

    /// The shares of all ratings that are below `score`, and at or below it.
    pub fn shares(&self, score: f64) -> (f64, f64) {
        let share = |levels| self.count_below(levels) as f64 / self.total().max(1) as f64;
        (share(self.scores.partition_point(|&s| s < score)), share(self.scores.partition_point(|&s| s <= score)))
    }

    /// The score with `share` of all ratings before it, or `None` with no scores.
    pub fn quantile(&self, share: f64) -> Option<f64> {
        let position = (share * self.total().saturating_sub(1) as f64) as u64;
        self.scores.get(self.cumulative.partition_point(|&count| count <= position)).copied()
    }
}
