//! The ranker: from the candidates' features to their chances, with a share for the rest of the catalogue.

mod bounds;
mod distribution;
mod network;
mod tail;

use std::io;

pub use distribution::Distribution;
pub use network::Example;
pub use tail::Tail;

use self::bounds::Bounds;
use self::network::Network;
use super::parameters::PARAMETERS;
use super::pipeline::{ClockUse, Mode, Pipeline, RankerInput};
use super::profile::Seed;
use super::tables::Popularity;
use crate::binary::{Decoder, Encoder};
use crate::ranking::Kind;

#[derive(Clone)]
pub struct Ranker {
    /// Those that the network was trained on, in their order.
    pub(super) feature_names: Vec<String>,
    bounds: Bounds,
    /// `None` if there were too few cases to learn from.
    network: Option<Network>,
    /// The network's part in the answer. The rest follows the retrieval scores.
    interpolation_weight: f32,
    /// Of the three ways in which the tail's chance is spread.
    tail_weights: [f32; 3],
    /// From 0 to 1: how far it has learned to judge items that the tables lack.
    pub(super) new_item_weight: f32,
}

/// The ranker for items that are new to the person, and the one for all items if people repeat some.
#[derive(Clone)]
pub struct Rankers {
    pub fresh: Ranker,
    pub repeats: Option<Ranker>,
    /// For the next event of one kind, where that has enough cases. They have the features of `repeats`.
    pub goals: Vec<(Kind, Ranker)>,
}

/// How the chances are shared out.
pub struct Shares {
    /// One for each candidate.
    candidates: Vec<f32>,
    /// The factors of its retrieval score, its popularity and 1 that give any other item's chance.
    tail: [f32; 3],
}

impl Shares {
    /// For someone of whose items the tables know nothing. Only replay has training cases like them.
    fn by_popularity(input: &RankerInput, tail: &Tail, popularity: &Popularity) -> Self {
        let chances = input.candidates.items.iter().map(|&item| popularity.chance(item));
        let share = (chances.clone().sum::<f32>() + tail.popularity).max(1e-30).recip();
        Self { candidates: chances.map(|chance| chance * share).collect(), tail: [0.0, share, 0.0] }
    }

    /// Shares part of the candidates' chance by EASE alone, for someone with very few seeds.
    ///
    /// Held-out cases teach that such a person picks bestsellers, as their one item was drawn at random. But whoever
    /// names one item has chosen it, and expects what goes with it in particular.
    fn lean_on_ease(&mut self, input: &RankerInput) {
        let part = PARAMETERS.ranker.ease_share / input.profile.seeds.len().pow(2) as f32;
        if part < PARAMETERS.ranker.min_ease_share {
            return;
        }
        let weights: Vec<f32> = input.candidates.ease().map(|score| score.max(0.0).powi(2)).collect();
        let total: f32 = weights.iter().sum();
        if total <= 1e-20 {
            return;
        }
        let head: f32 = self.candidates.iter().sum();
        for (chance, weight) in self.candidates.iter_mut().zip(weights) {
            *chance += part * (head * weight / total - *chance);
        }
    }
}

impl Ranker {
    /// `misses` are the `Tail::shares` of next items that were not among the candidates.
    pub fn train(
        examples: &mut [Example],
        misses: &[[f32; 3]],
        new_item_hits: usize,
        feature_names: Vec<String>,
        seed: u64,
    ) -> Self {
        let hits: usize = examples.iter().map(|example| example.hits.len().min(2)).sum();
        let weight = |hits: usize| hits as f32 / (hits as f32 + PARAMETERS.ranker.half_weight_hits);
        Self {
            bounds: Bounds::of(examples, &feature_names),
            feature_names,
            network: (hits >= PARAMETERS.ranker.min_hits).then(|| Network::train(examples, seed)),
            interpolation_weight: weight(hits),
            new_item_weight: weight(new_item_hits),
            tail_weights: tail::fit_weights(misses),
        }
    }

    /// The candidates' chances and the tail's with nothing learned. They go by the square of the retrieval score.
    fn by_retrieval(input: &RankerInput, tail: &Tail) -> (Vec<f32>, f32) {
        let squares = input.candidates.totals.iter().map(|total| total * total);
        let of_tail = 0.5 * input.candidates.lowest_total() * tail.score + 0.1 * tail.popularity + 1e-6 * tail.count;
        let total = squares.clone().sum::<f32>() + of_tail;
        (squares.map(|square| square / total).collect(), of_tail / total)
    }

