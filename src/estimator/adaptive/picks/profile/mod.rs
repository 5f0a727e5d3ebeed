//! The user profile: a person as weighted seed items, through which the tables are read.

mod repeats;
mod session;
mod timeline;

pub use repeats::Repeats;
pub use session::{LatestItem, Session, rounded_minutes};
pub use timeline::{Step, Timeline};

use super::cold_start::ColdStart;
use super::parameters::PARAMETERS;
use crate::numeric::mix;
use crate::ranking::Time;

/// Further steps on one item add nothing to its weight.
const MAX_COUNTED_STEPS: usize = 16;
/// A decayed weight is dropped after this many spans.
const MAX_SPANS: f32 = 3.5;

#[derive(Clone, Copy, Debug)]
pub struct Seed {
    pub item: u32,
    /// Below 0 for an item that the person refused.
    pub weight: f32,
    pub sentiment: f32,
}

#[derive(Clone, Default)]
pub struct UserProfile {
    /// Every item that they interacted with or refused, ascending.
    pub own: Vec<u32>,
    /// Ascending.
    pub refused: Vec<u32>,
    /// Their items, or as many as a request has time for. The magnitudes of the weights sum to 1.
    pub seeds: Vec<Seed>,
    /// Their latest steps, the latest first. It is empty if no time order is known.
    pub recent: Vec<Seed>,
    /// One for each of `own`, once `count_repeats` has run.
    pub repeats: Vec<Repeats>,
    /// These two are filled in only where the data has a clock.
    pub session: Session,
    pub latest: Vec<LatestItem>,
    /// How many steps they have made.
    pub steps: usize,
    /// Whether the last step has no time, so that its basket may still be growing.
    pub basket_is_open: bool,
}

impl UserProfile {
    pub fn new(timeline: &Timeline) -> Self {
        let (mut profile, latest) = Self::with_every_item(timeline);
        let limits = PARAMETERS.profile;
        let is_long = timeline.sequence().len() >= limits.max_ordered_seeds;
        profile.limit_seeds(
            if is_long { limits.max_ordered_seeds } else { limits.max_seeds },
            &latest,
            timeline.unordered,
        );
        let steps = timeline.sequence().iter().rev().filter(|step| !profile.has_refused(step.item));
        let seed = |step: &Step| Seed { item: step.item, weight: step.weight, sentiment: step.sentiment };
        profile.recent = steps.take(limits.recent_steps).map(seed).collect();
        profile.normalise();
        profile
    }

    /// One for each of their items, however many they have.
    pub fn all_seeds(timeline: &Timeline) -> Vec<Seed> {
        Self::with_every_item(timeline).0.seeds
    }

    /// It also returns the position of the latest step of each seed.
    fn with_every_item(timeline: &Timeline) -> (Self, Vec<usize>) {
        let steps = &timeline.steps;
        // The item is the high half of one integer and its step's position the low half, which sorts fast.
        let mut keys: Vec<u64> = steps.iter().zip(0..).map(|(step, at)| u64::from(step.item) << 32 | at).collect();
        keys.sort_unstable();
        let mut profile = Self {
            own: Vec::with_capacity(keys.len()),
            seeds: Vec::with_capacity(keys.len()),
            steps: steps.len(),
            basket_is_open: steps.last().is_none_or(|step| step.time.is_none()),
            ..Self::default()
        };
        let mut latest = Vec::with_capacity(keys.len());
        for same in keys.chunk_by(|a, b| a >> 32 == b >> 32) {
            let weights = same.iter().map(|&key| steps[key as u32 as usize].weight);
            let last = same[same.len() - 1] as u32 as usize;
            let Step { item, sentiment, .. } = steps[last];
            let weight = if weights.clone().any(|weight| weight < 0.0) {
                profile.refused.push(item);
                PARAMETERS.profile.refusal_weight
            } else {
                // The strongest event sets the weight, and repeats add ever less.
                weights.fold(0.0, f32::max) * (same.len().min(MAX_COUNTED_STEPS) as f32).sqrt().sqrt()
            };
            profile.own.push(item);
            profile.seeds.push(Seed { item, weight, sentiment });
            latest.push(last);
        }
        (profile, latest)
    }

