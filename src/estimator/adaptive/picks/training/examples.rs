//! Turns cases into a ranker's examples, through the pipeline that serves.

use half::f16;
use half::vec::HalfFloatVecExt;
use rayon::prelude::*;

use super::holdout::Case;
use crate::estimator::adaptive::picks::cold_start::ColdStart;
use crate::estimator::adaptive::picks::live::{Audience, LiveLayer, NewIndices, Window};
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::estimator::adaptive::picks::pipeline::{Context, Mode, Pipeline, RankerInput};
use crate::estimator::adaptive::picks::ranker::{Distribution, Example, Ranker, Rankers, Tail};
use crate::ranking::Kind;

/// At most this many of a case's next items in the tail are used to fit the tail's weights.
const MAX_MISSES: usize = 4;

/// The feature sources as they stood without the cases.
#[derive(Clone, Copy)]
pub struct Sources<'a> {
    pub pipeline: Pipeline<'a>,
    /// Only for replay.
    pub layer: Option<&'a LiveLayer>,
}

/// One case's part of a `TrainingSet`.
struct Part {
    example: Example,
    misses: Vec<[f32; 3]>,
    new_item_hits: usize,
}

/// The examples of one ranker.
#[derive(Default)]
struct TrainingSet {
    feature_names: Vec<String>,
    examples: Vec<Example>,
    /// The `Tail::shares` of next items that were not among the candidates.
    misses: Vec<[f32; 3]>,
    /// How many of the hits were items that the tables lack.
    new_item_hits: usize,
}

impl Sources<'_> {
    /// A case as the ranker of this mode sees it, with its next items. `None` if that ranker would not be asked.
    fn ask(self, case: &Case, mode: Mode) -> Option<(RankerInput, Vec<u32>)> {
        let popularity = &self.pipeline.tables.popularity;
        let context = Context {
            include_own: mode.repeats,
            time: case.time,
            now: case.now,
            later_baskets: case.later_baskets,
            ..Context::new(ColdStart::none())
        };
        let audience = Audience { counts: &popularity.counts, new_indices: NewIndices::none(), min_users: 0 };
        let window = self.layer.map_or_else(Window::empty, |layer| Window::new(layer, audience, case.now));
        let mut next = case.next.clone();
        if self.layer.is_some() {
            // The chances are over the items that exist at the time.
            next.retain(|&item| popularity.users(item) > 0 || window.activity(item).counts[0] > 0.0);
        }
        if next.is_empty() {
            return None;
        }
        let input = self.pipeline.run(&case.past(), context, &window, |_| mode);
        next.retain(|item| input.excluded.binary_search(item).is_err());
        let lacks_order = mode.ordered && input.profile.recent.is_empty() && self.layer.is_none();
        if input.candidates.items.is_empty() || next.is_empty() || lacks_order {
            return None;
        }
        Some((input, next))
    }

    fn part(self, case: &Case, mode: Mode) -> Option<Part> {
        let (input, next) = self.ask(case, mode)?;
        let items = &input.candidates.items;
        let hits: Vec<u16> =
            (0..).zip(items).filter(|(_, item)| next.binary_search(item).is_ok()).map(|hit| hit.0).collect();
        let popularity = &self.pipeline.tables.popularity;
        let tail = Tail::new(&input, popularity);
        let missed = next.iter().filter(|item| !items.contains(item)).take(MAX_MISSES);
        let misses = missed.map(|&item| tail.shares(&input, popularity, item)).collect();
        let new_item_hits = hits.iter().filter(|&&hit| popularity.users(items[usize::from(hit)]) == 0).count();
        let features = Vec::<f16>::from_f32_slice(&input.features.values);
        let example = Example { features, items: items.len(), misses: next.len() - hits.len(), hits };
        Some(Part { example, misses, new_item_hits })
    }

    /// Trains an ordered ranker on some of the cases, and gives the mean logarithm of the next items' chances in
    /// others.
    pub fn trial(self, cases: &[Case], seed: u64) -> f32 {
        let mode = Mode { ordered: true, repeats: false };
        let (taught, others) = cases.split_at(PARAMETERS.training.trial_cases.min(2 * cases.len() / 3));
        let mut set = TrainingSet::default();
        set.add(self, taught, mode);
        let rankers = Rankers { fresh: set.train(seed), repeats: None, goals: Vec::new() };
        let log_chance = |case: &Case| {
            let (mut input, next) = self.ask(case, mode)?;
            let (shares, _) = rankers.rank(&mut input, self.pipeline, None);
            let chances = Distribution::new(&self.pipeline.tables.popularity, input.candidates, input.excluded, shares);
            Some(next.iter().map(|&item| chances.of(item).max(1e-9).ln()).sum::<f32>() / next.len() as f32)
        };
        let logs: Vec<f32> = others[..others.len().min(taught.len() / 2)].par_iter().filter_map(log_chance).collect();
        logs.iter().sum::<f32>() / logs.len().max(1) as f32
    }
}

impl TrainingSet {
    fn add(&mut self, sources: Sources, cases: &[Case], mode: Mode) {
        self.feature_names = sources.pipeline.feature_names(mode);
        for part in cases.par_iter().filter_map(|case| sources.part(case, mode)).collect::<Vec<_>>() {
            self.examples.push(part.example);
            self.misses.extend(part.misses);
            self.new_item_hits += part.new_item_hits;
        }
    }

    fn train(mut self, seed: u64) -> Ranker {
        Ranker::train(&mut self.examples, &self.misses, self.new_item_hits, self.feature_names, seed)
    }
}

/// Trains on the cases of all `folds`. The examples are most of a fit's memory, so one ranker's are freed before the
/// other's are made.
pub fn train_rankers(folds: &[(Sources, &[Case])], ordered: bool, seed: u64) -> Rankers {
    let mut set = TrainingSet::default();
    for &(sources, cases) in folds {
        set.add(sources, cases, Mode { ordered, repeats: false });
    }
    let fresh = set.train(seed);
    let mut set = TrainingSet::default();
    for &(sources, cases) in folds.iter().filter(|fold| has_repeats(fold.1)) {
        set.add(sources, cases, Mode { ordered, repeats: true });
    }
    let repeats = if set.examples.is_empty() { None } else { Some(set.train(seed)) };
    let mut goals = Vec::new();
    if let Some((sources, _)) = folds.last()
        && ordered
    {
        for &goal in sources.pipeline.tables.kinds.with_features() {
            goals.extend(train_for_goal(folds, goal, seed).map(|ranker| (goal, ranker)));
        }
    }
    Rankers { fresh, repeats, goals }
}

/// `None` if the goal has too few cases.
fn train_for_goal(folds: &[(Sources, &[Case])], goal: Kind, seed: u64) -> Option<Ranker> {
    let mut set = TrainingSet::default();
    for &(sources, cases) in folds {
        let cases: Vec<Case> = cases.iter().filter_map(|case| case.with_goal(goal)).collect();
        let stride = (cases.len() * folds.len()).div_ceil(PARAMETERS.kinds.max_goal_cases).max(1);
        set.add(sources, &cases.into_iter().step_by(stride).collect::<Vec<_>>(), Mode { ordered: true, repeats: true });
    }
    let hits = set.examples.iter().filter(|example| !example.hits.is_empty()).count();
    (hits >= PARAMETERS.kinds.min_goal_hits).then(|| set.train(seed))
}

fn has_repeats(cases: &[Case]) -> bool {
    let repeated: f32 = cases.iter().map(Case::repeat_share).sum();
    repeated > PARAMETERS.training.min_repeat_share * cases.len() as f32
}
