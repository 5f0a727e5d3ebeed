//! All of a person's interactions as one list, whether they rated an item, ranked it, compared it or clicked on it.

use crate::dataset::Scale;
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::ranking::{Action, History, Kind, Person, Time};

/// One interaction with one item.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub item: u32,
    pub kind: Kind,
    /// From the event's kind and count: 1 for a plain one, and below 0 for a refusal.
    pub weight: f32,
    /// From −1 for their worst item to 1 for their best, or 0 if they have not said.
    pub sentiment: f32,
    pub time: Option<Time>,
}

/// Steps, oldest first.
#[derive(Clone, Debug, Default)]
pub struct Timeline {
    pub steps: Vec<Step>,
    /// This many at the start are in no time order.
    pub unordered: usize,
}

impl Step {
    /// Whether `later`, the next step, belongs to another basket.
    pub fn precedes(&self, later: &Step) -> bool {
        self.time.is_none() || self.time != later.time
    }
}

/// Each item of which the person has stated a preference, ascending.
fn opinions(person: &Person, scale: &Scale) -> Vec<Step> {
    let step =
        |item, sentiment: f64| Step { item, kind: Kind::NONE, weight: 1.0, sentiment: sentiment as f32, time: None };
    let mut steps: Vec<Step> = if person.is_scored() && !scale.is_empty() {
        // Twice the middle of the score's quantile interval, less 1.
        let sentiment = |value| Some(scale.shares(value)).map_or(0.0, |(below, through)| below + through - 1.0);
        let mut cache = [(f64::NAN, 0.0); 16];
        let cached = |(item, value): (u32, f64)| {
            let slot = &mut cache[(value * 2.0) as usize % 16];
            if slot.0 != value {
                *slot = (value, sentiment(value));
            }
            step(item, slot.1)
        };
        person.entries().map(cached).collect()
    } else {
        let mut sorted = person.values().to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        let rank =
            |value| sorted.partition_point(|&other| other < value) + sorted.partition_point(|&other| other <= value);
        person.entries().map(|(item, value)| step(item, rank(value) as f64 / sorted.len() as f64 - 1.0)).collect()
    };
    if !person.comparisons.is_empty() {
        for groups in &person.comparisons {
            let last = (groups.len() as f64 - 1.0).max(0.0);
            for (place, group) in groups.iter().enumerate() {
                steps.extend(group.iter().map(|&item| step(item, (last - 2.0 * place as f64) / (last + 1.0))));
            }
        }
        steps.sort_by_key(|step| step.item);
        let mean = |same: &[Step]| same.iter().map(|step| f64::from(step.sentiment)).sum::<f64>() / same.len() as f64;
        steps = steps.chunk_by(|a, b| a.item == b.item).map(|same| step(same[0].item, mean(same))).collect();
    }
    if !person.top().is_empty() {
        steps.retain(|step| person.top_place(step.item).is_none());
        steps.extend(person.top().iter().map(|&item| step(item, PARAMETERS.profile.favourite_sentiment)));
        steps.sort_by_key(|step| step.item);
    }
    steps
}

impl Timeline {
    /// `history` stands in for the person's own, so that a fit can pass only its latest part.
    pub fn new(person: &Person, history: &History, scale: &Scale) -> Self {
        let opinions = opinions(person, scale);
        if history.actions.is_empty() {
            return Self { unordered: opinions.len(), steps: opinions };
        }
        let mut in_history = vec![false; opinions.len()];
        let step = |action: &Action| {
            let opinion = opinions.binary_search_by_key(&action.item, |step| step.item).ok();
            opinion.inspect(|&at| in_history[at] = true);
            // Ten plays say more than one, but not ten times as much.
            let repeats = if action.count == 1.0 { 1.0 } else { (1.0 + action.count.min(1e6)).log2().sqrt().max(0.1) };
            let sentiment = opinion.map_or(0.0, |at| opinions[at].sentiment);
            Step { item: action.item, kind: action.kind, weight: action.weight * repeats, sentiment, time: action.time }
        };
        let counts = |action: &&Action| action.weight != 0.0;
        let events: Vec<Step> = history.actions.iter().filter(counts).map(step).collect();
        let mut steps: Vec<Step> = opinions.iter().zip(in_history).filter(|pair| !pair.1).map(|pair| *pair.0).collect();
        let unordered = steps.len() + history.actions[..history.unordered].iter().filter(counts).count();
        steps.extend(events);
        Self { steps, unordered }
    }

    /// The steps whose time order is known.
    pub fn sequence(&self) -> &[Step] {
        &self.steps[self.unordered..]
    }

    /// Says of a step whether it is an interaction with an item that they have not refused.
    pub fn interest(&self) -> impl Fn(&Step) -> bool + use<> {
        let mut refused: Vec<u32> = self.steps.iter().filter(|step| step.weight < 0.0).map(|step| step.item).collect();
        refused.sort_unstable();
        move |step| step.weight > 0.0 && refused.binary_search(&step.item).is_err()
    }

    pub fn prefix(&self, length: usize) -> Self {
        Self { steps: self.steps[..length].to_vec(), unordered: self.unordered.min(length) }
    }
}
