//! `p_pick`: what a person takes next. See docs/picks.md.
//!
//! Sums across users are cached in `tables` that depend on items alone. A request reads them through a few `views` of
//! the person. The `signals` choose a shortlist, and a learned `blend` turns its `features` into a `distribution`.

mod blend;
mod corpus;
mod distribution;
mod features;
mod habits;
mod holdout;
mod likeness;
mod lists;
mod network;
mod reasons;
mod related;
mod sequence;
mod signals;
mod slots;
mod stand_ins;
mod tables;
#[cfg(test)]
mod tests;
mod text;
mod timeline;
mod training;
mod views;

use std::io;

pub use distribution::Distribution;
pub use stand_ins::{Mix, StandIns};

use self::blend::{Beyond, Blends};
use self::corpus::Corpus;
use self::features::{Knowledge, Mode, Shortlist};
use self::holdout::Users;
use self::sequence::SequenceModel;
use self::tables::{Shape, Tables};
use self::text::TextIndex;
use self::timeline::Timeline;
use self::training::Trainer;
use self::views::Views;
use super::settings::AdaptiveSettings;
use crate::binary::{Decoder, Encoder};
use crate::dataset::{Catalogue, Dataset, Item, Scale};
use crate::numeric::sparse::SparseRows;
use crate::progress::{Cancelled, Progress};
use crate::ranking::Person;

/// A fit reads only this many of a user's latest events, so a robot costs no more than a keen customer.
const MAX_EVENTS: usize = 2000;

/// What is slow to learn, and is saved.
struct Learned {
    tables: Tables,
    similar_text: SparseRows,
    unordered: Blends,
    /// `None` if the data has too little order to learn from.
    ordered: Option<Blends>,
    sequence: Option<SequenceModel>,
}

pub struct Picks {
    learned: Learned,
    text: TextIndex,
    stand_ins: StandIns,
    /// What `reasons` compares a chance with: without order, and with it.
    baselines: [Vec<f32>; 2],
}

/// One person's chances, and what they were worked out from.
pub struct Outlook<'a> {
    pub chances: Distribution<'a>,
    views: Views,
    mode: Mode,
}

/// What else bears on a person's chances.
#[derive(Clone, Copy)]
pub struct Occasion<'a> {
    /// Whether their own items can be next.
    pub repeats: bool,
    /// Items that are newer than the model, with indices beyond its own.
    pub newcomers: &'a StandIns,
}

impl Outlook<'_> {
    /// Whether the item is one of the person's own.
    pub fn has(&self, item: u32) -> bool {
        self.views.has(item)
    }

    /// Whether it is one of their own that they did not dislike.
    pub fn is_welcome(&self, item: u32) -> bool {
        self.views.welcome().any(|source| source.item == item)
    }
}

impl Picks {
    pub fn fit(data: &Dataset, settings: &AdaptiveSettings, progress: &dyn Progress) -> Result<Self, Cancelled> {
        let timeline = |user: u32| {
            Timeline::new(&data.person(user), &data.history(user, &settings.event_weights, MAX_EVENTS), data.scale())
        };
        let (users, item_count, seed) =
            (Users { count: data.user_count(), timeline: &timeline }, data.item_count(), settings.seed);
        progress.report("summing the item tables", 0, 0)?;
        let corpus = Corpus::new(users.count, item_count, data.event_count() > 0, timeline);
        let (is_ordered, shape) = (corpus.is_ordered(), Shape::of(&corpus));
        let tables = Tables::new(&corpus, shape, seed);
        drop(corpus);
        progress.report("comparing the items' text", 0, 0)?;
        let text = TextIndex::new(data.catalogue(), &tables.popularity.counts);
        let similar_text = text.table(data.catalogue(), &tables.popularity.counts);

        let trainer = Trainer { users, item_count, shape, text: &similar_text, seed, progress };
        let (mut ordered, mut sequence) = (None, None);
        if is_ordered {
            let last_times: Vec<_> =
                (0..data.user_count() as u32).map(|user| data.events(user).next_back().map(|last| last.time)).collect();
            let (blends, model) = trainer.ordered(&last_times)?;
            (ordered, sequence) = (Some(blends), model);
        }
        let unordered = trainer.unordered()?;
        Ok(Self::assemble(Learned { tables, similar_text, unordered, ordered, sequence }, text, data.catalogue()))
    }

