//! From ranks to intervals: a tie group occupies the quantiles that its ranks span, on a hidden normal scale.

use crate::dataset::Scale;
use crate::estimator::Levels;
use crate::numeric::normal;
use crate::ranking::Person;

/// How many pseudo-ratings from everyone's histogram steady a person's cuts.
const SCALE_PRIOR: f64 = 15.0;
/// Stands in for infinity on the hidden scale.
const EDGE: f64 = 8.0;

pub fn hidden_score(share: f64) -> f64 {
    normal::quantile(share).clamp(-EDGE, EDGE)
}

/// How one person uses the scale.
pub struct OwnScale<'a> {
    sorted: Vec<f64>,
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

impl<'a> OwnScale<'a> {
    pub fn new(person: &Person, everyone: &'a Scale) -> Self {
        let mut sorted = person.values().to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        Self { sorted, everyone, prior: if Levels::are_scores(everyone, person) { SCALE_PRIOR } else { 0.0 } }
    }

    /// The shares of their scale that lie below `value`, and at or below it.
    pub fn shares(&self, value: f64) -> (f64, f64) {
        let (below, through) = self.everyone.shares(value);
        let total = (self.sorted.len() as f64 + self.prior).max(1.0);
        let blend = |own: usize, everyone: f64| (own as f64 + self.prior * everyone) / total;
        let count = |keep: &dyn Fn(f64) -> bool| self.sorted.partition_point(|&own| keep(own));
        (blend(count(&|own| own < value), below), blend(count(&|own| own <= value), through))
    }

    /// Their tie groups, worst first.
    pub fn spans(&self) -> impl Iterator<Item = Span> {
        let span = |group: &[f64]| Span { value: group[0], size: group.len(), shares: self.shares(group[0]) };
        self.sorted.chunk_by(|a, b| a == b).map(span)
    }

    pub fn bounds(&self, person: &Person) -> Bounds {
        let ends = |span: Span| (span.value, (hidden_score(span.shares.0) as f32, hidden_score(span.shares.1) as f32));
        let groups: Vec<_> = self.spans().map(ends).collect();
        let of = |&value: &f64| groups[groups.partition_point(|group| group.0 < value)].1;
        let (low, high) = person.values().iter().map(of).unzip();
        Bounds { low, high }
    }
}
