//! `p_pick`: which item a person interacts with next. See docs/picks.md.
//!
//! It is a retrieve-then-rank recommender. The `pipeline` builds a user `profile`, retrieves candidates from the item
//! `tables` and the `live` layer, and computes their `features`. The `ranker` turns those into chances, `cold_start` adds the new items,
//! `rerank` orders the list and `explain` gives its reasons. The constants are in `parameters`.

#[cfg(test)]
mod clock_tests;
mod cold_start;
mod explain;
mod features;
mod live;
mod parameters;
mod pipeline;
mod profile;
mod ranker;
mod related;
mod rerank;
mod retrieval;
mod sequence;
mod tables;
#[cfg(test)]
mod tests;
mod training;
mod user_similarity;

use std::io;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

pub use cold_start::{ColdItems, ColdStart, ContentNeighbours};
pub use explain::explain_by_taste;
pub use live::{LiveEvent, LiveLayer, NewIndices};
pub use parameters::PARAMETERS;
pub use pipeline::Context;
pub use related::{PairCounts, Pairing};
pub use rerank::{diversified, top_k};

use self::cold_start::TextIndex;
use self::live::{Audience, Pooled, Trend, Window};
use self::pipeline::{ClockUse, Mode, Pipeline, RankerInput};
use self::profile::{Timeline, UserProfile};
use self::ranker::{Distribution, Rankers};
use self::related::RelatedItems;
use self::sequence::SequenceModel;
use self::tables::{Corpus, Shape, Tables};
use self::training::{LatestEvents, Trainer, Users};
use super::settings::AdaptiveSettings;
use crate::binary::{Decoder, Encoder};
use crate::dataset::{Catalogue, Dataset, Item, Scale};
use crate::numeric::sparse::SparseRows;
use crate::progress::{Cancelled, Progress};
use crate::ranking::Person;

/// What is slow to learn, and is saved.
struct Learned {
    tables: Tables,
    related: RelatedItems,
    similar_text: Arc<SparseRows>,
    sequence: Option<SequenceModel>,
    unordered: Rankers,
    /// `None` if too little of the data is in time order to learn from.
    ordered: Option<Rankers>,
    clock_use: ClockUse,
    /// The one part of a model that changes. It is saved as the fit left it.
    live: Arc<RwLock<LiveLayer>>,
}

impl Learned {
    fn pipeline(&self) -> Pipeline<'_> {
        Pipeline {
            tables: &self.tables,
            similar_text: &self.similar_text,
            sequence: self.sequence.as_ref(),
            clock_use: self.clock_use,
        }
    }

    fn live(&self) -> RwLockReadGuard<'_, LiveLayer> {
        self.live.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// How much of the chances that are counted since the fit the ranker of this mode needs, if it needs any.
    fn pooled(&self, mode: Mode) -> Option<Pooled> {
        if !self.pipeline().reads(ClockUse::Counts, mode) {
            return Some(Pooled { known_items: 1.0, new_items: 1.0 });
        }
        let new_items = 1.0 - self.rankers(true).fresh.new_item_weight;
        (new_items >= PARAMETERS.pooling.min_weight).then_some(Pooled { known_items: 0.0, new_items })
    }

    fn rankers(&self, ordered: bool) -> &Rankers {
        match &self.ordered {
            Some(rankers) if ordered => rankers,
            _ => &self.unordered,
        }
    }

    /// Where nobody repeats an item, the person's own compete as though they were new to them.
    fn mode_for(&self, profile: &UserProfile, context: Context) -> Mode {
        // Replay has cases of somebody unknown too.
        let is_replayed = profile.seeds.is_empty() && self.clock_use >= ClockUse::Counts;
        let ordered = self.ordered.is_some() && (is_replayed || !profile.recent.is_empty());
        Mode { ordered, repeats: context.include_own && self.rankers(ordered).repeats.is_some() }
    }

    fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        self.tables.encode(out)?;
        self.related.encode(out)?;
        self.similar_text.encode(out)?;
        out.optional(self.sequence.as_ref(), SequenceModel::encode)?;
        self.unordered.encode(out)?;
        out.optional(self.ordered.as_ref(), Rankers::encode)?;
        out.json(&self.clock_use)?;
        self.live().encode(out)
    }

    fn decode(source: &mut Decoder) -> io::Result<Self> {
        let learned = Self {
            tables: Tables::decode(source)?,
            related: RelatedItems::decode(source)?,
            similar_text: Arc::new(SparseRows::decode(source)?),
            sequence: source.optional(SequenceModel::decode)?,
            unordered: Rankers::decode(source)?,
            ordered: source.optional(Rankers::decode)?,
            clock_use: source.json()?,
            live: Arc::new(RwLock::new(LiveLayer::decode(source)?)),
        };
        learned.unordered.check_feature_names(learned.pipeline(), false)?;
        if let Some(rankers) = &learned.ordered {
            rankers.check_feature_names(learned.pipeline(), true)?;
        }
        Ok(learned)
    }
}