    fn assemble(learned: Learned, text: TextIndex, catalogue: &Catalogue) -> Self {
        let stand_ins = StandIns::of_catalogue(catalogue, &text, &learned.tables.popularity);
        let mut picks = Self { learned, text, stand_ins, baselines: Default::default() };
        picks.baselines = [false, true].map(|ordered| picks.baseline(ordered));
        picks
    }

    /// How many users took each item.
    pub fn counts(&self) -> &[u32] {
        &self.learned.tables.popularity.counts
    }

    /// Whether anybody's steps are in order.
    pub fn has_transitions(&self) -> bool {
        !self.learned.tables.transitions.is_empty()
    }

    /// The items of the model that have too little data of their own.
    pub fn stand_ins(&self) -> &StandIns {
        &self.stand_ins
    }

    /// What each of these items, which are newer than the model, stands in as.
    pub fn mixes<'a>(&self, items: impl Iterator<Item = &'a Item>) -> Vec<Mix> {
        let mut scratch = None;
        items
            .map(|item| stand_ins::mix(&self.text, u32::MAX, item, scratch.get_or_insert_with(|| self.text.scratch())))
            .collect()
    }

    /// Gives these mixes the indices that follow the model's own.
    pub fn newcomers(&self, mixes: Vec<Mix>) -> StandIns {
        StandIns::new((self.counts().len() as u32..).zip(mixes).collect(), &self.learned.tables.popularity)
    }

    pub fn outlook<'a>(&'a self, person: &Person, scale: &Scale, occasion: Occasion) -> Outlook<'a> {
        self.outlook_of(&Timeline::new(person, &person.history, scale), occasion)
    }

    fn outlook_of<'a>(&'a self, timeline: &Timeline, Occasion { repeats, newcomers }: Occasion) -> Outlook<'a> {
        let Learned { tables, similar_text, unordered, ordered, sequence } = &self.learned;
        let mut views = Views::new(timeline);
        views.stand_in(tables.item_count(), |item| self.stand_ins.mix(item).or(newcomers.mix(item)));
        let blends = ordered.as_ref().filter(|_| !views.recent.is_empty());
        if blends.is_none() && timeline.unordered > 0 {
            views.favour_recent();
        }
        let (ordered, blends) = (blends.is_some(), blends.unwrap_or(unordered));
        // Where nobody takes an item twice, their own compete as though they had not taken them.
        let habitual = blends.repeats.as_ref().filter(|_| repeats);
        let (mode, blend) = (Mode { ordered, repeats: habitual.is_some() }, habitual.unwrap_or(&blends.fresh));
        let barred = if repeats { views.refused.clone() } else { views.own.clone() };

        let knowledge = Knowledge { tables, text: similar_text, sequence: sequence.as_ref() };
        let list = Shortlist::new(knowledge, timeline, &views, mode, &barred);
        let beyond = Beyond::new(&list, &tables.popularity, &barred);
        let is_placed = views
            .everything
            .iter()
            .any(|source| source.weight > 0.0 && !tables.together.row(source.item).columns.is_empty());
        let mut shares =
            if is_placed { blend.apply(&list, &beyond) } else { beyond.by_popularity(&list, &tables.popularity) };
        if is_placed && !mode.ordered && !mode.repeats {
            shares.favour_relatives(&list, views.everything.len());
        }
        let mut chances = Distribution::new(&tables.popularity, list, barred, shares);
        chances.lend([&self.stand_ins, newcomers], &views);
        Outlook { chances, views, mode }
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        let Learned { tables, similar_text, unordered, ordered, sequence } = &self.learned;
        tables.encode(out)?;
        similar_text.encode(out)?;
        unordered.encode(out)?;
        out.optional(ordered.as_ref(), Blends::encode)?;
        out.optional(sequence.as_ref(), SequenceModel::encode)
    }

    /// `catalogue` is that of the data that it was fitted to.
    pub fn decode(catalogue: &Catalogue, source: &mut Decoder) -> io::Result<Self> {
        let learned = Learned {
            tables: Tables::decode(source)?,
            similar_text: SparseRows::decode(source)?,
            unordered: Blends::decode(source)?,
            ordered: source.optional(Blends::decode)?,
            sequence: source.optional(SequenceModel::decode)?,
        };
        let text = TextIndex::new(catalogue, &learned.tables.popularity.counts);
        Ok(Self::assemble(learned, text, catalogue))
    }
}
