//! The stages from a person to the ranker's input. Training and serving both go through them.

use std::io;

use super::cold_start::ColdStart;
use super::features::Features;
use super::profile::{Timeline, UserProfile};
use super::retrieval::{Candidates, retrieve};
use super::sequence::SequenceModel;
use super::tables::Tables;
use crate::binary::damaged;
use crate::numeric::sparse::SparseRows;

/// All that bears on a prediction, other than the person.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// Whether the person's own items can be next.
    pub include_own: bool,
    pub cold_start: ColdStart<'a>,
    /// How many baskets followed the one to predict. It is 0 for a request, so the ranker can learn what a held-out
    /// case owes to lying further back.
    pub later_baskets: usize,
}

impl<'a> Context<'a> {
    /// That of a request for items that are new to the person.
    pub fn new(cold_start: ColdStart<'a>) -> Self {
        Self { include_own: false, cold_start, later_baskets: 0 }
    }
}

/// Which question a ranker answers. With the feature sources, it decides the features.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mode {
    /// Whether the time order of the person's steps is read.
    pub ordered: bool,
    /// Whether the repeat features are read.
    pub repeats: bool,
}

/// The feature sources. In training they were summed without the held-out cases.
#[derive(Clone, Copy)]
pub struct Pipeline<'a> {
    pub tables: &'a Tables,
    pub similar_text: &'a SparseRows,
    pub sequence: Option<&'a SequenceModel>,
}

/// What the ranker is given for one person.
pub struct RankerInput {
    pub profile: UserProfile,
    pub mode: Mode,
    /// The items that cannot be next, ascending.
    pub excluded: Vec<u32>,
    pub candidates: Candidates,
    pub features: Features,
}

impl Pipeline<'_> {
    /// `mode_for` chooses the ranker, once it is known whether the person has any time order.
    pub fn run(
        self,
        timeline: &Timeline,
        context: Context,
        mode_for: impl FnOnce(&UserProfile) -> Mode,
    ) -> RankerInput {
        let mut profile = UserProfile::new(timeline);
        profile.add_content_neighbours(self.tables.item_count(), context.cold_start);
        let mode = mode_for(&profile);
        if !mode.ordered && timeline.unordered > 0 && !profile.recent.is_empty() {
            profile.favour_recent();
        }
        if mode.repeats {
            profile.count_repeats(timeline);
        }
        let excluded = if context.include_own { profile.refused.clone() } else { profile.own.clone() };
        let candidates = retrieve(self, &profile, mode, &excluded);
        let features = Features::new(self, &profile, &candidates, context, mode);
        RankerInput { profile, mode, excluded, candidates, features }
    }

    /// The names of the features that a ranker of this mode gets, in their order. They are the same for everybody.
    pub fn feature_names(self, mode: Mode) -> Vec<String> {
        self.run(&Timeline::default(), Context::new(ColdStart::none()), |_| mode).features.names()
    }

    /// Refuses weights that were learned for other features than today's.
    pub fn check_feature_names(self, mode: Mode, saved: &[String]) -> io::Result<()> {
        let names = self.feature_names(mode);
        let Some(at) = (0..names.len().max(saved.len())).find(|&at| names.get(at) != saved.get(at)) else {
            return Ok(());
        };
        let [now, then] = [&names[..], saved].map(|names| names.get(at).map_or("missing", String::as_str));
        Err(damaged(&format!("its ranker's feature {at} was {then}, and is now {now}")))
    }
}
