//! Trains the rankers on held-out cases of the data itself, so that there is nothing to tune.

mod holdout;

use half::f16;
use half::vec::HalfFloatVecExt;
pub use holdout::Users;
use rayon::prelude::*;

use self::holdout::{Case, Fold};
use super::cold_start::ColdStart;
use super::parameters::PARAMETERS;
use super::pipeline::{Context, Mode, Pipeline};
use super::ranker::{Example, Ranker, Rankers, Tail};
use super::sequence::SequenceModel;
use super::tables::{Corpus, Shape, Tables};
use crate::numeric::Random;
use crate::numeric::sparse::SparseRows;
use crate::progress::{Cancelled, Progress};
use crate::ranking::Time;

/// At most this many of a case's next items in the tail are used to fit the tail's weights.
const MAX_MISSES: usize = 4;

pub struct Trainer<'a> {
    pub users: Users<'a>,
    pub item_count: usize,
    pub shape: Shape,
    pub similar_text: &'a SparseRows,
    pub seed: u64,
    pub progress: &'a dyn Progress,
}

/// The examples of one ranker.
#[derive(Default)]
struct TrainingSet {
    feature_names: Vec<String>,
    examples: Vec<Example>,
    /// The `Tail::shares` of next items that were not among the candidates.
    misses: Vec<[f32; 3]>,
}

/// A case as the ranker of this mode sees it, with its misses. `None` if that ranker would not be asked.
fn example(pipeline: Pipeline, case: &Case, mode: Mode) -> Option<(Example, Vec<[f32; 3]>)> {
    let context =
        Context { include_own: mode.repeats, cold_start: ColdStart::none(), later_baskets: case.later_baskets };
    let input = pipeline.run(&case.past(), context, |_| mode);
    let items = &input.candidates.items;
    let next: Vec<u32> = case.next.iter().copied().filter(|item| input.excluded.binary_search(item).is_err()).collect();
    if items.is_empty() || next.is_empty() || mode.ordered && input.profile.recent.is_empty() {
        return None;
    }
    let hits: Vec<u16> =
        (0..).zip(items).filter(|(_, item)| next.binary_search(item).is_ok()).map(|hit| hit.0).collect();
    let popularity = &pipeline.tables.popularity;
    let tail = Tail::new(&input, popularity);
    let missed = next.iter().filter(|item| !items.contains(item)).take(MAX_MISSES);
    let misses = missed.map(|&item| tail.shares(&input, popularity, item)).collect();
    let features = Vec::<f16>::from_f32_slice(&input.features.values);
    Some((Example { features, items: items.len(), misses: next.len() - hits.len(), hits }, misses))
}

impl TrainingSet {
    fn add(&mut self, pipeline: Pipeline, cases: &[Case], mode: Mode) {
        self.feature_names = pipeline.feature_names(mode);
        for (example, misses) in cases.par_iter().filter_map(|case| example(pipeline, case, mode)).collect::<Vec<_>>() {
            self.examples.push(example);
            self.misses.extend(misses);
        }
    }

    fn train(mut self, seed: u64) -> Ranker {
        Ranker::train(&mut self.examples, &self.misses, self.feature_names, seed)
    }
}

/// The examples of the two `Rankers`.
#[derive(Default)]
struct TrainingSets {
    fresh: TrainingSet,
    repeats: TrainingSet,
}

impl TrainingSets {
    fn add(&mut self, pipeline: Pipeline, cases: &[Case], ordered: bool) {
        self.fresh.add(pipeline, cases, Mode { ordered, repeats: false });
        if has_repeats(cases) {
            self.repeats.add(pipeline, cases, Mode { ordered, repeats: true });
        }
    }

    /// Adds the last fold, and trains. The examples are most of a fit's memory, so one ranker's are freed before the
    /// other's are made.
    fn finish(mut self, pipeline: Pipeline, cases: &[Case], ordered: bool, seed: u64) -> Rankers {
        self.fresh.add(pipeline, cases, Mode { ordered, repeats: false });
        let fresh = self.fresh.train(seed);
        if has_repeats(cases) {
            self.repeats.add(pipeline, cases, Mode { ordered, repeats: true });
        }
        let repeats = if self.repeats.examples.is_empty() { None } else { Some(self.repeats.train(seed)) };
        Rankers { fresh, repeats }
    }
}