    fn shares(&self, input: &RankerInput, tail: &Tail) -> Shares {
        let (mut chances, mut of_tail) = Self::by_retrieval(input, tail);
        if let Some(network) = &self.network
            && !chances.is_empty()
        {
            let (learned, learned_of_tail) = network.chances(&input.features.values);
            for (chance, learned) in chances.iter_mut().zip(learned) {
                *chance += self.interpolation_weight * (learned - *chance);
            }
            of_tail += self.interpolation_weight * (learned_of_tail - of_tail);
        }
        if tail.count == 0.0 {
            of_tail = 0.0;
        }
        let share = (chances.iter().sum::<f32>() + of_tail).max(1e-30).recip();
        for chance in &mut chances {
            *chance *= share;
        }
        Shares { candidates: chances, tail: tail.factors(of_tail * share, self.tail_weights) }
    }

    fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.json(&self.feature_names)?;
        self.bounds.encode(out)?;
        out.optional(self.network.as_ref(), Network::encode)?;
        out.value(self.interpolation_weight)?;
        out.value(self.new_item_weight)?;
        out.value(self.tail_weights)
    }

    fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self {
            feature_names: source.json()?,
            bounds: Bounds::decode(source)?,
            network: source.optional(Network::decode)?,
            interpolation_weight: source.value()?,
            new_item_weight: source.value()?,
            tail_weights: source.value()?,
        })
    }
}

impl Rankers {
    pub fn of_goal(&self, goal: Kind) -> Option<&Ranker> {
        self.goals.iter().find(|entry| entry.0 == goal).map(|entry| &entry.1)
    }

    /// The shares, and whether they are those of the `goal` and not of the next event of any kind.
    pub fn rank(&self, input: &mut RankerInput, pipeline: Pipeline, goal: Option<Kind>) -> (Shares, bool) {
        let tables = pipeline.tables;
        let tail = Tail::new(input, &tables.popularity);
        let is_in_tables = |seed: &Seed| seed.weight > 0.0 && !tables.similarity.row(seed.item).columns.is_empty();
        // A ranker for repeats learns from those of items that have no neighbours too.
        let may_repeat = input.mode.repeats
            && input
                .profile
                .own
                .iter()
                .any(|&item| tables.popularity.users(item) > 0 && input.excluded.binary_search(&item).is_err());
        if !pipeline.reads(ClockUse::Counts, input.mode) && !may_repeat && !input.profile.seeds.iter().any(is_in_tables)
        {
            return (Shares::by_popularity(input, &tail, &tables.popularity), false);
        }
        let mut of_goal = None;
        let mut ranker = &self.fresh;
        if input.mode.repeats {
            of_goal = goal.and_then(|goal| self.of_goal(goal));
            ranker = of_goal.or(self.repeats.as_ref()).unwrap_or(ranker);
        }
        ranker.bounds.apply(&mut input.features);
        let mut shares = ranker.shares(input, &tail);
        if !input.mode.ordered && !input.mode.repeats {
            shares.lean_on_ease(input);
        }
        (shares, of_goal.is_some())
    }

    pub fn check_feature_names(&self, pipeline: Pipeline, ordered: bool) -> io::Result<()> {
        pipeline.check_feature_names(Mode { ordered, repeats: false }, &self.fresh.feature_names)?;
        for ranker in self.repeats.iter().chain(self.goals.iter().map(|entry| &entry.1)) {
            pipeline.check_feature_names(Mode { ordered, repeats: true }, &ranker.feature_names)?;
        }
        Ok(())
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        self.fresh.encode(out)?;
        out.optional(self.repeats.as_ref(), Ranker::encode)?;
        out.array(&self.goals.iter().map(|entry| entry.0).collect::<Vec<_>>())?;
        self.goals.iter().try_for_each(|entry| entry.1.encode(out))
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        let mut rankers =
            Self { fresh: Ranker::decode(source)?, repeats: source.optional(Ranker::decode)?, goals: Vec::new() };
        for goal in source.array()? {
            rankers.goals.push((goal, Ranker::decode(source)?));
        }
        Ok(rankers)
    }
}
