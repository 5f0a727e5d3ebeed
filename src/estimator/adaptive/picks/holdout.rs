//! Cases to learn from, each a person's past and what they took next, and the data that is left without them.

use super::timeline::{Step, Timeline};
use crate::numeric::Random;

const MAX_CASES: usize = 24_000;
/// Of one user, no more than this many visits are hidden, nor more than a fifth.
const MAX_VISITS: usize = 5;
/// The shares of the hidden visits that also give a case from their middle, or one with a short past.
const MID_VISIT_SHARE: f32 = 0.5;
const NEWCOMER_SHARE: f32 = 0.1;
/// A newcomer's history is up to this long.
const NEWCOMER_STEPS: usize = 10;

pub struct Case {
    pub past: Timeline,
    /// Distinct and ascending.
    pub next: Vec<u32>,
    /// As in `Views`.
    pub later_visits: usize,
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
        Self { past, next, later_visits: 0 }
    }
}

/// Hides the latest visits of `chosen` users, and makes a case of each.
pub fn hide_latest(users: &Users, chosen: &[u32], seed: u64) -> Fold {
    let mut fold = Fold { kept: vec![u32::MAX; users.count], cases: Vec::new() };
    let most = MAX_CASES;
    let mut random = Random::keyed(&[seed, 8]);
    for (done, &user) in chosen.iter().enumerate() {
        let timeline = (users.timeline)(user);
        let steps = &timeline.steps;
        let visits: Vec<usize> =
            (timeline.unordered + 1..steps.len()).filter(|&at| steps[at - 1].precedes(&steps[at])).collect();
        let fair_share = most.saturating_sub(fold.cases.len()) / (chosen.len() - done);
        let cuts = &visits[visits.len().saturating_sub(fair_share.min(visits.len() / 5).clamp(1, MAX_VISITS))..];
        // Somebody with one visit can still teach how a visit goes on.
        let only = [timeline.unordered];
        let cuts = if cuts.is_empty() && timeline.sequence().len() > 1 && done % 2 == 0 { &only } else { cuts };
        let Some(&first) = cuts.first() else { continue };
        fold.kept[user as usize] = first as u32;
        for (visit, (&cut, end)) in cuts.iter().zip(cuts[1..].iter().copied().chain([steps.len()])).enumerate() {
            let case = |past, next| Case { later_visits: cuts.len() - 1 - visit, ..Case::new(past, next) };
            if cut > timeline.unordered {
                fold.cases.push(case(timeline.prefix(cut), &steps[cut..end]));
            }
            // A request's own history has no times, and is often a visit under way, of somebody new.
            if end - cut > 1 && random.uniform() < f64::from(MID_VISIT_SHARE) {
                let at = cut + 1 + random.below((end - cut - 1).min(NEWCOMER_STEPS));
                let from = if random.uniform() < 0.5 { cut } else { 0 };
                fold.cases.push(case(untimed(&timeline, from..at), &steps[at..end]));
            } else if cut > timeline.unordered + NEWCOMER_STEPS && random.uniform() < f64::from(NEWCOMER_SHARE) {
                fold.cases
                    .push(case(untimed(&timeline, cut - 1 - random.below(NEWCOMER_STEPS)..cut), &steps[cut..end]));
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
        let (mut steps, mut random) = ((users.timeline)(user).steps, Random::keyed(&[seed, 9, user.into()]));
        if steps.len() < 2 {
            continue;
        }
        fold.kept[user as usize] = 0;
        steps.iter_mut().for_each(|step| step.time = None);
        for most in [usize::MAX, usize::MAX, 1 + random.below(NEWCOMER_STEPS)] {
            random.shuffle(&mut steps);
            let (next, past) = steps.split_at((steps.len() / 5).max(1));
            let past = past[..past.len().min(most)].to_vec();
            fold.cases.push(Case::new(Timeline { unordered: past.len(), steps: past }, next));
        }
    }
    fold
}
