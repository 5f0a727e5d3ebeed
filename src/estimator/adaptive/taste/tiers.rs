//! Where a person's own tie groups lie on the hidden scale.

use super::fold_in::{FoldedUser, Forecast};
use super::intervals::{EDGE, OwnScale, hidden_score};
use super::observations::Preference;
use super::thurstone::{Gaussian, Ranking, pool};

/// One tie group.
pub struct Tier {
    /// The scores that would tie with it.
    pub low: f64,
    pub high: f64,
    /// The expected scores of its worst item and its best.
    pub worst: f64,
    pub best: f64,
}

pub struct Tiers {
    /// The worst first.
    pub tiers: Vec<Tier>,
    /// Of those positions.
    pub variance: f64,
}

impl Tiers {
    pub fn of(folded: &FoldedUser, scale: &OwnScale) -> Self {
        let Preference::Ranking(ranking) = &folded.observations.preference else {
            return Self::by_quantiles(scale, Gaussian { mean: 0.0, variance: 1.0 });
        };
        let scores: Vec<Gaussian> = ranking.members.iter().map(|&at| folded.scores.score(at as usize)).collect();
        if ranking.is_short() { Self::by_scores(ranking, &scores) } else { Self::by_quantiles(scale, pool(&scores)) }
    }

    /// The worst and the best score of each group, ascending. The gaps of `/augment` lie between the groups.
    pub fn gap_cuts(&self) -> Vec<f64> {
        self.tiers.iter().flat_map(|tier| [tier.worst, tier.best]).collect()
    }

    /// A forecast as it stands against a group, whose position is itself uncertain.
    pub fn relative(&self, forecast: Forecast) -> Forecast {
        forecast.widened(self.variance)
    }

    /// A group spans its quantiles of `all` the person's scores, and its items sit at equal steps inside.
    fn by_quantiles(scale: &OwnScale, all: Gaussian) -> Self {
        let score = |share: f64| f64::from(all.mean) + f64::from(all.variance.sqrt()) * hidden_score(share);
        let tiers = scale.spans().into_iter().map(|span| {
            let (low, high) = span.shares;
            let [worst, best] =
                [1, span.size].map(|step| score(low + (high - low) * step as f64 / (span.size + 1) as f64));
            Tier { low: score(low), high: score(high), worst, best }
        });
        Self { tiers: tiers.collect(), variance: 0.0 }
    }

    /// A group lies where its members' `scores` do, and ends half-way to the next.
    fn by_scores(ranking: &Ranking, scores: &[Gaussian]) -> Self {
        let mut ends = Vec::new();
        let mut variance = 0.0;
        for group in ranking.groups().rev() {
            let own = pool(&scores[group.clone()]);
            let size = group.len() as f64;
            let reach = f64::from(own.variance.sqrt()) * hidden_score(size / (size + 1.0));
            ends.extend([f64::from(own.mean) - reach, f64::from(own.mean) + reach]);
            variance += f64::from(own.variance) / size;
        }
        // Comparisons that contradict the ranking can cross its groups' scores.
        ends.sort_by(f64::total_cmp);
        let cut = |at: usize| match at {
            0 => ends[0] - EDGE,
            _ if at == ends.len() => ends[at - 1] + EDGE,
            _ => ends[at - 1].midpoint(ends[at]),
        };
        let tiers = (0..ends.len()).step_by(2).map(|at| Tier {
            low: cut(at),
            high: cut(at + 2),
            worst: ends[at],
            best: ends[at + 1],
        });
        Self { tiers: tiers.collect(), variance: variance / (ends.len() / 2) as f64 }
    }
}
