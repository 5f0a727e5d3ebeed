//! `p_pick`: which item a person interacts with next. See docs/picks.md.
//!
//! It is a retrieve-then-rank recommender. The `pipeline` builds a user `profile`, retrieves candidates from the item
//! `tables`, and computes their `features`. The `ranker` turns those into chances, `cold_start` adds the new items,
//! `rerank` orders the list and `explain` gives its reasons. The constants are in `parameters`.

mod cold_start;
mod explain;
mod features;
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
use std::sync::Arc;

pub use cold_start::{ColdItems, ColdStart, ContentNeighbours};
pub use explain::explain_by_taste;
pub use parameters::PARAMETERS;
pub use pipeline::Context;
pub use related::{PairCounts, Pairing};
pub use rerank::{diversified, top_k};

use self::cold_start::TextIndex;
use self::pipeline::{Mode, Pipeline};
use self::profile::{Timeline, UserProfile};
use self::ranker::{Distribution, Rankers};
use self::related::RelatedItems;
use self::sequence::SequenceModel;
use self::tables::{Corpus, Shape, Tables};
use self::training::{Trainer, Users};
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
}

impl Learned {
    fn pipeline(&self) -> Pipeline<'_> {
        Pipeline { tables: &self.tables, similar_text: &self.similar_text, sequence: self.sequence.as_ref() }
    }

    fn rankers(&self, ordered: bool) -> &Rankers {
        match &self.ordered {
            Some(rankers) if ordered => rankers,
            _ => &self.unordered,
        }
    }

    /// Where nobody repeats an item, the person's own compete as though they were new to them.
    fn mode_for(&self, profile: &UserProfile, context: Context) -> Mode {
        let ordered = self.ordered.is_some() && !profile.recent.is_empty();
        Mode { ordered, repeats: context.include_own && self.rankers(ordered).repeats.is_some() }
    }

    fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        self.tables.encode(out)?;
        self.related.encode(out)?;
        self.similar_text.encode(out)?;
        out.optional(self.sequence.as_ref(), SequenceModel::encode)?;
        self.unordered.encode(out)?;
        out.optional(self.ordered.as_ref(), Rankers::encode)
    }

    fn decode(source: &mut Decoder) -> io::Result<Self> {
        let learned = Self {
            tables: Tables::decode(source)?,
            related: RelatedItems::decode(source)?,
            similar_text: Arc::new(SparseRows::decode(source)?),
            sequence: source.optional(SequenceModel::decode)?,
            unordered: Rankers::decode(source)?,
            ordered: source.optional(Rankers::decode)?,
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
    cold_start: ColdStart<'a>,
}

impl Picks {
    pub fn fit(data: &Dataset, settings: &AdaptiveSettings, progress: &dyn Progress) -> Result<Self, Cancelled> {
        let timeline = |user: u32| {
            let history = data.history(user, &settings.event_weights, PARAMETERS.corpus.max_events);
            Timeline::new(&data.person(user), &history, data.scale())
        };
        let users = Users { count: data.user_count(), timeline: &timeline };
        let item_count = data.item_count();
        let seed = settings.seed;

        progress.report("summing the item tables", 0, 0)?;
        let related = RelatedItems::new(data, &settings.event_weights);
        let corpus = Corpus::new(users.count, item_count, data.event_count() > 0, timeline);
        let is_ordered = corpus.is_ordered();
        let shape = Shape::of(&corpus);
        let tables = Tables::new(&corpus, shape, seed);
        drop(corpus);

        progress.report("comparing the items' text", 0, 0)?;
        let text = TextIndex::new(data.catalogue(), &tables.popularity.counts);
        let similar_text = Arc::new(text.table(data.catalogue(), &tables.popularity.counts));

        let trainer = Trainer { users, item_count, shape, similar_text: &similar_text, seed, progress };
        let (ordered, sequence) = if is_ordered {
            let last_time = |user: u32| data.events(user).next_back().map(|last| last.time);
            let (rankers, sequence) =
                trainer.ordered(&(0..data.user_count() as u32).map(last_time).collect::<Vec<_>>())?;
            (Some(rankers), sequence)
        } else {
            (None, None)
        };
        let unordered = trainer.unordered()?;
        let learned = Learned { tables, related, similar_text, sequence, unordered, ordered };
        Ok(Self::assemble(learned, text, data.catalogue()))
    }

    fn assemble(learned: Learned, text: TextIndex, catalogue: &Catalogue) -> Self {
        let cold_items = ColdItems::of_catalogue(catalogue, &text, &learned.tables.popularity);
        let has_transitions = !learned.tables.transitions.is_empty();
        let mut picks = Self { learned, text, cold_items, baselines: Default::default(), has_transitions };
        picks.baselines = [false, true].map(|ordered| picks.baseline(ordered));
        picks
    }

    /// The removed items have no users here, and so are placed by their text.
    pub fn without(&self, is_removed: &[bool], catalogue: &Catalogue) -> Self {
        let Learned { tables, related, similar_text, sequence, unordered, ordered } = &self.learned;
        let learned = Learned {
            tables: tables.without(is_removed),
            related: related.without(is_removed),
            similar_text: Arc::clone(similar_text),
            sequence: sequence.as_ref().map(|model| model.without(is_removed)),
            unordered: unordered.clone(),
            ordered: ordered.clone(),
        };
        let text = TextIndex::new(catalogue, &learned.tables.popularity.counts);
        Self { has_transitions: self.has_transitions, ..Self::assemble(learned, text, catalogue) }
    }

    pub fn predict<'a>(&'a self, person: &Person, scale: &Scale, context: Context<'a>) -> Prediction<'a> {
        self.predict_after(&Timeline::new(person, &person.history, scale), context)
    }

    fn predict_after<'a>(&'a self, timeline: &Timeline, context: Context<'a>) -> Prediction<'a> {
        let learned = &self.learned;
        let input = learned.pipeline().run(timeline, context, |profile| learned.mode_for(profile, context));
        let shares = learned.rankers(input.mode.ordered).rank(&input, &learned.tables);
        let mut chances = Distribution::new(&learned.tables.popularity, input.candidates, input.excluded, shares);
        chances.add_cold_items(context.cold_start, &input.profile);
        Prediction { chances, profile: input.profile, mode: input.mode, cold_start: context.cold_start }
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
