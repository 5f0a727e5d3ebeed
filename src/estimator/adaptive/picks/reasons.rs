//! Why an item is on a list. A reason is given only where the model's own figures bear it out.

use hashbrown::HashMap;

use super::tables::{AFTER, BEFORE, COOCCURRENCE};
use super::timeline::{Step, Timeline};
use super::views::{FEW, Source};
use super::{Occasion, Outlook, Picks, StandIns};
use crate::estimator::Reason;

/// A chance is "well above" another at this multiple of it.
const LIFT: f32 = 1.65;
/// With no more items than this, a result is "similar" only if one of them alone bears that out.
const FEW_ITEMS: usize = 8;
const BASELINE_PEOPLE: usize = 128;
/// How many of a person's items are tried as the cause of one result, and how many are named.
const SUSPECTS: usize = 5;
const CAUSES: usize = 3;

impl Picks {
    /// The chances of someone who has taken this item alone.
    fn after_only(&self, item: u32, ordered: bool, newcomers: &StandIns) -> Outlook<'_> {
        let steps = vec![Step { item, weight: 1.0, sentiment: 0.0, time: None }];
        self.outlook_of(&Timeline { steps, unordered: usize::from(!ordered) }, Occasion { repeats: false, newcomers })
    }

    /// Each item's chance with everybody: with nobody in particular, or if that is more, with an average person who has
    /// taken one item. Such people favour bestsellers whatever their item is, so it is no cause of that.
    pub(super) fn baseline(&self, ordered: bool) -> Vec<f32> {
        if ordered && self.learned.ordered.is_none() {
            return Vec::new();
        }
        let (chances, none) = (&self.learned.tables.popularity.chances, StandIns::default());
        let (mut mean, mut reached) = (vec![0.0; chances.len()], 0.5);
        for (item, chance) in (0..).zip(chances) {
            let people = (reached + f64::from(*chance) * BASELINE_PEOPLE as f64).floor() - reached.floor();
            reached += f64::from(*chance) * BASELINE_PEOPLE as f64;
            if people > 0.0 {
                for (other, chance) in self.after_only(item, ordered, &none).chances.head {
                    mean[other as usize] += chance * people as f32 / BASELINE_PEOPLE as f32;
                }
            }
        }
        mean.iter().zip(chances).map(|(mean, chance)| chance.max(*mean)).collect()
    }

    fn usual_chance(&self, item: u32, ordered: bool, newcomers: &StandIns) -> f32 {
        let baseline = &self.baselines[usize::from(ordered)];
        let borrowed = |mix: &super::Mix| mix.iter().map(|&(known, weight)| weight * baseline[known as usize]).sum();
        baseline.get(item as usize).copied().or(newcomers.mix(item).map(borrowed)).unwrap_or(0.0)
    }

    fn is_lifted(&self, outlook: &Outlook, item: u32, newcomers: &StandIns) -> bool {
        let chances = &outlook.chances;
        // Leaving out their own items raises all the others alike.
        chances.of(item) * chances.open_share >= LIFT * self.usual_chance(item, outlook.mode.ordered, newcomers)
    }

    fn follows(&self, source: u32, item: u32) -> bool {
        let row = self.learned.tables.transitions.row(source);
        let sums = row.get(item);
        sums[AFTER] > 0.25 * row.peak()[AFTER] && sums[AFTER] > 1.25 * sums[BEFORE]
    }

    /// Whether the data itself ties the two. A bestseller that most people have is tied to nothing by cooccurrence.
    fn leads(&self, source: u32, item: u32, ordered: bool) -> bool {
        self.learned.tables.lift(source, item) >= LIFT || ordered && self.follows(source, item)
    }

    /// For an item that is not the person's own.
    pub fn reason(&self, outlook: &Outlook, item: u32, newcomers: &StandIns) -> Reason {
        let (tables, views) = (&self.learned.tables, &outlook.views);
        if self.counts().get(item as usize).is_none_or(|&count| count == 0) {
            return Reason::New;
        }
        if self.is_lifted(outlook, item, newcomers) && !views.everything.is_empty() {
            let last = views.recent.first().filter(|_| outlook.mode.ordered);
            if last.is_some_and(|last| self.follows(last.item, item)) {
                return Reason::OftenNext;
            }
            let is_borne_out = |source: &Source| self.leads(source.item, item, outlook.mode.ordered);
            if outlook.chances.has_signal(item)
                && (views.everything.len() > FEW_ITEMS || views.everything.iter().any(is_borne_out))
            {
                return Reason::Similar;
            }
        }
        match item {
            _ if tables.popularity.is_trending(item) => Reason::Trending,
            _ if tables.popularity.is_popular(item) => Reason::Popular,
            _ if self.stand_ins.mix(item).is_some() => Reason::New,
            _ => Reason::Other,
        }
    }

    /// How strongly each of the person's items that they did not dislike leads to `item`, the strongest first.
    fn suspects(&self, outlook: &Outlook, item: u32, newcomers: &StandIns) -> Vec<(u32, f32)> {
        let (tables, views) = (&self.learned.tables, &outlook.views);
        let mix = self.stand_ins.mix(item).or(newcomers.mix(item));
        let recent = if outlook.mode.ordered { views.decayed(FEW) } else { Vec::new() };
        let strength = |source: &Source| {
            let (together, after) = (tables.together.row(source.item), tables.transitions.row(source.item));
            let lately: f32 = recent.iter().filter(|step| step.item == source.item).map(|step| step.weight).sum();
            let lent = mix.into_iter().flatten().find(|entry| entry.0 == source.item).map_or(0.0, |entry| entry.1);
            let next = if lately > 0.0 { lately * after.get(item)[AFTER] / after.peak()[AFTER] } else { 0.0 };
            let shared = together.get(item)[COOCCURRENCE] / together.peak()[COOCCURRENCE];
            (source.item, (source.weight + lately) * (shared * shared + lent) + next)
        };
        let mut suspects: Vec<(u32, f32)> = views.welcome().map(strength).collect();
        let stands_in = |source: u32| self.stand_ins.mix(source).is_some() || mix.is_some();
        suspects.retain(|&(source, strength)| {
            strength > 0.0 && (stands_in(source) || self.leads(source, item, outlook.mode.ordered))
        });
        suspects.sort_by(|a, b| b.1.total_cmp(&a.1));
        suspects
    }

    /// For each of `items`, up to three of the person's own, each of which alone raises it well above its chance with
    /// everybody. Each comes with its share of all that leads to the item.
    pub fn causes(&self, outlook: &Outlook, items: &[u32], newcomers: &StandIns) -> Vec<Vec<(u32, f64)>> {
        let mut causes: Vec<Vec<(u32, f64)>> = Vec::new();
        let mut trials: HashMap<u32, Vec<usize>> = HashMap::new();
        for (at, &item) in items.iter().enumerate() {
            let is_open = self.is_lifted(outlook, item, newcomers) && !outlook.views.has(item);
            let suspects = if is_open { self.suspects(outlook, item, newcomers) } else { Vec::new() };
            let total: f32 = suspects.iter().map(|suspect| suspect.1).sum();
            causes.push(
                suspects.iter().take(SUSPECTS).map(|&(source, part)| (source, f64::from(part / total))).collect(),
            );
            causes[at].iter().for_each(|cause| trials.entry(cause.0).or_default().push(at));
        }
        for (source, results) in trials {
            let alone = self.after_only(source, outlook.mode.ordered, newcomers);
            for at in results.into_iter().filter(|&at| !self.is_lifted(&alone, items[at], newcomers)) {
                causes[at].retain(|cause| cause.0 != source);
            }
        }
        causes.iter_mut().for_each(|causes| causes.truncate(CAUSES));
        causes
    }
}
