//! Cases to learn from, each a person's past and their next items, and the data that is left without them.

use std::ops::Range;
use std::sync::Arc;

use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::estimator::adaptive::picks::profile::{Step, Timeline};
use crate::numeric::Random;
use crate::ranking::{Kind, Time};

#[derive(Clone)]
pub struct Case {
    /// One user's cases share it, as a copy of a long history is larger than the example made from it.
    timeline: Arc<Timeline>,
    /// The steps of the `timeline` that are the past.
    span: Range<usize>,
    /// Whether the past keeps its times.
    is_timed: bool,
    /// Where the next steps start in the `timeline`.
    future: usize,
    /// Distinct and ascending.
    pub next: Vec<u32>,
    /// These are as in `Context`.
    pub time: Option<Time>,
    pub now: Time,
    pub later_baskets: usize,
}

/// Cases that tables summed from the rest of the data have not seen.
pub struct Fold {
    /// How many of each user's steps the tables may see.
    pub kept: Vec<u32>,
    pub cases: Vec<Case>,
}

/// Everyone, by index.
pub struct Users<'a> {
    pub count: usize,
    pub timeline: &'a (dyn Fn(u32) -> Timeline + Sync),
}

/// Distinct and ascending, without the refusals.
fn items_of<'a>(steps: impl Iterator<Item = &'a Step>) -> Vec<u32> {
    let mut items: Vec<u32> = steps.filter(|step| step.weight > 0.0).map(|step| step.item).collect();
    items.sort_unstable();
    items.dedup();
    items
}

impl Case {
    /// `span` and `next` are steps of the `timeline`.
    pub fn new(timeline: Arc<Timeline>, span: Range<usize>, is_timed: bool, next: Range<usize>) -> Self {
        let steps = &timeline.steps[next.clone()];
        let time = steps.first().and_then(Step::moment);
        let items = items_of(steps.iter());
        Self { timeline, span, is_timed, future: next.start, next: items, time, now: Time(i64::MAX), later_baskets: 0 }
    }

    /// The same past, with the items of the next basket of this kind as the answer, if there is one.
    pub fn with_goal(&self, goal: Kind) -> Option<Self> {
        let future = &self.timeline.steps[self.future..];
        let first = future.iter().position(|step| step.kind == goal)?;
        let basket = future[first..].chunk_by(|step, later| !step.precedes(later)).next()?;
        Some(Self { next: items_of(basket.iter().filter(|step| step.kind == goal)), ..self.clone() })
    }

    pub fn past(&self) -> Timeline {
        let mut steps = self.timeline.steps[self.span.clone()].to_vec();
        if !self.is_timed {
            steps.iter_mut().for_each(|step| step.time = None);
        }
        Timeline { unordered: self.timeline.unordered.saturating_sub(self.span.start).min(steps.len()), steps }
    }

    /// About what share of the next items the person already had.
    pub fn repeat_share(&self) -> f32 {
        let past = &self.timeline.steps[self.span.clone()];
        let again = past.iter().filter(|step| self.next.binary_search(&step.item).is_ok()).count();
        again.min(self.next.len()) as f32 / self.next.len().max(1) as f32
    }
}

/// Hides the latest baskets of `chosen` users, and makes a case of each.
pub fn hide_latest(users: &Users, chosen: &[u32], has_kinds: bool, seed: u64) -> Fold {
    let (max_baskets, one_in) =
        if has_kinds { (PARAMETERS.kinds.max_baskets, 2) } else { (PARAMETERS.training.max_baskets, 5) };
    let mut fold = Fold { kept: vec![u32::MAX; users.count], cases: Vec::new() };
    let mut random = Random::keyed(&[seed, 8]);
    for (done, &user) in chosen.iter().enumerate() {
        let timeline = Arc::new((users.timeline)(user));
        let steps = &timeline.steps;
        let baskets: Vec<usize> =
            (timeline.unordered + 1..steps.len()).filter(|&at| steps[at - 1].precedes(&steps[at])).collect();
        let fair_share = PARAMETERS.training.max_cases.saturating_sub(fold.cases.len()) / (chosen.len() - done);
        let hidden = fair_share.min(baskets.len() / one_in).clamp(1, max_baskets);
        let cuts = &baskets[baskets.len().saturating_sub(hidden)..];
        // A user with only one basket can still give a case from its middle.
        let only = [timeline.unordered];
        let cuts = if cuts.is_empty() && timeline.sequence().len() > 1 && done % 2 == 0 { &only } else { cuts };
        let Some(&first) = cuts.first() else { continue };
        fold.kept[user as usize] = first as u32;
        for (basket, (&cut, end)) in cuts.iter().zip(cuts[1..].iter().copied().chain([steps.len()])).enumerate() {
            let later_baskets = cuts.len() - 1 - basket;
            let case = |past: Range<usize>, is_timed| {
                let next = past.end..end;
                Case { later_baskets, ..Case::new(Arc::clone(&timeline), past, is_timed, next) }
            };
            if cut > timeline.unordered {
                fold.cases.push(case(0..cut, true));
            }
            // A request's own history has no times, and is often a basket under way, of somebody new.
            if end - cut > 1 && random.uniform() < f64::from(PARAMETERS.training.mid_basket_share) {
                let at = cut + 1 + random.below((end - cut - 1).min(PARAMETERS.training.new_user_steps));
                let from = if random.uniform() < 0.5 { cut } else { 0 };
                fold.cases.push(case(from..at, false));
            } else if cut > timeline.unordered + PARAMETERS.training.new_user_steps
                && random.uniform() < f64::from(PARAMETERS.training.new_user_share)
            {
                let from = cut - 1 - random.below(PARAMETERS.training.new_user_steps);
                fold.cases.push(case(from..cut, false));
            }
        }
    }
    fold
}

/// Hides `chosen` users altogether. In each case a fifth of their steps is next, and a third of the pasts are short.
pub fn hide_at_random(users: &Users, chosen: &[u32], seed: u64) -> Fold {
    let mut fold = Fold { kept: vec![u32::MAX; users.count], cases: Vec::new() };
    for &user in chosen {
        let mut steps = (users.timeline)(user).steps;
        let mut random = Random::keyed(&[seed, 9, user.into()]);
        if steps.len() < 2 {
            continue;
        }
        fold.kept[user as usize] = 0;
        for limit in [usize::MAX, usize::MAX, 1 + random.below(PARAMETERS.training.new_user_steps)] {
            random.shuffle(&mut steps);
            let (next, past) = steps.split_at((steps.len() / 5).max(1));
            let length = past.len().min(limit);
            let all = length + next.len();
            let timeline = Arc::new(Timeline { steps: [&past[..length], next].concat(), unordered: all });
            fold.cases.push(Case::new(timeline, 0..length, false, length..all));
        }
    }
    fold
}
