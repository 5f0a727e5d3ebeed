//! How often and how lately a person took each of their own items: what "buy it again" rests on.

use super::timeline::Timeline;
use super::views::Views;

pub const HABIT_FEATURES: usize = 7;

/// For each of `Views::own`.
pub struct Habits(Vec<[f32; HABIT_FEATURES]>);

impl Habits {
    pub fn new(timeline: &Timeline, views: &Views) -> Self {
        let mut habits = vec![[0.0; HABIT_FEATURES]; views.own.len()];
        let now = timeline.steps.iter().rev().find_map(|step| step.time);
        let (mut visits, mut later) = (0.0, None);
        for (back, step) in timeline.steps.iter().rev().enumerate() {
            visits += f32::from(later.replace(step).is_some_and(|later| step.precedes(later)));
            let Ok(at) = views.own.binary_search(&step.item) else { continue };
            let [times, by_step, by_visit, by_many, visits_ago, days_ago, weight] = &mut habits[at];
            if *times == 0.0 {
                let days =
                    now.zip(step.time).map_or(0.0, |(now, then)| (now.seconds() - then.seconds()).max(0.0) / 86_400.0);
                (*visits_ago, *days_ago) = ((1.0f32 + visits).recip(), (days as f32).ln_1p());
            }
            *times += 1.0;
            *by_step += (-(back as f32) / 30.0).exp();
            *by_visit += (-visits / 2.0).exp();
            *by_many += (-visits / 10.0).exp();
            *weight = weight.max(step.weight);
        }
        for [times, by_step, by_visit, by_many, ..] in &mut habits {
            // The share of their visits that held it.
            *by_many = (*by_many / (10.5 * (1.0 - (-(visits + 1.0) / 10.0).exp()))).min(2.0).sqrt();
            (*times, *by_step, *by_visit) = (times.ln_1p(), by_step.sqrt(), by_visit.sqrt());
        }
        Self(habits)
    }

    /// Zeros for an item that is not theirs.
    pub fn of(&self, views: &Views, item: u32) -> [f32; HABIT_FEATURES] {
        views.own.binary_search(&item).map_or([0.0; HABIT_FEATURES], |at| self.0[at])
    }

    /// What each item that they have not refused gains in the rough total.
    pub fn leads(&self, views: &Views) -> Vec<(u32, f32)> {
        let leads = views.own.iter().zip(&self.0).map(|(&item, habit)| (item, habit[0] + 2.0 * habit[3] + habit[2]));
        leads.filter(|(item, _)| views.refused.binary_search(item).is_err()).collect()
    }
}