pub struct Picks {
    learned: Learned,
    text: TextIndex,
    /// The items of the model that have too little data of their own.
    cold_items: ColdItems,
    /// What `explain` compares a chance with: without time order, and with it.
    baselines: [Vec<f32>; 2],
    has_transitions: bool,
}

/// One person's chances, and what they were worked out from.
pub struct Prediction<'a> {
    chances: Distribution<'a>,
    profile: UserProfile,
    mode: Mode,
    context: Context<'a>,
    /// It is empty unless the live layer had a part in the chances.
    trending: Vec<Trend>,
}

impl Picks {
    pub fn fit(data: &Dataset, settings: &AdaptiveSettings, progress: &dyn Progress) -> Result<Self, Cancelled> {
        let timeline = |user: u32| {
            let history = data.history(user, &settings.event_kinds, PARAMETERS.corpus.max_events);
            Timeline::new(&data.person(user), &history, data.scale())
        };
        let users = Users { count: data.user_count(), timeline: &timeline };
        let item_count = data.item_count();
        let seed = settings.seed;

        progress.report("summing the item tables", 0, 0)?;
        let related = RelatedItems::new(data, &settings.event_kinds);
        let whole_corpus = || Corpus::new(data.user_count(), item_count, data.event_count() > 0, timeline);
        let corpus = whole_corpus();
        let is_ordered = corpus.is_ordered();
        let has_clock = corpus.has_clock();
        let shape = Shape::of(&corpus);
        let tables = Tables::new(&corpus, shape, seed);
        let mut last_times = Vec::new();
        if data.event_count() > 0 {
            last_times.extend((0..users.count as u32).map(|user| data.events(user).next_back().map(|last| last.time)));
        }
        let latest = LatestEvents::new(&users, &corpus, &last_times, |user| LiveEvent::user_key(data.users().id(user)));
        drop(corpus);

        progress.report("comparing the items' text", 0, 0)?;
        let text = TextIndex::new(data.catalogue(), &tables.popularity.counts);
        let similar_text = Arc::new(text.table(data.catalogue(), &tables.popularity.counts));

        let trainer = Trainer { users, item_count, shape, similar_text: &similar_text, seed, progress };
        let layer = latest.layer();
        let mut ordered = None;
        let mut sequence = None;
        let mut clock_use = ClockUse::None;
        if is_ordered {
            let trained = trainer.ordered(&last_times, has_clock.then_some((&latest, &layer)))?;
            ordered = Some(trained.rankers);
            clock_use = trained.clock_use;
            if let Some(model) = trained.sequence {
                sequence = Some(model.extended(&whole_corpus(), seed, progress)?);
            }
        }
        drop(latest);
        let live = Arc::new(RwLock::new(layer.bounded()));
        let unordered = trainer.unordered()?;
        let learned = Learned { tables, related, similar_text, sequence, unordered, ordered, clock_use, live };
        Ok(Self::assemble(learned, text, data.catalogue()))
    }

    fn assemble(learned: Learned, text: TextIndex, catalogue: &Catalogue) -> Self {
        let cold_items = ColdItems::of_catalogue(catalogue, &text, &learned.tables.popularity);
        let has_transitions = !learned.tables.transitions.is_empty();
        let mut picks = Self { learned, text, cold_items, baselines: Default::default(), has_transitions };
        picks.baselines = [false, true].map(|ordered| picks.baseline(ordered));
        picks
    }