    /// Keeps the latest seeds, and then a fixed sample of those in no time order.
    fn limit_seeds(&mut self, limit: usize, latest: &[usize], unordered: usize) {
        if self.seeds.len() <= limit {
            return;
        }
        let priority = |(seed, &at): (&Seed, &usize)| {
            if at >= unordered { 1 << 63 | at as u64 } else { mix(u64::from(seed.item) + 1) >> 1 }
        };
        let priorities: Vec<u64> = self.seeds.iter().zip(latest).map(priority).collect();
        let lowest_kept = *priorities.clone().select_nth_unstable(priorities.len() - limit).1;
        let mut priorities = priorities.into_iter();
        self.seeds.retain(|_| priorities.next().is_some_and(|priority| priority >= lowest_kept));
    }

    pub fn has(&self, item: u32) -> bool {
        self.own.binary_search(&item).is_ok()
    }

    pub fn has_refused(&self, item: u32) -> bool {
        self.refused.binary_search(&item).is_ok()
    }

    /// The seeds that are their own, and that they did not dislike.
    pub fn liked_seeds(&self) -> impl Iterator<Item = &Seed> {
        self.seeds.iter().filter(|seed| seed.weight > 0.0 && seed.sentiment >= 0.0 && self.has(seed.item))
    }

    /// `time` is that of the request.
    pub fn read_clock(&mut self, timeline: &Timeline, time: Option<Time>) {
        self.session = Session::new(timeline, time);
        self.latest = self.session.latest_items(timeline, |item| self.has_refused(item));
    }

    pub fn count_repeats(&mut self, timeline: &Timeline) {
        self.repeats = Repeats::of_items(timeline, &self.own);
    }

    /// It needs `count_repeats` to have run.
    pub fn repeats_of(&self, item: u32) -> Repeats {
        self.own.binary_search(&item).map_or(Repeats::default(), |at| self.repeats[at])
    }

    /// Adds the content neighbours of each cold seed as seeds. They replace a seed that is beyond the `known` items.
    pub fn add_content_neighbours(&mut self, known: usize, cold_start: ColdStart) {
        let mut added = Vec::new();
        for seed in &self.seeds {
            for &(item, share) in cold_start.neighbours(seed.item).iter().take(PARAMETERS.cold_start.seed_neighbours) {
                added.push(Seed { item, weight: seed.weight * share, ..*seed });
            }
        }
        for seed in &mut self.recent {
            // The neighbours weigh little if the item already has some data, or if its text matches none well.
            let neighbours = cold_start.neighbours(seed.item);
            if neighbours.iter().map(|entry| entry.1).sum::<f32>() > 0.5 {
                seed.item = neighbours[0].0;
            }
        }
        if !added.is_empty() {
            let is_kept = |seed: &Seed| (seed.item as usize) < known || !cold_start.has(seed.item);
            self.seeds.extend(added);
            self.seeds.retain(is_kept);
            self.recent.retain(is_kept);
            self.normalise();
        }
    }

    /// Gives the latest steps half of the weight. It is for data with no time order to learn that from, where a present
    /// session would otherwise be lost among all the person's items.
    pub fn favour_recent(&mut self) {
        for step in self.decayed(PARAMETERS.profile.many_span) {
            for seed in self.seeds.iter_mut().filter(|seed| seed.item == step.item) {
                seed.weight += step.weight;
            }
        }
        self.normalise();
    }

    fn normalise(&mut self) {
        let share = self.seeds.iter().map(|seed| seed.weight.abs()).sum::<f32>().max(1e-9).recip();
        self.seeds.iter_mut().for_each(|seed| seed.weight *= share);
    }

    /// The latest steps, with weights that sum to 1 and fall by e every `span` steps.
    pub fn decayed(&self, span: f32) -> Vec<Seed> {
        let fall = (-span.recip()).exp();
        let mut seeds = self.recent[..self.recent.len().min((MAX_SPANS * span).ceil() as usize)].to_vec();
        let mut decay = 1.0;
        for seed in &mut seeds {
            decay *= fall;
            seed.weight *= decay;
        }
        let share = seeds.iter().map(|seed| seed.weight).sum::<f32>().max(1e-20).recip();
        seeds.iter_mut().for_each(|seed| seed.weight *= share);
        seeds
    }
}
