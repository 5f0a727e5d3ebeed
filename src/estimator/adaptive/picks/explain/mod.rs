//! Why an item is on a list. A reason is given only where the model's own figures bear it out.

mod attribution;
mod taste;

pub use taste::explain_by_taste;

use super::live::Trend;
use super::parameters::PARAMETERS;
use super::profile::{Step, Timeline};
use super::tables::{AFTER, BEFORE};
use super::{ColdItems, Context, Picks, Prediction};
use crate::estimator::Reason;
use crate::ranking::{Kind, Person, Time};

impl Prediction<'_> {
    fn trend(&self, item: u32) -> Option<&Trend> {
        self.trending.iter().find(|trend| trend.item == item)
    }
}

impl Picks {
    /// The prediction for someone who has this item alone.
    fn after_only<'a>(&'a self, item: u32, ordered: bool, context: Context<'a>) -> Prediction<'a> {
        let steps = vec![Step { item, kind: Kind::NONE, weight: 1.0, sentiment: 0.0, time: None }];
        self.predict_after(
            &Timeline { steps, unordered: usize::from(!ordered) },
            Context { include_own: false, also_excluded: &[], goal: None, ..context },
        )
    }

    /// Each item's chance with everybody: with nobody in particular, or if that is more, with an average person who has
    /// one item. Such people favour bestsellers whatever their item is, so it is no cause of that.
    pub(super) fn baseline(&self, ordered: bool) -> Vec<f32> {
        if ordered && self.learned.ordered.is_none() {
            return Vec::new();
        }
        let chances = &self.learned.tables.popularity.chances;
        let all_people = PARAMETERS.explain.baseline_people;
        // It must not depend on when it is worked out, so it reads none of the live layer.
        let context = Context { now: Time(i64::MIN), ..Context::new(self.cold_start(ColdItems::none())) };
        let mut mean = vec![0.0; chances.len()];
        // The people are a systematic sample by popularity.
        let mut reached = 0.5f64;
        for (item, chance) in (0..).zip(chances) {
            let before = reached;
            reached += f64::from(*chance) * all_people as f64;
            let people = reached.floor() - before.floor();
            if people > 0.0 {
                for (other, chance) in self.after_only(item, ordered, context).chances.head {
                    mean[other as usize] += chance * people as f32 / all_people as f32;
                }
            }
        }
        mean.iter().zip(chances).map(|(mean, chance)| chance.max(*mean)).collect()
    }

    /// Whether the item's chance is well above its baseline.
    fn is_lifted(&self, prediction: &Prediction, item: u32) -> bool {
        let baseline = &self.baselines[usize::from(prediction.mode.ordered)];
        let usual = baseline.get(item as usize).copied().unwrap_or_else(|| {
            let neighbours = prediction.context.cold_start.neighbours(item).iter();
            neighbours.map(|&(known, weight)| weight * baseline[known as usize]).sum()
        });
        let usual = usual.max(prediction.trend(item).map_or(0.0, |trend| trend.share));
        // Leaving out their own items raises all the others alike.
        prediction.chances.of(item) * prediction.chances.open_share >= PARAMETERS.explain.lift * usual
    }

    /// Whether `item` often comes after `seed`, and more often than before it.
    fn follows(&self, seed: u32, item: u32) -> bool {
        let row = self.learned.tables.transitions.row(seed);
        let sums = row.get(item);
        sums[AFTER] > 0.25 * row.peak()[AFTER] && sums[AFTER] > 1.25 * sums[BEFORE]
    }

    /// Whether the counts tie the two. A bestseller that most people have is tied to nothing by cooccurrence.
    fn leads(&self, seed: u32, item: u32, ordered: bool) -> bool {
        self.learned.tables.lift(seed, item) >= PARAMETERS.explain.lift || ordered && self.follows(seed, item)
    }

    pub fn reason(&self, person: &Person, prediction: &Prediction, item: u32) -> Reason {
        let Prediction { profile, mode, .. } = prediction;
        if profile.has(item) {
            return reason_for_own(person, item);
        }
        if self.learned.tables.popularity.users(item) == 0 {
            return if self.learned.former_users.of(item) == 0 { Reason::New } else { Reason::Other };
        }
        if self.is_lifted(prediction, item) && !profile.seeds.is_empty() {
            if mode.ordered && profile.recent.first().is_some_and(|last| self.follows(last.item, item)) {
                return Reason::OftenNext;
            }
            let has_many_seeds = profile.seeds.len() > PARAMETERS.explain.few_seeds;
            if prediction.chances.was_retrieved(item)
                && (has_many_seeds || profile.seeds.iter().any(|seed| self.leads(seed.item, item, mode.ordered)))
            {
                return Reason::Similar;
            }
        }
        let popularity = &self.learned.tables.popularity;
        let usual_share = popularity.users(item) as f32 / popularity.total();
        let is_rising =
            prediction.trend(item).is_some_and(|trend| trend.min_share > PARAMETERS.explain.lift * usual_share);
        if is_rising || popularity.is_trending(item) {
            Reason::Trending
        } else if popularity.is_popular(item) {
            Reason::Popular
        } else if prediction.context.cold_start.has(item) {
            Reason::New
        } else {
            Reason::Other
        }
    }
}

fn reason_for_own(person: &Person, item: u32) -> Reason {
    let mut events =
        person.history.actions.iter().filter(|action| action.item == item && action.weight > 0.0).peekable();
    if person.has_ranked(item) || events.peek().is_none() {
        Reason::RatedBefore
    } else if events.any(|action| action.is_purchase) {
        Reason::BoughtBefore
    } else {
        Reason::SeenBefore
    }
}
