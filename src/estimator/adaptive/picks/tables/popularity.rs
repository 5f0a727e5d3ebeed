//! How popular each item is, over all time and lately.

use std::io;

use super::corpus::Corpus;
use crate::binary::{Decoder, Encoder};
use crate::dataset::reset;
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::numeric::select::largest;

pub struct Popularity {
    /// How many users each item has.
    pub counts: Vec<u32>,
    /// Events, weighted by recency over each of the spans. Zero if the data has no time order.
    pub trends: Vec<[f32; 2]>,
    /// Each item's chance of being next for somebody of whom nothing is known. None is 0, and they sum to 1.
    pub chances: Vec<f32>,
    /// The items with the highest chances, ascending.
    pub bestsellers: Vec<u32>,
    /// No other item's chance is above this.
    pub max_other_chance: f32,
    pub top_chance: f32,
    /// The sum of the counts, and of the slower trend.
    totals: [f32; 2],
}

impl Popularity {
    pub fn new(corpus: &Corpus) -> Self {
        Self::from_sums(corpus.counts.clone(), Self::sum_trends(corpus))
    }

    fn sum_trends(corpus: &Corpus) -> Vec<[f32; 2]> {
        let mut trends = vec![[0.0; 2]; corpus.item_count()];
        // Ages are ranks, not seconds, so that one stray date or a quiet year changes nothing.
        let stride = corpus.times.len() / (64 * PARAMETERS.popularity.age_quantiles) + 1;
        let mut times: Vec<f32> = corpus.times.iter().step_by(stride).copied().filter(|time| !time.is_nan()).collect();
        times.sort_unstable_by(f32::total_cmp);
        let marks: Vec<f32> =
            times.iter().step_by(times.len() / PARAMETERS.popularity.age_quantiles + 1).copied().collect();
        let weights = |age: f32| PARAMETERS.popularity.trend_spans.map(|span| (-age / span).exp());
        let by_mark: Vec<[f32; 2]> =
            (0..=marks.len()).map(|at| weights(1.0 - at as f32 / marks.len().max(1) as f32)).collect();
        for list in 0..corpus.sequences.len() {
            let span = corpus.sequences.span(list);
            for at in span.clone() {
                let weights = match corpus.times[at] {
                    // With no clock at all, the end of a history is the nearest thing to the present.
                    _ if marks.is_empty() => weights((span.end - 1 - at) as f32 / span.len() as f32 * 0.5),
                    time if time.is_nan() => continue,
                    time => by_mark[marks.partition_point(|&mark| mark <= time)],
                };
                let trend = &mut trends[corpus.sequences.values[at] as usize];
                *trend = [trend[0] + weights[0], trend[1] + weights[1]];
            }
        }
        trends
    }

    fn from_sums(counts: Vec<u32>, trends: Vec<[f32; 2]>) -> Self {
        let all: f64 = counts.iter().map(|&count| f64::from(count)).sum();
        let lately: f64 = trends.iter().map(|trend| f64::from(trend[1])).sum();
        // The trend counts for up to two thirds, as it comes to rest on enough events.
        let boost = 2.0 * all / (lately + 500.0);
        let unseen = (0.5f64).min(0.05 * all.max(1.0) / counts.len() as f64);
        let weight = |(&count, trend): (&u32, &[f32; 2])| f64::from(count) + boost * f64::from(trend[1]) + unseen;
        let total: f64 = counts.iter().zip(&trends).map(weight).sum();
        let chances: Vec<f32> = counts.iter().zip(&trends).map(|item| (weight(item) / total) as f32).collect();
        let mut bestsellers = largest(&chances, PARAMETERS.popularity.bestsellers);
        bestsellers.sort_unstable();
        let max_other_chance = bestsellers.iter().map(|&item| chances[item as usize]).fold(1.0, f32::min);
        let top_chance = chances.iter().copied().fold(1e-30, f32::max);
        Self { counts, trends, chances, bestsellers, max_other_chance, top_chance, totals: [all as f32, lately as f32] }
    }

    /// Whether the item's share of recent events is well above its share of all, by more than chance would give.
    pub fn is_trending(&self, item: u32) -> bool {
        let expected = self.counts[item as usize] as f32 / self.totals[0] * self.totals[1];
        self.trends[item as usize][1] > 1.5 * expected + 2.0 * expected.sqrt() + 1.0
    }

    /// Whether its events are mostly among the latest tenth of all.
    pub fn is_recent(&self, item: u32) -> bool {
        self.trends[item as usize][1] > 0.4 * self.counts[item as usize] as f32
    }

    /// Whether it has at least as many users as the average item.
    pub fn is_popular(&self, item: u32) -> bool {
        self.counts[item as usize] > 0 && self.counts[item as usize] as f32 * self.counts.len() as f32 >= self.totals[0]
    }

    pub fn without(&self, is_removed: &[bool]) -> Self {
        Self::from_sums(reset(&self.counts, is_removed, 0), reset(&self.trends, is_removed, [0.0; 2]))
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.array(&self.counts)?;
        out.array(&self.trends)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self::from_sums(source.array()?, source.array()?))
    }
}
