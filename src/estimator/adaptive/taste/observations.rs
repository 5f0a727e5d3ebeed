//! One person's stated preferences, and the posterior of their hidden scores given those.
//!
//! A hidden score is its fitted value plus noise. Between one comparison and the next, a share of an item's noise
//! lasts and the rest is drawn afresh. So comparisons can contradict each other, and a thousand repeats by one person
//! tell everyone else no more than a few people would.

use std::borrow::Cow;

use super::intervals::{Bounds, OwnScale};
use super::thurstone::{Derivatives, Gaussian, Message, Ranking, SETTLED};
use crate::dataset::Scale;
use crate::estimator::Levels;
use crate::numeric::truncated::confine;
use crate::ranking::Person;

const MAX_PASSES: usize = 30;
/// Both sides of a comparison are updated at once, so each takes this much less than a whole Newton step.
const DAMPING: f32 = 1.4;
/// Keeps the step finite where the outcome was all but certain.
const MIN_WEIGHT: f32 = 0.02;

pub enum Preference {
    None,
    /// From ratings, favourites or both.
    Intervals(Bounds),
    Ranking(Ranking),
}

pub struct Observations<'a> {
    /// Rated, ranked, compared or among the favourites; ascending.
    pub items: Cow<'a, [u32]>,
    pub preference: Preference,
    pub comparisons: Vec<Ranking>,
}

/// For each of a person's items. With noise σ² and log likelihood ℓ(fitted), a residual is σ²ℓ′ and a curvature −σ²ℓ″.
#[derive(Default)]
pub struct HiddenScores {
    pub fitted: Vec<f32>,
    pub residuals: Vec<f32>,
    curvatures: Vec<f32>,
    /// How many ratings each is worth to a least-squares step. `None` stands for all ones.
    pub weights: Option<Vec<f32>>,
    noise: f32,
    lasting_share: f32,
}

impl HiddenScores {
    /// Each weight times the score that the step aims for, which is fitted + residual / weight.
    pub fn weighted_targets(&self) -> Vec<f32> {
        let both = self.fitted.iter().zip(&self.residuals);
        match &self.weights {
            None => both.map(|(fitted, residual)| fitted + residual).collect(),
            Some(weights) => both.zip(weights).map(|((fitted, residual), weight)| weight * fitted + residual).collect(),
        }
    }

    /// The residuals, with many comparisons of an item counting as much as one rating.
    pub fn bounded_residuals(&self) -> Cow<'_, [f32]> {
        let Some(weights) = &self.weights else { return Cow::Borrowed(&self.residuals) };
        self.residuals.iter().zip(weights).map(|(residual, weight)| residual / weight.max(1.0)).collect()
    }

    /// The hidden score of a rated or ranked item.
    pub fn score(&self, at: usize) -> Gaussian {
        let curvature = self.curvatures[at];
        let mean = self.fitted[at] + self.residuals[at] / curvature.max(1.0);
        Gaussian { mean, variance: self.noise * (1.0 - curvature).max(0.0) }
    }

    /// The hidden score in a draw of the person's factors that gives the item this `fitted` value.
    pub fn score_given(&self, at: usize, fitted: f32) -> Gaussian {
        let score = self.score(at);
        Gaussian { mean: score.mean + score.variance / self.noise * (fitted - self.fitted[at]), ..score }
    }

    /// The score of a compared item in its next comparison.
    pub fn next_comparison(&self, at: usize) -> Gaussian {
        let lasting = self.lasting(at);
        Gaussian { variance: lasting.variance + (1.0 - self.lasting_share) * self.noise, ..lasting }
    }

    /// The part of an item's score that its next comparison would share with the earlier ones.
    pub fn lasting(&self, at: usize) -> Gaussian {
        let variance = self.noise * self.lasting_share * (1.0 - self.lasting_share * self.curvatures[at]).max(0.0);
        Gaussian { mean: self.fitted[at] + self.lasting_share * self.residuals[at], variance }
    }

    /// The sum of E[score²].
    pub fn squares(&self) -> f32 {
        (0..self.fitted.len()).map(|at| self.score(at)).map(|score| score.mean * score.mean + score.variance).sum()
    }
}

impl<'a> Observations<'a> {
    /// `rated` are the person's items, borrowed for as long as the result needs them.
    pub fn new(person: &Person, rated: &'a [u32], everyone: &Scale, item_count: usize) -> Self {
        let mut items = Cow::Borrowed(rated);
        if !person.comparisons.is_empty() || !person.top().is_empty() {
            let all = items.to_mut();
            all.extend(person.top());
            all.extend(person.comparisons.iter().flatten().flatten());
            all.sort_unstable();
            all.dedup();
        }
        let preference = if person.is_empty() && person.top().is_empty() {
            Preference::None
        } else if Levels::are_scores(everyone, person) || !person.top().is_empty() {
            Preference::Intervals(OwnScale::new(person, everyone, item_count).bounds(&items))
        } else {
            Preference::Ranking(Ranking::new(&person.groups(), &items))
        };
        let comparisons = person.comparisons.iter().map(|groups| Ranking::new(groups, &items));
        let comparisons = comparisons.filter(|own| own.orders() || own.members.len() == 2).collect();
        Self { items, preference, comparisons }
    }

    /// Their comparisons, and their ranking if it orders anything.
    pub fn rankings(&self) -> impl Iterator<Item = &Ranking> {
        let own = if let Preference::Ranking(ranking) = &self.preference { Some(ranking) } else { None };
        own.filter(|ranking| ranking.orders()).into_iter().chain(&self.comparisons)
    }

