//! What a ranking says of hidden scores: only that they lie in its order (Thurstone, 1927).
//!
//! A short ranking is conditioned on by expectation propagation, as in TrueSkill (Herbrich, Minka and Graepel, 2006).
//! In a long one the cuts between groups are all but known, so each score is confined to an interval.

use super::intervals::hidden_score;
use crate::csr::RowEnds;
use crate::numeric::normal;
use crate::numeric::truncated::confine;

/// A game between two is won with the chance 1 / (1 + exp(−1.71 z)) for a lead of z deviations. That is close to Φ(z),
/// and closer still to what the population's kernel answers, so that the chances come out as they went in.
pub const LOGISTIC: f32 = 1.71;
/// A ranking is short up to this many items, and this many pairs between adjacent groups.
const SHORT_ITEMS: usize = 24;
const SHORT_PAIRS: usize = 64;
const MAX_PASSES: usize = 8;
/// Messages have settled once no mean moves further than this.
pub const SETTLED: f32 = 0.01;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Gaussian {
    pub mean: f32,
    pub variance: f32,
}

/// A Gaussian factor exp(−precision · x² / 2 + shift · x).
#[derive(Clone, Copy, Default)]
pub struct Message {
    precision: f32,
    shift: f32,
}

impl Gaussian {
    pub fn times(self, message: Message) -> Self {
        let variance = (self.variance.recip() + message.precision).recip();
        Self { mean: (self.mean / self.variance + message.shift) * variance, variance }
    }

    /// Takes a message out again. Rounding cannot make the result wider than `widest`.
    pub fn without(self, message: Message, widest: f32) -> Self {
        let variance = (self.variance.recip() - message.precision).max(widest.recip()).recip();
        Self { mean: (self.mean / self.variance - message.shift) * variance, variance }
    }
}

/// The gradient and the negated second derivative of a log likelihood, with respect to the prior mean of one score.
#[derive(Clone, Copy, Default)]
pub struct Derivatives {
    pub gradient: f32,
    pub curvature: f32,
}

impl Derivatives {
    pub fn between(prior: Gaussian, posterior: Gaussian) -> Self {
        let curvature = (1.0 - posterior.variance / prior.variance).max(0.0) / prior.variance;
        Self { gradient: (posterior.mean - prior.mean) / prior.variance, curvature }
    }

    /// Of ln Φ(lead / √variance), the log chance that a normal difference is positive.
    fn of_win(lead: f32, variance: f32) -> Self {
        let deviation = variance.sqrt();
        let t = f64::from(lead / variance.sqrt());
        let hazard = if t > -30.0 { normal::pdf(t) / normal::cdf(t) } else { -t - t.recip() };
        Self {
            gradient: hazard as f32 / deviation,
            curvature: (hazard * (hazard + t)).clamp(0.0, 1.0) as f32 / variance,
        }
    }

    /// Of a game between two, of which the first side won `share`. A draw is half a win for each.
    pub fn of_game(lead: f32, variance: f32, share: f32) -> Self {
        let steepness = LOGISTIC / variance.sqrt();
        let chance = (1.0 + (-steepness * lead).exp()).recip();
        Self { gradient: steepness * (share - chance), curvature: steepness * steepness * chance * (1.0 - chance) }
    }

    /// For the other side of a game.
    pub fn mirrored(self) -> Self {
        Self { gradient: -self.gradient, ..self }
    }

    pub fn posterior(self, prior: Gaussian) -> Gaussian {
        let kept = (1.0 - prior.variance * self.curvature).max(1e-4);
        Gaussian { mean: prior.mean + prior.variance * self.gradient, variance: prior.variance * kept }
    }

    /// The factor that turns `prior` into its posterior.
    pub fn message(self, prior: Gaussian) -> Message {
        let kept = (1.0 - prior.variance * self.curvature).max(1e-4);
        Message { precision: self.curvature / kept, shift: (self.gradient + prior.mean * self.curvature) / kept }
    }
}

/// Tie groups of some of a person's items.
pub struct Ranking {
    /// Positions among the person's items, best first.
    pub members: Vec<u32>,
    /// Where each group ends in `members`.
    ends: RowEnds,
}

impl Ranking {
    /// `items` ascend, and hold all of `groups`.
    pub fn new(groups: &[Vec<u32>], items: &[u32]) -> Self {
        let mut members = Vec::new();
        let mut ends = RowEnds::default();
        for group in groups.iter().filter(|group| !group.is_empty()) {
            members.extend(group.iter().map(|item| items.partition_point(|other| other < item) as u32));
            ends.push(members.len());
        }
        Self { members, ends }
    }

    /// Each group's part of `members`.
    pub fn groups(&self) -> impl DoubleEndedIterator<Item = std::ops::Range<usize>> + Clone {
        (0..self.ends.len()).map(|at| self.ends.span(at))
    }

    /// Whether it puts anything above anything else.
    pub fn orders(&self) -> bool {
        self.ends.len() > 1
    }

    pub fn is_short(&self) -> bool {
        let pairs = || self.groups().zip(self.groups().skip(1)).map(|(above, below)| above.len() * below.len());
        self.members.len() <= SHORT_ITEMS && pairs().sum::<usize>() <= SHORT_PAIRS
    }

