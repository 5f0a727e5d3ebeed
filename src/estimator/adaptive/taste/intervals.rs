//! From ratings to intervals: a tie group occupies the quantiles that its ranks span, on a hidden normal scale.

use crate::dataset::Scale;
use crate::estimator::Levels;
use crate::numeric::normal;
use crate::ranking::Person;

/// How many pseudo-ratings from everyone's histogram steady a person's cuts.
pub const SCALE_PRIOR: f64 = 15.0;
/// Up to this many groups, counting each is faster than a sort.
const FEW_GROUPS: usize = 10;
/// Stands in for infinity on the hidden scale.
pub const EDGE: f64 = 8.0;

/// Further out still: the bound of an item that has no rating.
pub const FREE: f32 = 50.0;
/// Someone with a list of favourites is taken to know at least this many items, and this many for each favourite.
const MIN_KNOWN: usize = 100;
const KNOWN_PER_FAVOURITE: usize = 4;

/// The score with this share of a standard normal distribution below it.
pub fn hidden_score(share: f64) -> f64 {
    normal::quantile(share).clamp(-EDGE, EDGE)
}

/// How one person uses the scale.
pub struct OwnScale<'a> {
    person: &'a Person,
    /// How many items their favourites are the best of.
    known: usize,
    /// The value of each tie group, ascending, and how many items are at or below it.
    groups: Vec<(f64, usize)>,
    everyone: &'a Scale,
    prior: f64,
}

/// One tie group's size and quantile interval.
pub struct Span {
    pub size: usize,
    pub shares: (f64, f64),
}

/// For each of a person's items, where its hidden score lies.
#[derive(Default)]
pub struct Bounds {
    pub low: Vec<f32>,
    pub high: Vec<f32>,
}

impl Bounds {
    /// Those of `items` that are not free.
    pub fn rated(&self, items: &[u32]) -> impl Iterator<Item = u32> {
        items.iter().zip(&self.low).filter(|own| *own.1 != -FREE).map(|own| *own.0)
    }
}

fn groups(values: &[f64]) -> Vec<(f64, usize)> {
    let mut groups: Vec<(f64, usize)> = Vec::with_capacity(FEW_GROUPS + 1);
    let mut counted = 0;
    for &value in values {
        if counted == values.len() || groups.len() > FEW_GROUPS {
            break;
        }
        if groups.iter().fold(true, |is_new, group| is_new & (group.0 != value)) {
            let size = values.iter().filter(|&&other| other == value).count();
            groups.push((value, size));
            counted += size;
        }
    }
    if counted == values.len() {
        groups.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    } else {
        let mut sorted = values.to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        groups = sorted.chunk_by(|a, b| a == b).map(|group| (group[0], group.len())).collect();
    }
    (1..groups.len()).for_each(|at| groups[at].1 += groups[at - 1].1);
    groups
}

impl<'a> OwnScale<'a> {
    /// The catalogue has `item_count` items.
    pub fn new(person: &'a Person, everyone: &'a Scale, item_count: usize) -> Self {
        let favourites = person.top().len();
        let known = MIN_KNOWN.max(KNOWN_PER_FAVOURITE * favourites).max(person.len()).min(item_count);
        Self {
            person,
            known: known.max(2 * favourites),
            groups: groups(person.values()),
            everyone,
            prior: if Levels::are_scores(everyone, person) { SCALE_PRIOR } else { 0.0 },
        }
    }

    fn count_below(&self, group: usize) -> usize {
        group.checked_sub(1).map_or(0, |last| self.groups[last].1)
    }

    /// The shares of their scale that lie below `value`, and at or below it.
    pub fn shares(&self, value: f64) -> (f64, f64) {
        let (below, through) = self.everyone.shares(value);
        let total = (self.count_below(self.groups.len()) as f64 + self.prior).max(1.0);
        let blend = |own: usize, everyone: f64| (own as f64 + self.prior * everyone) / total;
        let count = |keep: &dyn Fn(f64) -> bool| self.count_below(self.groups.partition_point(|group| keep(group.0)));
        (blend(count(&|own| own < value), below), blend(count(&|own| own <= value), through))
    }

    /// The quantile interval of the favourite at this place, from 0.
    fn top_shares(&self, place: usize) -> (f64, f64) {
        let share_below = |above: usize| 1.0 - above as f64 / self.known as f64;
        (share_below(place + 1), share_below(place))
    }

    /// The quantile interval of a value's items that are not favourites. The upper part of the scale is squeezed to
    /// half its width, which leaves room for the favourites.
    fn shares_below_top(&self, value: f64) -> (f64, f64) {
        let (low, high) = self.shares(value);
        if self.person.top().is_empty() {
            return (low, high);
        }
        let unmoved = 1.0 - 2.0 * self.person.top().len() as f64 / self.known as f64;
        let squeezed = |share: f64| share - (share - unmoved).max(0.0) / 2.0;
        (squeezed(low), squeezed(high))
    }

    /// The person's `groups`, worst first.
    pub fn spans(&self) -> Vec<Span> {
        let mut spans = Vec::with_capacity(self.groups.len() + self.person.top().len());
        for (at, &(value, through)) in self.groups.iter().enumerate() {
            spans.push(Span { size: through - self.count_below(at), shares: self.shares_below_top(value) });
        }
        for value in self.person.top().iter().filter_map(|&item| self.person.value_of(item)) {
            spans[self.groups.partition_point(|group| group.0 < value)].size -= 1;
        }
        spans.retain(|span| span.size > 0);
        spans.extend((0..self.person.top().len()).rev().map(|place| Span { size: 1, shares: self.top_shares(place) }));
        spans
    }

    /// `items` ascend, and hold all of the person's. Those that they have only compared are free.
    pub fn bounds(&self, items: &[u32]) -> Bounds {
        let ends = |(low, high): (f64, f64)| (hidden_score(low) as f32, hidden_score(high) as f32);
        let groups: Vec<_> = self.groups.iter().map(|group| (group.0, ends(self.shares_below_top(group.0)))).collect();
        let of_value = |value: f64| groups[groups.partition_point(|group| group.0 < value)].1;
        let (low, high) = if items.len() == self.person.len() && self.person.top().is_empty() {
            self.person.values().iter().copied().map(of_value).unzip()
        } else {
            let of_item = |&item: &u32| match self.person.top_place(item) {
                Some(place) => ends(self.top_shares(place)),
                None => self.person.value_of(item).map_or((-FREE, FREE), of_value),
            };
            items.iter().map(of_item).unzip()
        };
        Bounds { low, high }
    }
}