fn has_repeats(cases: &[Case]) -> bool {
    let repeated: f32 = cases.iter().map(Case::repeat_share).sum();
    repeated > PARAMETERS.training.min_repeat_share * cases.len() as f32
}

impl Trainer<'_> {
    /// The data without the fold's cases.
    fn corpus(&self, fold: &Fold, ordered: bool) -> Corpus {
        Corpus::new(self.users.count, self.item_count, ordered, |user| match fold.kept[user as usize] {
            0 => Default::default(),
            u32::MAX => (self.users.timeline)(user),
            kept => (self.users.timeline)(user).prefix(kept as usize),
        })
    }

    /// For people whose time order is not known.
    pub fn unordered(&self) -> Result<Rankers, Cancelled> {
        let mut users: Vec<u32> = (0..self.users.count as u32).collect();
        Random::keyed(&[self.seed, 10]).shuffle(&mut users);
        let size = (users.len() / 4).clamp(1, PARAMETERS.training.max_unordered_users);
        let folds = if users.len() > PARAMETERS.training.few_users { 1 } else { 3 };
        let mut groups: Vec<&[u32]> = users.chunks(size).take(folds).collect();
        // Even with no users there is one fold, which gives the ranker the names of its features.
        let last = groups.pop().unwrap_or_default();
        let mut sets = TrainingSets::default();
        for chosen in groups {
            let (tables, cases) = self.unordered_fold(chosen)?;
            sets.add(self.pipeline(&tables, None), &cases, false);
        }
        let (tables, cases) = self.unordered_fold(last)?;
        Ok(sets.finish(self.pipeline(&tables, None), &cases, false, self.seed))
    }

    /// The tables without the `chosen` users, and the cases made of them.
    fn unordered_fold(&self, chosen: &[u32]) -> Result<(Tables, Vec<Case>), Cancelled> {
        self.progress.report("training the ranker on sets", 0, 0)?;
        let fold = holdout::hide_at_random(&self.users, chosen, self.seed);
        Ok((Tables::new(&self.corpus(&fold, false), self.shape, self.seed), fold.cases))
    }

    fn pipeline<'a>(&'a self, tables: &'a Tables, sequence: Option<&'a SequenceModel>) -> Pipeline<'a> {
        Pipeline { tables, similar_text: self.similar_text, sequence }
    }

    /// For people whose time order is known. `last_times` has the time of the last event of each user who has any.
    pub fn ordered(&self, last_times: &[Option<Option<Time>>]) -> Result<(Rankers, Option<SequenceModel>), Cancelled> {
        self.progress.report("training the ranker on sequences", 0, 2)?;
        let mut users: Vec<u32> = (0..).zip(last_times).filter(|user| user.1.is_some()).map(|user| user.0).collect();
        Random::keyed(&[self.seed, 12]).shuffle(&mut users);
        users.sort_by_key(|&user| std::cmp::Reverse(last_times[user as usize]));
        if users.get(users.len() / 2).is_some_and(|&user| last_times[user as usize].flatten().is_some()) {
            users.truncate((users.len() as f32 * PARAMETERS.training.active_share).ceil() as usize);
        }
        users.truncate(PARAMETERS.training.max_ordered_users);
        let fold = holdout::hide_latest(&self.users, &users, self.seed);
        let corpus = self.corpus(&fold, true);
        let tables = Tables::new(&corpus, self.shape, self.seed);
        // The ranker must judge the sequence model on steps that it has not seen, so that is the one that is kept.
        let sequence = SequenceModel::train(&corpus, self.seed, self.progress)?;
        drop(corpus);

        self.progress.report("training the ranker on sequences", 1, 2)?;
        let pipeline = self.pipeline(&tables, sequence.as_ref());
        let rankers = TrainingSets::default().finish(pipeline, &fold.cases, true, self.seed);
        Ok((rankers, sequence))
    }
}
