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
const FREE: f32 = 50.0;

/// The score with this share of a standard normal distribution below it.
pub fn hidden_score(share: f64) -> f64 {
    normal::quantile(share).clamp(-EDGE, EDGE)
}

/// How one person uses the scale.
pub struct OwnScale<'a> {
    /// The value of each tie group, ascending, and how many items are at or below it.
    groups: Vec<(f64, usize)>,
    everyone: &'a Scale,
    prior: f64,
}

/// One tie group's value, size and quantile interval.
pub struct Span {
    pub value: f64,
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
    /// From bounds for `rated` to bounds for all of `items`, among which the others are free.
    pub fn spread(self, rated: &[u32], items: &[u32]) -> Self {
        if rated.len() == items.len() {
            return self;
        }
        let of = |item| rated.binary_search(item).map_or((-FREE, FREE), |at| (self.low[at], self.high[at]));
        let (low, high) = items.iter().map(of).unzip();
        Self { low, high }
    }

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
    pub fn new(person: &Person, everyone: &'a Scale) -> Self {
        Self {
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

    /// Their tie groups, worst first.
    pub fn spans(&self) -> impl Iterator<Item = Span> {
        let span = |(at, &(value, through)): (usize, &(f64, usize))| Span {
            value,
            size: through - self.count_below(at),
            shares: self.shares(value),
        };
        self.groups.iter().enumerate().map(span)
    }

    pub fn bounds(&self, person: &Person) -> Bounds {
        let ends = |span: Span| (span.value, (hidden_score(span.shares.0) as f32, hidden_score(span.shares.1) as f32));
        let groups: Vec<_> = self.spans().map(ends).collect();
        let of = |&value: &f64| groups[groups.partition_point(|group| group.0 < value)].1;
        let (low, high) = person.values().iter().map(of).unzip();
        Bounds { low, high }
    }
}
