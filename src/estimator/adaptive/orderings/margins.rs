//! The pairwise and first-place marginals of the most ranked items, and their targets from the users' rankings.

use std::cmp::Reverse;
use std::sync::OnceLock;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::dataset::{Dataset, Row};
use crate::estimator::adaptive::taste::{BIAS, Taste};
use crate::numeric::gather::total;
use crate::numeric::mixture::{chain_probabilities, exponentials, log_totals};

const MAX_ITEMS: usize = 64;
/// Second places are margins too, given each of this many of the commonest first choices.
const FAVOURITES: usize = 16;
/// A margin that fewer users decide is left to the model.
const MIN_USERS: u32 = 20;
/// The model is worth about this many users, so the slack of a margin with fewer is well over a standard error.
const MODEL_USERS: f64 = 200.0;

/// An ordering of the raked items, which it names by their positions.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Margin {
    /// The first is above the second.
    Pair(usize, usize),
    First(usize),
    FirstAndSecond(usize, usize),
}

pub struct Target {
    pub margin: Margin,
    pub chance: f64,
    /// How far from `chance` the margin may stay: with many users, one standard error.
    pub slack: f64,
    /// How many users' worth of evidence the slack stands for.
    pub weight: f64,
}

/// The items that the most users have, ascending. Where users have all of them, the strongest are taken.
pub fn raked_items(taste: &Taste) -> Vec<u32> {
    let users = &taste.totals.users;
    let strength = |item: u32| taste.factors.vector(item)[BIAS];
    let mut items: Vec<u32> = (0..users.len() as u32).filter(|&item| users[item as usize] > 0).collect();
    items.sort_by(|&a, &b| users[b as usize].cmp(&users[a as usize]).then(strength(b).total_cmp(&strength(a))));
    items.truncate(MAX_ITEMS);
    items.sort_unstable();
    items
}

/// The raked items' log weights in every completion, at one bandwidth.
pub struct Columns {
    log_weights: Vec<Vec<f32>>,
    /// The log of the total weight of all items but one. The last leaves none out.
    log_totals: Vec<OnceLock<Vec<f32>>>,
}

impl Columns {
    pub fn new(log_weights: Vec<Vec<f32>>) -> Self {
        Self { log_totals: vec![OnceLock::new(); log_weights.len() + 1], log_weights }
    }

    pub fn of(&self, item: usize) -> &[f32] {
        &self.log_weights[item]
    }

    pub fn items(&self) -> usize {
        self.log_weights.len()
    }

    pub fn completions(&self) -> usize {
        self.log_weights[0].len()
    }

    /// The same with an offset added to each item's log weights.
    pub fn shifted(&self, offsets: &[f32]) -> Self {
        let shift = |(column, offset): (&Vec<f32>, &f32)| column.iter().map(|weight| weight + offset).collect();
        Self::new(self.log_weights.iter().zip(offsets).map(shift).collect())
    }

    /// The log of each completion's chance that `item` comes first of all the items but `without`.
    fn log_first(&self, item: usize, without: usize) -> impl Iterator<Item = f32> {
        let totals = self.log_totals[without].get_or_init(|| {
            log_totals(&(0..self.items()).filter(|&at| at != without).map(|at| self.of(at)).collect::<Vec<_>>())
        });
        self.of(item).iter().zip(totals).map(|(own, total)| own - total)
    }

    /// Each completion's chance of the margin.
    pub fn chances(&self, margin: Margin) -> Vec<f32> {
        let none = self.items();
        let logs: Vec<f32> = match margin {
            Margin::Pair(above, below) => return chain_probabilities(&[self.of(above), self.of(below)]),
            Margin::First(first) => self.log_first(first, none).collect(),
            Margin::FirstAndSecond(first, second) => {
                self.log_first(first, none).zip(self.log_first(second, first)).map(|(a, b)| a + b).collect()
            }
        };
        exponentials(&logs)
    }
}

/// What the users' own rankings say of one margin.
#[derive(Clone, Copy, Default)]
struct Count {
    /// Those who ranked all of its items.
    users: u32,
    /// Those whose ranking implies it, and those whose ranking rules it out.
    sure: u32,
    impossible: u32,
}

/// One user's ranking of the raked items.
struct Ballot {
    /// For each item that they ranked, how many of the others they put above it, and how many below.
    places: Vec<Option<(usize, usize)>>,
    is_complete: bool,
}