    /// Whether every hidden score lies in a known interval, which fixes the scale of the noise.
    pub fn are_ratings(&self) -> bool {
        matches!(self.preference, Preference::Intervals(_)) && self.comparisons.is_empty()
    }

    /// Given the `fitted` value of each item, the variance of the `noise` around it and the share of that which lasts.
    pub fn hidden_scores(&self, fitted: Vec<f32>, noise: f32, lasting_share: f32) -> HiddenScores {
        let mut scores = HiddenScores { fitted, noise, lasting_share, ..HiddenScores::default() };
        let is_weighted = self.apply_preference(&mut scores);
        if is_weighted || !self.comparisons.is_empty() {
            let mut max_weight = 1.0;
            if !self.comparisons.is_empty() {
                self.apply_comparisons(&mut scores);
                max_weight = lasting_share.recip();
            }
            // An upset has a large gradient and little curvature, so the step is also kept within one deviation.
            let weight = |(curvature, residual): (&f32, &f32)| -> f32 {
                (DAMPING * *curvature).max(residual.abs() / noise.sqrt()).clamp(MIN_WEIGHT, max_weight)
            };
            scores.weights = Some(scores.curvatures.iter().zip(&scores.residuals).map(weight).collect());
        }
        scores
    }

    /// Returns whether the scores are left so open that a step should weigh them by their curvatures.
    fn apply_preference(&self, scores: &mut HiddenScores) -> bool {
        let HiddenScores { fitted, residuals, curvatures, noise, .. } = scores;
        if let Preference::Intervals(bounds) = &self.preference {
            residuals.clone_from(fitted);
            *curvatures = confine(&bounds.low, &bounds.high, noise.sqrt(), residuals);
            residuals.iter_mut().zip(&*fitted).for_each(|(mean, fitted)| *mean -= fitted);
            curvatures.iter_mut().for_each(|variance| *variance = 1.0 - *variance / *noise);
            return false;
        }
        *residuals = vec![0.0; fitted.len()];
        *curvatures = vec![0.0; fitted.len()];
        let Preference::Ranking(ranking) = &self.preference else { return true };
        let prior = |&at: &u32| Gaussian { mean: fitted[at as usize], variance: *noise };
        let mut posteriors: Vec<Gaussian> = ranking.members.iter().map(prior).collect();
        ranking.condition(&mut posteriors);
        for (at, posterior) in ranking.members.iter().map(|&at| at as usize).zip(posteriors) {
            residuals[at] = posterior.mean - fitted[at];
            curvatures[at] = 1.0 - posterior.variance / *noise;
        }
        ranking.is_short() || !ranking.orders()
    }

    /// Expectation propagation on the lasting parts, with one factor for each comparison.
    fn apply_comparisons(&self, scores: &mut HiddenScores) {
        let widest = scores.lasting_share * scores.noise;
        let fresh = (1.0 - scores.lasting_share) * scores.noise;
        let mut lasting: Vec<Gaussian> = (0..self.items.len()).map(|at| scores.lasting(at)).collect();
        let mut messages = vec![Message::default(); self.comparisons.iter().map(|own| own.members.len()).sum()];
        let mut cavities = Vec::new();
        let mut derivatives = Vec::new();
        let mut before = Vec::new();
        for _ in 0..if self.comparisons.len() == 1 { 1 } else { MAX_PASSES } {
            before.clone_from(&lasting);
            let mut rest = &mut messages[..];
            for comparison in &self.comparisons {
                let own = rest.split_off_mut(..comparison.members.len()).unwrap_or_default();
                let members = comparison.members.iter().map(|&at| at as usize);
                cavities.clear();
                cavities.extend(members.clone().zip(&*own).map(|(at, &message)| lasting[at].without(message, widest)));
                compare(comparison, &cavities, fresh, &mut derivatives);
                for (place, at) in members.enumerate() {
                    own[place] = derivatives[place].message(cavities[place]);
                    lasting[at] = cavities[place].times(own[place]);
                }
            }
            if lasting.iter().zip(&before).all(|(now, before)| (now.mean - before.mean).abs() < SETTLED / 4.0) {
                break;
            }
        }
        for (at, posterior) in lasting.into_iter().enumerate() {
            let found = Derivatives::between(Gaussian { mean: scores.fitted[at], variance: widest }, posterior);
            scores.residuals[at] = found.gradient * scores.noise;
            scores.curvatures[at] = found.curvature * scores.noise;
        }
    }
}

/// The derivatives of one comparison's log likelihood, whose members' scores are `lasting` plus `fresh` noise.
fn compare(comparison: &Ranking, lasting: &[Gaussian], fresh: f32, derivatives: &mut Vec<Derivatives>) {
    derivatives.clear();
    if let [first, second] = lasting {
        let share = if comparison.orders() { 1.0 } else { 0.5 };
        let game =
            Derivatives::of_game(first.mean - second.mean, first.variance + second.variance + 2.0 * fresh, share);
        return derivatives.extend([game, game.mirrored()]);
    }
    let priors = lasting.iter().map(|own| Gaussian { variance: own.variance + fresh, ..*own });
    let mut posteriors: Vec<Gaussian> = priors.clone().collect();
    comparison.condition(&mut posteriors);
    derivatives.extend(priors.zip(posteriors).map(|(prior, posterior)| Derivatives::between(prior, posterior)));
}
