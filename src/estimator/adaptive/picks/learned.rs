//! What a fit learns of the next item: the tables, the sequence model, the rankers and the live layer.

use std::io;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};

use super::cold_start::{FormerUsers, TextIndex};
use super::live::{LiveEvent, LiveLayer, Pooled};
use super::parameters::PARAMETERS;
use super::pipeline::{ClockUse, Context, Mode, Pipeline};
use super::profile::{Timeline, UserProfile};
use super::ranker::Rankers;
use super::related::RelatedItems;
use super::sequence::SequenceModel;
use super::tables::{CommonKinds, Corpus, Shape, Tables};
use super::training::{LatestEvents, Trainer, Users};
use crate::binary::{Decoder, Encoder};
use crate::dataset::Dataset;
use crate::estimator::adaptive::settings::AdaptiveSettings;
use crate::numeric::sparse::SparseRows;
use crate::progress::{Cancelled, Progress};

/// What is slow to learn, and is saved.
pub struct Learned {
    pub tables: Tables,
    pub related: RelatedItems,
    pub former_users: FormerUsers,
    pub similar_text: Arc<SparseRows>,
    pub sequence: Option<SequenceModel>,
    pub unordered: Rankers,
    /// `None` if too little of the data is in time order to learn from.
    pub ordered: Option<Rankers>,
    pub clock_use: ClockUse,
    /// The one part of a model that changes. It is saved as the fit left it.
    pub live: Arc<RwLock<LiveLayer>>,
}

impl Learned {
    /// It also returns the index of the items' text, which is not saved.
    pub fn fit(
        data: &Dataset,
        settings: &AdaptiveSettings,
        progress: &dyn Progress,
    ) -> Result<(Self, TextIndex), Cancelled> {
        let timeline = |user: u32| {
            let history = data.history(user, &settings.event_kinds, PARAMETERS.corpus.max_events);
            Timeline::new(&data.person(user), &history, data.scale())
        };
        let users = Users { count: data.user_count(), timeline: &timeline };
        let item_count = data.item_count();
        let seed = settings.seed;

        progress.report("summing the item tables", 0, 0)?;
        let related = RelatedItems::new(data, &settings.event_kinds);
        let kinds = CommonKinds::of(data, &settings.event_kinds);
        let whole_corpus = || Corpus::new(data.user_count(), item_count, data.event_count() > 0, &kinds, timeline);
        let corpus = whole_corpus();
        let is_ordered = corpus.is_ordered();
        let has_clock = corpus.has_clock();
        let shape = Shape::of(&corpus);
        let tables = Tables::new(&corpus, &kinds, shape, seed);
        let mut last_times = Vec::new();
        if data.event_count() > 0 {
            last_times.extend((0..users.count as u32).map(|user| data.events(user).next_back().map(|last| last.time)));
        }
        let latest = LatestEvents::new(&users, &corpus, &last_times, |user| LiveEvent::user_key(data.users().id(user)));
        drop(corpus);

        progress.report("comparing the items' text", 0, 0)?;
        let text = TextIndex::new(data.catalogue(), &tables.popularity.counts);
        let similar_text = Arc::new(text.table(data.catalogue(), &tables.popularity.counts));

        let trainer = Trainer { users, item_count, shape, kinds: &kinds, similar_text: &similar_text, seed, progress };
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
        let former_users = FormerUsers::new(data, &settings.event_kinds);
        let learned =
            Self { tables, related, former_users, similar_text, sequence, unordered, ordered, clock_use, live };
        Ok((learned, text))
    }

    /// The removed items have no users here. The live layer is shared.
    pub fn without(&self, is_removed: &[bool]) -> Self {
        let Self { tables, related, former_users, similar_text, sequence, unordered, ordered, clock_use, live } = self;
        Self {
            tables: tables.without(is_removed),
            related: related.without(is_removed),
            former_users: former_users.without_few(),
            similar_text: Arc::clone(similar_text),
            sequence: sequence.as_ref().map(|model| model.without(is_removed)),
            unordered: unordered.clone(),
            ordered: ordered.clone(),
            clock_use: *clock_use,
            live: Arc::clone(live),
        }
    }

    pub fn pipeline(&self) -> Pipeline<'_> {
        Pipeline {
            tables: &self.tables,
            similar_text: &self.similar_text,
            sequence: self.sequence.as_ref(),
            clock_use: self.clock_use,
        }
    }

    pub fn live(&self) -> RwLockReadGuard<'_, LiveLayer> {
        self.live.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// How much of the chances that are counted since the fit the ranker of this mode needs, if it needs any.
    pub fn pooled(&self, mode: Mode) -> Option<Pooled> {
        if !self.pipeline().reads(ClockUse::Counts, mode) {
            return Some(Pooled { known_items: 1.0, new_items: 1.0 });
        }
        let new_items = 1.0 - self.rankers(true).fresh.new_item_weight;
        (new_items >= PARAMETERS.pooling.min_weight).then_some(Pooled { known_items: 0.0, new_items })
    }

    pub fn rankers(&self, ordered: bool) -> &Rankers {
        match &self.ordered {
            Some(rankers) if ordered => rankers,
            _ => &self.unordered,
        }
    }

    /// Where nobody repeats an item, the person's own compete as though they were new to them.
    pub fn mode_for(&self, profile: &UserProfile, context: Context) -> Mode {
        // Replay has cases of somebody unknown too.
        let is_replayed = profile.seeds.is_empty() && self.clock_use >= ClockUse::Counts;
        let ordered = self.ordered.is_some() && (is_replayed || !profile.recent.is_empty());
        let rankers = self.rankers(ordered);
        let has_goal_ranker = context.goal.is_some_and(|goal| rankers.of_goal(goal).is_some());
        Mode { ordered, repeats: has_goal_ranker || context.include_own && rankers.repeats.is_some() }
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        self.tables.encode(out)?;
        self.related.encode(out)?;
        self.former_users.encode(out)?;
        self.similar_text.encode(out)?;
        out.optional(self.sequence.as_ref(), SequenceModel::encode)?;
        self.unordered.encode(out)?;
        out.optional(self.ordered.as_ref(), Rankers::encode)?;
        out.json(&self.clock_use)?;
        self.live().encode(out)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        let learned = Self {
            tables: Tables::decode(source)?,
            related: RelatedItems::decode(source)?,
            former_users: FormerUsers::decode(source)?,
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
