//! Trains the rankers on held-out cases of the data itself, so that there is nothing to tune.

mod examples;
mod holdout;
mod replay;

pub use holdout::Users;
pub use replay::LatestEvents;

use self::examples::{Sources, train_rankers};
use self::holdout::{Case, Fold};
use super::live::LiveLayer;
use super::parameters::PARAMETERS;
use super::pipeline::{ClockUse, Pipeline};
use super::ranker::Rankers;
use super::sequence::SequenceModel;
use super::tables::{CommonKinds, Corpus, Shape, Tables};
use crate::numeric::Random;
use crate::numeric::sparse::SparseRows;
use crate::progress::{Cancelled, Progress};
use crate::ranking::Time;

pub struct Trainer<'a> {
    pub users: Users<'a>,
    pub item_count: usize,
    pub shape: Shape,
    pub kinds: &'a CommonKinds,
    pub similar_text: &'a SparseRows,
    pub seed: u64,
    pub progress: &'a dyn Progress,
}

/// A fold's cases, and the feature sources without them.
struct SummedFold {
    tables: Tables,
    sequence: Option<SequenceModel>,
    cases: Vec<Case>,
}

/// What is learned for people whose time order is known.
pub struct Ordered {
    pub rankers: Rankers,
    /// It has not seen the cases, as the ranker must judge it on steps that are new to it.
    pub sequence: Option<SequenceModel>,
    pub clock_use: ClockUse,
}

impl Trainer<'_> {
    /// The data without the fold's cases.
    fn corpus(&self, fold: &Fold, ordered: bool) -> Corpus {
        Corpus::new(self.users.count, self.item_count, ordered, self.kinds, |user| match fold.kept[user as usize] {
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
        if groups.is_empty() {
            groups.push(&[]);
        }
        let mut folds = Vec::new();
        for chosen in groups {
            self.progress.report("training the ranker on sets", 0, 0)?;
            let fold = holdout::hide_at_random(&self.users, chosen, self.seed);
            let tables = Tables::new(&self.corpus(&fold, false), self.kinds, self.shape.unordered(), self.seed);
            folds.push(SummedFold { tables, sequence: None, cases: fold.cases });
        }
        Ok(self.train(&folds, None, ClockUse::None, false))
    }

    fn sources<'a>(&'a self, fold: &'a SummedFold, layer: Option<&'a LiveLayer>, clock_use: ClockUse) -> Sources<'a> {
        let SummedFold { tables, sequence, .. } = fold;
        Sources {
            pipeline: Pipeline { tables, similar_text: self.similar_text, sequence: sequence.as_ref(), clock_use },
            layer,
        }
    }

    fn train(&self, folds: &[SummedFold], layer: Option<&LiveLayer>, clock_use: ClockUse, ordered: bool) -> Rankers {
        let folds: Vec<_> = folds.iter().map(|fold| (self.sources(fold, layer, clock_use), &fold.cases[..])).collect();
        train_rankers(&folds, ordered, self.seed)
    }

    /// Hides the latest baskets of the most recently active users.
    fn latest_fold(&self, last_times: &[Option<Option<Time>>], has_clock: bool) -> Fold {
        let mut users: Vec<u32> = (0..).zip(last_times).filter(|user| user.1.is_some()).map(|user| user.0).collect();
        Random::keyed(&[self.seed, 12]).shuffle(&mut users);
        users.sort_by_key(|&user| std::cmp::Reverse(last_times[user as usize]));
        if users.get(users.len() / 2).is_some_and(|&user| last_times[user as usize].flatten().is_some()) {
            users.truncate((users.len() as f32 * PARAMETERS.training.active_share).ceil() as usize);
        }
        users.truncate(PARAMETERS.training.max_ordered_users);
        holdout::hide_latest(&self.users, &users, has_clock && self.kinds.are_several, self.seed)
    }

    /// `last_times` has the time of the last event of each user who has any. There is a `clock` if the data has one.
    pub fn ordered(
        &self,
        last_times: &[Option<Option<Time>>],
        clock: Option<(&LatestEvents, &LiveLayer)>,
    ) -> Result<Ordered, Cancelled> {
        let mut folds = clock.map_or_else(Vec::new, |(events, _)| events.folds(&self.users, self.seed));
        let mut layer = clock.map(|(_, layer)| layer);
        if folds.is_empty() {
            layer = None;
            folds.push(self.latest_fold(last_times, clock.is_some()));
        }
        let mut summed: Vec<SummedFold> = Vec::new();
        for fold in folds {
            summed.push(self.sum_ordered(fold, summed.last().and_then(|earlier| earlier.sequence.as_ref()))?);
        }
        self.progress.report("training the ranker on sequences", 0, 0)?;
        let clock_use = match (layer, summed.last()) {
            (Some(layer), Some(fold)) => self.clock_use_that_pays(fold, layer),
            _ if clock.is_some() => ClockUse::Sessions,
            _ => ClockUse::None,
        };
        let rankers = self.train(&summed, layer, clock_use, true);
        Ok(Ordered { rankers, sequence: summed.pop().and_then(|fold| fold.sequence), clock_use })
    }

    /// `earlier` is the sequence model of the fold before.
    fn sum_ordered(&self, fold: Fold, earlier: Option<&SequenceModel>) -> Result<SummedFold, Cancelled> {
        self.progress.report("training the ranker on sequences", 0, 0)?;
        let corpus = self.corpus(&fold, true);
        let tables = Tables::new(&corpus, self.kinds, self.shape, self.seed);
        let sequence = match earlier {
            Some(earlier) => Some(earlier.extended(&corpus, self.seed, self.progress)?),
            None if self.shape.has_sequence_model => Some(SequenceModel::train(&corpus, self.seed, self.progress)?),
            None => None,
        };
        Ok(SummedFold { tables, sequence, cases: fold.cases })
    }

    /// The rings cost every request, so they are read only if a small ranker does better with them.
    fn clock_use_that_pays(&self, fold: &SummedFold, layer: &LiveLayer) -> ClockUse {
        let trial = |level: ClockUse| self.sources(fold, Some(layer), level).trial(&fold.cases, self.seed);
        let gain = trial(ClockUse::Rings) - trial(ClockUse::Counts);
        if gain > PARAMETERS.training.min_ring_gain { ClockUse::Rings } else { ClockUse::Counts }
    }
}