impl Ballot {
    /// `None` if they ranked fewer than two of the items.
    fn new(row: Row, items: &[u32]) -> Option<Self> {
        let levels: Vec<Option<u32>> = items.iter().map(|&item| row.level_of(item)).collect();
        let mut sorted: Vec<u32> = levels.iter().flatten().copied().collect();
        if sorted.len() < 2 {
            return None;
        }
        sorted.sort_unstable();
        let place = |level: u32| {
            let above = sorted.len() - sorted.partition_point(|&other| other <= level);
            (above, sorted.partition_point(|&other| other < level))
        };
        let places = levels.iter().map(|level| level.map(place)).collect();
        Some(Self { places, is_complete: sorted.len() == items.len() })
    }

    fn above(&self, item: usize) -> usize {
        self.places[item].map_or(0, |place| place.0)
    }

    /// Whether exactly `rank` items are above this one, and all the others are below it.
    fn is_alone_at(&self, item: usize, rank: usize) -> bool {
        self.places[item] == Some((rank, self.places.len() - 1 - rank))
    }

    fn add_to(&self, count: &mut Count, margin: Margin) {
        let (ranked, sure, impossible) = match margin {
            Margin::Pair(above, below) => {
                let (Some(above), Some(below)) = (self.places[above], self.places[below]) else { return };
                (true, above.0 < below.0, above.0 > below.0)
            }
            Margin::First(first) => (self.is_complete, self.is_alone_at(first, 0), self.above(first) > 0),
            Margin::FirstAndSecond(first, second) => {
                let sure = self.is_alone_at(first, 0) && self.is_alone_at(second, 1);
                let allowed_above = usize::from(self.places[first].is_some());
                (self.is_complete, sure, self.above(first) > 0 || self.above(second) > allowed_above)
            }
        };
        count.users += u32::from(ranked);
        count.sure += u32::from(sure);
        count.impossible += u32::from(impossible);
    }
}

/// Over all the users of the data, whether or not they are in the sample.
fn counts(data: &Dataset, items: &[u32], margins: &[Margin]) -> Vec<Count> {
    let none = || vec![Count::default(); margins.len()];
    let add_user = |mut counts: Vec<Count>, user: u32| {
        if let Some(ballot) = Ballot::new(data.row(user), items) {
            counts.iter_mut().zip(margins).for_each(|(count, &margin)| ballot.add_to(count, margin));
        }
        counts
    };
    let add_counts = |mut counts: Vec<Count>, more: Vec<Count>| {
        for (count, more) in counts.iter_mut().zip(more) {
            count.users += more.users;
            count.sure += more.sure;
            count.impossible += more.impossible;
        }
        counts
    };
    (0..data.user_count() as u32).into_par_iter().fold(none, add_user).reduce(none, add_counts)
}

/// Every pair. If enough users ranked all the items, also the first places and what comes second to each favourite.
fn margins(data: &Dataset, items: &[u32], unsmoothed: &Columns) -> Vec<Margin> {
    let size = items.len();
    let mut margins: Vec<Margin> = (0..size).flat_map(|a| (a + 1..size).map(move |b| Margin::Pair(a, b))).collect();
    let complete = data.rows().filter(|row| items.iter().all(|&item| row.level_of(item).is_some()));
    if size < 3 || complete.count() < MIN_USERS as usize {
        return margins;
    }
    margins.extend((0..size).map(Margin::First));
    let mut favourites: Vec<usize> = (0..size).collect();
    favourites.sort_by_cached_key(|&item| Reverse(total(&unsmoothed.chances(Margin::First(item))).round() as u64));
    for &first in favourites.iter().take(FAVOURITES) {
        let seconds = (0..size).filter(|&second| second != first);
        margins.extend(seconds.map(|second| Margin::FirstAndSecond(first, second)));
    }
    margins
}

/// A margin's target is its share of the unsmoothed completions, within the range that all the users' rankings allow.
/// `members` is how many users have stated a preference.
pub fn targets(data: &Dataset, members: usize, items: &[u32], unsmoothed: &Columns) -> Vec<Target> {
    let margins = margins(data, items, unsmoothed);
    let target = |(&margin, count): (&Margin, Count)| {
        if count.users < MIN_USERS {
            return None;
        }
        let completed = total(&unsmoothed.chances(margin)) / unsmoothed.completions() as f64;
        let [sure, impossible] = [count.sure, count.impossible].map(|users| f64::from(users) / members as f64);
        let chance = completed.min(1.0 - impossible).max(sure);
        // Agresti and Coull's four added users give a unanimous count a standard error too.
        let users = f64::from(count.users);
        let shrunk = (chance * users + 2.0) / (users + 4.0);
        let weight = users / (1.0 + MODEL_USERS / users);
        Some(Target { margin, chance, slack: (shrunk * (1.0 - shrunk) / weight).sqrt(), weight })
    };
    margins.par_iter().zip(counts(data, items, &margins)).filter_map(target).collect()
}
