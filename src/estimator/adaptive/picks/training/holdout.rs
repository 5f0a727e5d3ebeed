//! Cases to learn from, each a person's past and their next items, and the data that is left without them.

use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::estimator::adaptive::picks::profile::{Step, Timeline};
use crate::numeric::Random;

pub struct Case {
    pub past: Timeline,
    /// Distinct and ascending.
    pub next: Vec<u32>,
    /// As in `Context`.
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

impl Case {
    fn new(past: Timeline, next: &[Step]) -> Self {
        let mut next: Vec<u32> = next.iter().filter(|step| step.weight > 0.0).map(|step| step.item).collect();
        next.sort_unstable();
        next.dedup();
        Self { past, next, later_baskets: 0 }
    }

    /// About what share of the next items the person already had.
    pub fn repeat_share(&self) -> f32 {
        let again = self.past.steps.iter().filter(|step| self.next.binary_search(&step.item).is_ok()).count();
        again.min(self.next.len()) as f32 / self.next.len().max(1) as f32
    }
}

/// Hides the latest baskets of `chosen` users, and makes a case of each.
pub fn hide_latest(users: &Users, chosen: &[u32], seed: u64) -> Fold {
    let mut fold = Fold { kept: vec![u32::MAX; users.count], cases: Vec::new() };
    let mut random = Random::keyed(&[seed, 8]);
    for (done, &user) in chosen.iter().enumerate() {
        let timeline = (users.timeline)(user);
        let steps = &timeline.steps;
        let baskets: Vec<usize> =
            (timeline.unordered + 1..steps.len()).filter(|&at| steps[at - 1].precedes(&steps[at])).collect();
        let fair_share = PARAMETERS.training.max_cases.saturating_sub(fold.cases.len()) / (chosen.len() - done);
        let cuts = &baskets[baskets
            .len()
            .saturating_sub(fair_share.min(baskets.len() / 5).clamp(1, PARAMETERS.training.max_baskets))..];
        // Somebody with one basket can still teach how a basket goes on.
        let only = [timeline.unordered];
        let cuts = if cuts.is_empty() && timeline.sequence().len() > 1 && done % 2 == 0 { &only } else { cuts };
        let Some(&first) = cuts.first() else { continue };
        fold.kept[user as usize] = first as u32;
        for (basket, (&cut, end)) in cuts.iter().zip(cuts[1..].iter().copied().chain([steps.len()])).enumerate() {
            let case = |past, next| Case { later_baskets: cuts.len() - 1 - basket, ..Case::new(past, next) };
            if cut > timeline.unordered {
                fold.cases.push(case(timeline.prefix(cut), &steps[cut..end]));
            }
            // A request's own history has no times, and is often a basket under way, of somebody new.
            if end - cut > 1 && random.uniform() < f64::from(PARAMETERS.training.mid_basket_share) {
                let at = cut + 1 + random.below((end - cut - 1).min(PARAMETERS.training.new_user_steps));
                let from = if random.uniform() < 0.5 { cut } else { 0 };
                fold.cases.push(case(untimed(&timeline, from..at), &steps[at..end]));
            } else if cut > timeline.unordered + PARAMETERS.training.new_user_steps
                && random.uniform() < f64::from(PARAMETERS.training.new_user_share)
            {
                fold.cases.push(case(
                    untimed(&timeline, cut - 1 - random.below(PARAMETERS.training.new_user_steps)..cut),
                    &steps[cut..end],
                ));
            }
        }
    }
    fold
}

fn untimed(timeline: &Timeline, span: std::ops::Range<usize>) -> Timeline {
    let unordered = timeline.unordered.saturating_sub(span.start);
    Timeline { steps: timeline.steps[span].iter().map(|step| Step { time: None, ..*step }).collect(), unordered }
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
        steps.iter_mut().for_each(|step| step.time = None);
        for limit in [usize::MAX, usize::MAX, 1 + random.below(PARAMETERS.training.new_user_steps)] {
            random.shuffle(&mut steps);
            let (next, past) = steps.split_at((steps.len() / 5).max(1));
            let past = past[..past.len().min(limit)].to_vec();
            fold.cases.push(Case::new(Timeline { unordered: past.len(), steps: past }, next));
        }
    }
    fold
}
