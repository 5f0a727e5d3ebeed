//! The few views of a person through which the tables are read: everything, and the latest steps.

use super::timeline::{Step, Timeline};
use crate::numeric::mix;

/// The same if it is known: the latest say the most.
const MAX_ORDERED_SOURCES: usize = 128;
/// How many of a person's items are read, if their order is not known.
const MAX_SOURCES: usize = 512;
/// How many of a person's latest steps are read in order.
const RECENT: usize = 48;
/// The spans of the views of the last step, the last few, and the last many.
pub const LAST: f32 = 0.1;
pub const FEW: f32 = 2.0;
pub const MANY: f32 = 8.0;
/// Known items that take the place of a new one.
const STAND_INS: usize = 6;
/// A refusal counts against an item's neighbours by this share of a plain event.
const REFUSAL: f32 = -0.5;

/// An item through which the tables are read.
#[derive(Clone, Copy, Debug)]
pub struct Source {
    pub item: u32,
    pub weight: f32,
    pub sentiment: f32,
}

#[derive(Clone, Debug, Default)]
pub struct Views {
    /// Every item that they took or refused, ascending.
    pub own: Vec<u32>,
    /// Ascending.
    pub refused: Vec<u32>,
    /// Their items, or as many as a request has time for. The magnitudes of the weights sum to 1.
    pub everything: Vec<Source>,
    /// The latest first. Empty if no order is known.
    pub recent: Vec<Source>,
    /// Whether the last step has no time, so that its visit may still be going on.
    pub is_open: bool,
    /// How many visits followed the one to predict. It is 0 for a request, so the blend can learn what a held-out case
    /// owes to lying further back.
    pub later_visits: usize,
}

impl Views {
    pub fn new(timeline: &Timeline) -> Self {
        let (mut views, latest) = Self::whole(timeline);
        let most = if timeline.sequence().len() < MAX_ORDERED_SOURCES { MAX_SOURCES } else { MAX_ORDERED_SOURCES };
        views.keep_at_most(most, &latest, timeline.unordered);
        let taken = timeline.sequence().iter().rev().filter(|step| views.refused.binary_search(&step.item).is_err());
        let source = |step: &Step| Source { item: step.item, weight: step.weight, sentiment: step.sentiment };
        views.recent = taken.take(RECENT).map(source).collect();
        views.normalise();
        views
    }

    /// One for each of their items, however many they have.
    pub fn all_sources(timeline: &Timeline) -> Vec<Source> {
        Self::whole(timeline).0.everything
    }

    /// With every item in `everything`, and the position of the latest step of each.
    fn whole(timeline: &Timeline) -> (Self, Vec<usize>) {
        let steps = &timeline.steps;
        // An item above its step's position, in one integer, which sorts fast.
        let mut keys: Vec<u64> = steps.iter().zip(0..).map(|(step, at)| u64::from(step.item) << 32 | at).collect();
        keys.sort_unstable();
        let mut views = Self { is_open: steps.last().is_none_or(|step| step.time.is_none()), ..Self::default() };
        let mut latest = Vec::with_capacity(keys.len());
        views.own.reserve(keys.len());
        views.everything.reserve(keys.len());
        for same in keys.chunk_by(|a, b| a >> 32 == b >> 32) {
            let weights = same.iter().map(|&key| steps[key as u32 as usize].weight);
            let last = same[same.len() - 1] as u32 as usize;
            let (item, sentiment) = (steps[last].item, steps[last].sentiment);
            let weight = if weights.clone().any(|weight| weight < 0.0) {
                views.refused.push(item);
                REFUSAL
            } else {
                // The strongest event sets the weight, and repeats add ever less.
                weights.fold(0.0, f32::max) * (same.len().min(16) as f32).sqrt().sqrt()
            };
            views.own.push(item);
            views.everything.push(Source { item, weight, sentiment });
            latest.push(last);
        }
        (views, latest)
    }

    /// Keeps the latest items, and then a fixed sample of those in no order.
    fn keep_at_most(&mut self, most: usize, latest: &[usize], unordered: usize) {
        if self.everything.len() <= most {
            return;
        }
        let priority = |(source, &at): (&Source, &usize)| {
            if at >= unordered { 1 << 63 | at as u64 } else { mix(u64::from(source.item) + 1) >> 1 }
        };
        let priorities: Vec<u64> = self.everything.iter().zip(latest).map(priority).collect();
        let least = *priorities.clone().select_nth_unstable(priorities.len() - most).1;
        let mut priorities = priorities.into_iter();
        self.everything.retain(|_| priorities.next().is_some_and(|priority| priority >= least));
    }

    pub fn has(&self, item: u32) -> bool {
        self.own.binary_search(&item).is_ok()
    }

    /// Those of `everything` that are their own, and that they did not dislike.
    pub fn welcome(&self) -> impl Iterator<Item = &Source> {
        self.everything.iter().filter(|source| source.weight > 0.0 && source.sentiment >= 0.0 && self.has(source.item))
    }

    /// Adds the mix of known items that each new one stands in as. Afterwards no view names an item from `known` on.
    pub fn stand_in<'a>(&mut self, known: usize, mix: impl Fn(u32) -> Option<&'a Vec<(u32, f32)>>) {
        let mut borrowed = Vec::new();
        for source in &self.everything {
            let parts = mix(source.item).into_iter().flatten().take(STAND_INS);
            borrowed.extend(parts.map(|&(item, share)| Source { item, weight: source.weight * share, ..*source }));
        }
        for source in &mut self.recent {
            // A mix that weighs little is of an item that already has some data, or is like nothing.
            let nearest = mix(source.item).filter(|mix| mix.iter().map(|entry| entry.1).sum::<f32>() > 0.5);
            source.item = nearest.map_or(source.item, |mix| mix[0].0);
        }
        if !borrowed.is_empty() || self.own.last().is_some_and(|&item| item as usize >= known) {
            self.everything.extend(borrowed);
            self.everything.retain(|source| (source.item as usize) < known);
            self.recent.retain(|source| (source.item as usize) < known);
            self.normalise();
        }
    }

    /// Gives the latest steps half of the weight. It is for data with no order to learn that from, where a present visit
    /// would otherwise be lost among all that the person ever took.
    pub fn favour_recent(&mut self) {
        for step in self.decayed(MANY) {
            self.everything
                .iter_mut()
                .filter(|source| source.item == step.item)
                .for_each(|source| source.weight += step.weight);
        }
        self.normalise();
    }

    fn normalise(&mut self) {
        let share = self.everything.iter().map(|source| source.weight.abs()).sum::<f32>().max(1e-9).recip();
        self.everything.iter_mut().for_each(|source| source.weight *= share);
    }

    /// The latest steps with weights that sum to 1 and fall by e every `span` steps.
    pub fn decayed(&self, span: f32) -> Vec<Source> {
        let (fall, mut decay) = ((-span.recip()).exp(), 1.0);
        let weigh = |source: &Source| {
            decay *= fall;
            Source { weight: source.weight * decay, ..*source }
        };
        let mut sources: Vec<Source> = self.recent.iter().take((3.5 * span).ceil() as usize).map(weigh).collect();
        let share = sources.iter().map(|source| source.weight).sum::<f32>().max(1e-20).recip();
        sources.iter_mut().for_each(|source| source.weight *= share);
        sources
    }
}