    /// Turns the priors of the members' scores into their marginals given the order.
    pub fn condition(&self, scores: &mut [Gaussian]) {
        match scores {
            _ if !self.orders() => {}
            [winner, loser] => {
                let game = Derivatives::of_game(winner.mean - loser.mean, winner.variance + loser.variance, 1.0);
                (*winner, *loser) = (game.posterior(*winner), game.mirrored().posterior(*loser));
            }
            _ if self.is_short() => self.propagate(scores),
            _ => self.confine(scores),
        }
    }

    fn propagate(&self, scores: &mut [Gaussian]) {
        let widest = scores.iter().map(|score| score.variance).fold(0.0, f32::max);
        let mut factors: Vec<([usize; 2], [Message; 2])> = Vec::with_capacity(self.members.len());
        for (above, below) in self.groups().zip(self.groups().skip(1)) {
            above.for_each(|high| factors.extend(below.clone().map(|low| ([high, low], Default::default()))));
        }
        for _ in 0..MAX_PASSES {
            let mut moved = 0.0f32;
            for (ends, messages) in &mut factors {
                let cavities = [0, 1].map(|side| scores[ends[side]].without(messages[side], widest));
                let win = Derivatives::of_win(
                    cavities[0].mean - cavities[1].mean,
                    cavities[0].variance + cavities[1].variance,
                );
                for (side, derivatives) in [win, win.mirrored()].into_iter().enumerate() {
                    let posterior = derivatives.posterior(cavities[side]);
                    moved = moved.max((posterior.mean - scores[ends[side]].mean).abs());
                    messages[side] = derivatives.message(cavities[side]);
                    scores[ends[side]] = posterior;
                }
            }
            if moved < SETTLED {
                break;
            }
            factors.reverse();
        }
    }

    /// The cuts are quantiles of all the members' scores together, so that strong company raises them.
    fn confine(&self, scores: &mut [Gaussian]) {
        let pooled = pool(scores);
        let size = scores.len();
        let cut =
            |above: usize| pooled.mean + pooled.variance.sqrt() * hidden_score(1.0 - above as f64 / size as f64) as f32;
        let mut low = Vec::with_capacity(size);
        let mut high = Vec::with_capacity(size);
        let mut ceiling = cut(0);
        for group in self.groups() {
            high.resize(group.end, ceiling);
            ceiling = cut(group.end);
            low.resize(group.end, ceiling);
        }
        let mut means: Vec<f32> = scores.iter().map(|score| score.mean).collect();
        let usual = scores.iter().map(|score| score.variance).sum::<f32>() / size as f32;
        let variances = confine(&low, &high, usual.sqrt(), &mut means);
        for ((score, mean), variance) in scores.iter_mut().zip(means).zip(variances) {
            *score = Gaussian { mean, variance: score.variance * variance / usual };
        }
    }
}

/// The distribution of one of `scores`, picked at random.
pub fn pool(scores: &[Gaussian]) -> Gaussian {
    let share = (scores.len().max(1) as f32).recip();
    let mean = scores.iter().map(|score| score.mean).sum::<f32>() * share;
    Gaussian { mean, variance: scores.iter().map(|own| own.variance + (own.mean - mean).powi(2)).sum::<f32>() * share }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::Random;
    use crate::testing::assert_close;

    fn conditioned(groups: &[Vec<u32>], means: &[f32]) -> Vec<Gaussian> {
        let mut scores: Vec<Gaussian> = means.iter().map(|&mean| Gaussian { mean, variance: 1.0 }).collect();
        Ranking::new(groups, &(0..means.len() as u32).collect::<Vec<_>>()).condition(&mut scores);
        scores
    }

    #[test]
    fn propagation_agrees_with_rejection_sampling() {
        let means = [0.0, 1.0, -0.5, 0.3];
        let mut random = Random::keyed(&[1]);
        let draws = (0..200_000).map(|_| means.map(|mean| f64::from(mean) + random.normal()));
        let kept: Vec<_> = draws.filter(|s| s[0] > s[1].max(s[2]) && s[1].min(s[2]) > s[3]).collect();
        for (at, score) in conditioned(&[vec![0], vec![1, 2], vec![3]], &means).into_iter().enumerate() {
            assert_close(score.mean.into(), kept.iter().map(|s| s[at]).sum::<f64>() / kept.len() as f64, 0.05);
        }
    }

    #[test]
    fn an_expected_result_teaches_little_and_an_upset_much() {
        let pair = [vec![0], vec![1]];
        assert_close(conditioned(&pair, &[5.0, 0.0])[0].mean.into(), 5.0, 0.01);
        assert!(conditioned(&pair, &[0.0, 5.0])[0].mean > 1.0);
        let upset = conditioned(&[vec![0], vec![1], vec![2]], &[0.0, 500.0, -500.0]);
        assert!(upset[..2].iter().all(|score| (score.mean - 250.0).abs() < 1.0), "{upset:?}");
    }

    #[test]
    fn short_and_long_rankings_both_give_order_statistics_around_their_company() {
        for size in [SHORT_ITEMS, SHORT_ITEMS + 1] {
            let groups: Vec<Vec<u32>> = (0..size as u32).map(|item| vec![item]).collect();
            let scores = conditioned(&groups, &vec![3.0; size]);
            assert!(scores.is_sorted_by(|a, b| a.mean > b.mean));
            // The greatest of 24 standard normal values is 1.948 on average, and of 25 it is 1.965.
            assert_close(scores[0].mean.into(), 4.96, 0.2);
            assert_close(pool(&scores).mean.into(), 3.0, 0.02);
        }
    }
}
