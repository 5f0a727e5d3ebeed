//! The stages from a person to the ranker's input. Training and serving both go through them.

use std::io;

use serde::{Deserialize, Serialize};

use super::cold_start::ColdStart;
use super::features::Features;
use super::live::{NewIndices, Window};
use super::profile::{Timeline, UserProfile};
use super::retrieval::{Candidates, retrieve};
use super::sequence::SequenceModel;
use super::tables::Tables;
use crate::binary::damaged;
use crate::numeric::sparse::SparseRows;
use crate::ranking::{Kind, Time};

/// All that bears on a prediction, other than the person.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// Whether the person's own items can be next.
    pub include_own: bool,
    /// Items that cannot be next even so.
    pub also_excluded: &'a [u32],
    /// The chances are those of the person's next event of this kind, and not of their next of any.
    pub goal: Option<Kind>,
    /// Whether the person's items only exclude, so that the chances are everybody's.
    pub is_impersonal: bool,
    pub cold_start: ColdStart<'a>,
    pub new_indices: &'a NewIndices,
    /// As in `Audience`.
    pub min_users: u32,
    /// The moment of the request, if it names one.
    pub time: Option<Time>,
    /// No later event of the live layer is read.
    pub now: Time,
    /// How many baskets followed the one to predict. It is 0 for a request, so the ranker can learn what a held-out
    /// case owes to lying further back.
    pub later_baskets: usize,
}

impl<'a> Context<'a> {
    /// That of a request for items that are new to the person, long after the log's last event.
    pub fn new(cold_start: ColdStart<'a>) -> Self {
        Self {
            include_own: false,
            also_excluded: &[],
            goal: None,
            is_impersonal: false,
            cold_start,
            new_indices: NewIndices::none(),
            min_users: 0,
            time: None,
            now: Time(i64::MAX),
            later_baskets: 0,
        }
    }

    /// The moment that is predicted. A log whose clock is over a day old is asked at that clock, so that it still
    /// works.
    pub fn moment(&self, window: &Window) -> Option<Time> {
        let present = |clock: Time| if clock.is_within_a_day_of(self.now) { self.now } else { clock };
        self.time.or_else(|| window.clock().map(present))
    }
}

/// How much of the clock the ordered rankers read. Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub enum ClockUse {
    None,
    /// The person's own pauses and sessions.
    Sessions,
    /// Each item's latest events, which only training by replay can teach.
    Counts,
    /// What others took around the person's items.
    Rings,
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
    pub clock_use: ClockUse,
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
    /// Whether the ranker of this mode reads so much of the clock.
    pub fn reads(self, level: ClockUse, mode: Mode) -> bool {
        mode.ordered && self.clock_use >= level
    }

    /// `mode_for` chooses the ranker, once it is known whether the person has any time order.
    pub fn run(
        self,
        timeline: &Timeline,
        context: Context,
        window: &Window,
        mode_for: impl FnOnce(&UserProfile) -> Mode,
    ) -> RankerInput {
        let mut profile = UserProfile::new(timeline);
        let mut excluded = if context.include_own { profile.refused.clone() } else { profile.own.clone() };
        if !context.also_excluded.is_empty() {
            excluded.extend(context.also_excluded);
            excluded.sort_unstable();
            excluded.dedup();
        }
        let nobody = Timeline::default();
        let timeline = if context.is_impersonal { &nobody } else { timeline };
        if context.is_impersonal {
            profile = UserProfile::new(timeline);
        }
        profile.add_content_neighbours(self.tables.item_count(), context.cold_start);
        let mode = mode_for(&profile);
        if !mode.ordered && timeline.unordered > 0 && !profile.recent.is_empty() {
            profile.favour_recent();
        }
        if mode.repeats {
            profile.count_repeats(timeline);
        }
        let time = context.moment(window);
        if self.reads(ClockUse::Sessions, mode) || window.has_grown() {
            profile.read_clock(timeline, time);
        }
        let candidates = retrieve(self, &profile, window, mode, &excluded);
        let mut features = Features::new(self, &profile, &candidates, Context { time, ..context }, window, mode);
        features.add_kinds(self.tables, timeline, &candidates.items, mode);
        RankerInput { profile, mode, excluded, candidates, features }
    }

    /// The names of the features that a ranker of this mode gets, in their order. They are the same for everybody.
    pub fn feature_names(self, mode: Mode) -> Vec<String> {
        self.run(&Timeline::default(), Context::new(ColdStart::none()), &Window::empty(), |_| mode).features.names()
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
