//! How often and how lately a person had each of their own items: what "buy it again" rests on.

use super::timeline::Timeline;

const MINUTES_PER_DAY: f32 = 1440.0;
/// The steps, and the baskets, over which each decayed count falls by e.
const STEP_SPAN: f32 = 30.0;
const BASKET_SPAN: f32 = 2.0;
const SHARE_SPAN: f32 = 10.0;

/// One item's record with one person. It is all zeros for an item that is not theirs.
#[derive(Clone, Copy, Default)]
pub struct Repeats {
    /// ln(1 + the number of their steps on it).
    pub log_count: f32,
    /// The roots of that number, decayed by the steps since and by the baskets since.
    pub by_steps: f32,
    pub by_baskets: f32,
    /// The root of the share of their recent baskets that held it.
    pub basket_share: f32,
    /// 1 / (1 + the baskets since its last).
    pub recency: f32,
    /// The minutes, and the steps, from its last step to the person's last.
    pub minutes: f32,
    pub later_steps: usize,
    /// That of their strongest event on it.
    pub weight: f32,
}

impl Repeats {
    /// One for each of `own`, which ascend.
    pub fn of_items(timeline: &Timeline, own: &[u32]) -> Vec<Self> {
        let mut all = vec![Self::default(); own.len()];
        let mut counts = vec![0.0f32; own.len()];
        let now = timeline.steps.iter().rev().find_map(|step| step.time);
        let mut baskets = 0.0f32;
        let mut later = None;
        for (back, step) in timeline.steps.iter().rev().enumerate() {
            baskets += f32::from(later.replace(step).is_some_and(|later| step.precedes(later)));
            let Ok(at) = own.binary_search(&step.item) else { continue };
            let repeats = &mut all[at];
            if counts[at] == 0.0 {
                let seconds = now.zip(step.time).map_or(0.0, |(now, then)| (now.seconds() - then.seconds()).max(0.0));
                repeats.recency = (1.0 + baskets).recip();
                repeats.minutes = (seconds / 60.0) as f32;
                repeats.later_steps = back;
            }
            counts[at] += 1.0;
            repeats.by_steps += (-(back as f32) / STEP_SPAN).exp();
            repeats.by_baskets += (-baskets / BASKET_SPAN).exp();
            repeats.basket_share += (-baskets / SHARE_SPAN).exp();
            repeats.weight = repeats.weight.max(step.weight);
        }
        let in_every_basket = (SHARE_SPAN + 0.5) * (1.0 - (-(baskets + 1.0) / SHARE_SPAN).exp());
        for (repeats, count) in all.iter_mut().zip(counts) {
            repeats.log_count = count.ln_1p();
            repeats.by_steps = repeats.by_steps.sqrt();
            repeats.by_baskets = repeats.by_baskets.sqrt();
            repeats.basket_share = (repeats.basket_share / in_every_basket).min(2.0).sqrt();
        }
        all
    }

    pub fn is_own(&self) -> bool {
        self.log_count > 0.0
    }

    /// ln(1 + the days from its last step to the person's last).
    pub fn log_days(&self) -> f32 {
        (self.minutes / MINUTES_PER_DAY).ln_1p()
    }

    /// What the record alone adds to the item's retrieval score.
    pub fn retrieval_score(&self) -> f32 {
        self.log_count + 2.0 * self.basket_share + self.by_baskets
    }
}