    /// The removed items have no users here, and so are placed by their text. The live layer is shared.
    pub fn without(&self, is_removed: &[bool], catalogue: &Catalogue) -> Self {
        let Learned { tables, related, similar_text, sequence, unordered, ordered, clock_use, live } = &self.learned;
        let learned = Learned {
            tables: tables.without(is_removed),
            related: related.without(is_removed),
            similar_text: Arc::clone(similar_text),
            sequence: sequence.as_ref().map(|model| model.without(is_removed)),
            unordered: unordered.clone(),
            ordered: ordered.clone(),
            clock_use: *clock_use,
            live: Arc::clone(live),
        };
        let text = TextIndex::new(catalogue, &learned.tables.popularity.counts);
        Self { has_transitions: self.has_transitions, ..Self::assemble(learned, text, catalogue) }
    }

    pub fn live(&self) -> RwLockReadGuard<'_, LiveLayer> {
        self.learned.live()
    }

    /// Requests wait while this is held.
    pub fn live_mut(&self) -> RwLockWriteGuard<'_, LiveLayer> {
        self.learned.live.write().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn predict<'a>(&'a self, person: &Person, scale: &Scale, context: Context<'a>) -> Prediction<'a> {
        self.predict_after(&Timeline::new(person, &person.history, scale), context)
    }

    fn predict_after<'a>(&'a self, timeline: &Timeline, context: Context<'a>) -> Prediction<'a> {
        let learned = &self.learned;
        let pipeline = learned.pipeline();
        let popularity = &learned.tables.popularity;
        let layer = learned.live();
        let Context { new_indices, min_users, now, .. } = context;
        let window = Window::new(&layer, Audience { counts: &popularity.counts, new_indices, min_users }, now);
        let mut input = pipeline.run(timeline, context, &window, |profile| learned.mode_for(profile, context));
        let shares = learned.rankers(input.mode.ordered).rank(&mut input, pipeline);
        let RankerInput { profile, mode, excluded, mut candidates, .. } = input;
        let mut trending = std::mem::take(&mut candidates.trending);
        let mut chances = Distribution::new(popularity, candidates, excluded, shares);
        chances.add_cold_items(context.cold_start, &profile);
        if window.has_grown()
            && let Some(pooled) = learned.pooled(mode)
        {
            let counted = pooled.chances(&window, &profile.latest, popularity.total());
            if !counted.is_empty() {
                chances.pool_with(counted);
                trending = window.trending();
            }
        }
        Prediction { chances, profile, mode, context, trending }
    }

    /// How many users each item has.
    pub fn counts(&self) -> &[u32] {
        &self.learned.tables.popularity.counts
    }

    /// Whether anybody's steps are in time order.
    pub fn has_transitions(&self) -> bool {
        self.has_transitions
    }

    /// The model's own cold items, and `new_items`, which are newer than the model.
    pub fn cold_start<'a>(&'a self, new_items: &'a ColdItems) -> ColdStart<'a> {
        ColdStart { in_model: &self.cold_items, since_fit: new_items }
    }

    /// A function that finds the content neighbours of items that are newer than the model.
    pub fn content_search(&self) -> impl FnMut(&Item) -> ContentNeighbours {
        let mut scratch = None;
        move |item| {
            let scratch = scratch.get_or_insert_with(|| self.text.scratch());
            cold_start::content_neighbours(&self.text, u32::MAX, item, scratch)
        }
    }

    /// Puts an item at a position among `new_items`, whose indices follow the model's own. It has some `neighbours`.
    pub fn insert_new_item(&self, new_items: &mut ColdItems, at: usize, neighbours: ContentNeighbours) {
        new_items.insert(at, neighbours, &self.learned.tables.popularity);
    }

    pub fn remove_new_item(&self, new_items: &mut ColdItems, at: usize) {
        new_items.remove(at, &self.learned.tables.popularity);
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        self.learned.encode(out)
    }

    /// `catalogue` is that of the data that it was fitted to.
    pub fn decode(catalogue: &Catalogue, source: &mut Decoder) -> io::Result<Self> {
        let learned = Learned::decode(source)?;
        let text = TextIndex::new(catalogue, &learned.tables.popularity.counts);
        Ok(Self::assemble(learned, text, catalogue))
    }
}
