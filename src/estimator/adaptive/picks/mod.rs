//! `p_pick`: which item a person interacts with next. See docs/picks.md.
//!
//! It is a retrieve-then-rank recommender. The `pipeline` builds a user `profile`, retrieves candidates from the item
//! `tables` and the `live` layer, and computes their `features`. The `ranker` turns those into chances, `cold_start`
//! adds the new items, `rerank` orders the list and `explain` gives its reasons. The constants are in `parameters`.

mod behaviour;
#[cfg(test)]
mod clock_tests;
mod cold_start;
mod explain;
mod features;
mod learned;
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
use std::sync::{PoisonError, RwLockReadGuard, RwLockWriteGuard};

pub use cold_start::{ColdItems, ColdStart, ContentNeighbours};
pub use explain::explain_by_taste;
pub use live::{LiveEvent, LiveLayer, NewIndices};
pub use parameters::PARAMETERS;
pub use pipeline::Context;
pub use related::{PairCounts, Pairing};
pub use rerank::{diversified, top_k};

use self::cold_start::TextIndex;
use self::learned::Learned;
use self::live::{Audience, Trend, Window};
use self::pipeline::{Mode, RankerInput};
use self::profile::{Timeline, UserProfile};
use self::ranker::Distribution;
use super::settings::AdaptiveSettings;
use crate::binary::{Decoder, Encoder};
use crate::dataset::{Catalogue, Dataset, Item, Scale};
use crate::progress::{Cancelled, Progress};
use crate::ranking::{Kind, Person};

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
        let (learned, text) = Learned::fit(data, settings, progress)?;
        Ok(Self::assemble(learned, text, data.catalogue()))
    }

    fn assemble(learned: Learned, text: TextIndex, catalogue: &Catalogue) -> Self {
        let cold_items = ColdItems::of_catalogue(catalogue, &text, &learned.tables.popularity, &learned.former_users);
        let has_transitions = !learned.tables.transitions.is_empty();
        let mut picks = Self { learned, text, cold_items, baselines: Default::default(), has_transitions };
        picks.baselines = [false, true].map(|ordered| picks.baseline(ordered));
        picks
    }

    /// The removed items have no users here, and so are placed by their text.
    pub fn without(&self, is_removed: &[bool], catalogue: &Catalogue) -> Self {
        let learned = self.learned.without(is_removed);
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
        let (shares, is_of_goal) = learned.rankers(input.mode.ordered).rank(&mut input, pipeline, context.goal);
        let RankerInput { profile, mode, excluded, mut candidates, .. } = input;
        let mut trending = std::mem::take(&mut candidates.trending);
        let mut chances = Distribution::new(popularity, candidates, excluded, shares);
        chances.add_cold_items(context.cold_start, &profile);
        if let Some(goal) = context.goal
            && !is_of_goal
        {
            behaviour::weigh_by_goal(&mut chances, &learned.tables, goal);
        }
        if window.has_grown()
            && let Some(pooled) = learned.pooled(mode)
        {
            let counted = pooled.chances(&window, &profile.latest, context.goal, popularity.total());
            if !counted.is_empty() {
                chances.pool_with(counted);
                trending = window.trending();
            }
        }
        behaviour::discount_refusals(&mut chances, &learned.tables, &profile);
        Prediction { chances, profile, mode, context, trending }
    }

    /// How many users each item has.
    pub fn counts(&self) -> &[u32] {
        &self.learned.tables.popularity.counts
    }

    /// Whether the model has met interactions of this kind, so that it can be a goal.
    pub fn has_kind(&self, kind: Kind) -> bool {
        self.learned.tables.kinds.position(kind).is_some()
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
