//! How popular each item is, over all time and lately.

use std::io;

use super::corpus::{Corpus, NO_TIME};
use crate::binary::{Decoder, Encoder};
use crate::dataset::reset;
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::numeric::select::largest;
use crate::ranking::Time;

pub struct Popularity {
    /// How many users each item has.
    pub counts: Vec<u32>,
    /// Events, weighted by recency over each of the spans. Zero if the data has no time order.
    pub trends: Vec<[f32; 2]>,
    /// Those of its users that still speak for it. They are fewer if it has gone quiet.
    current_counts: Vec<f32>,
    /// How many of the steps in time order are on each item.
    steps: Vec<u32>,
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
        let mut steps = vec![0; corpus.item_count()];
        for &item in &corpus.sequences.values {
            steps[item as usize] += 1;
        }
        let (trends, idle_shares) = Self::sum_trends(corpus);
        let mut current_counts: Vec<f32> = corpus.counts.iter().map(|&count| count as f32).collect();
        if corpus.has_clock() {
            for (count, idle_share) in current_counts.iter_mut().zip(idle_shares) {
                let plausible = count.min(PARAMETERS.popularity.max_missed_events / idle_share.max(1e-9));
                *count = plausible.max(*count * (1.0 - idle_share).powi(2));
            }
        }
        Self::from_sums(corpus.counts.clone(), trends, current_counts, steps)
    }

    /// Each item's trends, and the share of all events that came after its last few. That is 0 if none has a time.
    fn sum_trends(corpus: &Corpus) -> (Vec<[f32; 2]>, Vec<f32>) {
        let mut trends = vec![[0.0; 2]; corpus.item_count()];
        // The least ages of two events, since one stray visitor does not bring an item back.
        let mut least_ages = vec![[f32::INFINITY; 2]; corpus.item_count()];
        // Ages are ranks, not seconds, so that one stray date or a quiet year changes nothing.
        let stride = corpus.times.len() / (64 * PARAMETERS.popularity.age_quantiles) + 1;
        let mut times: Vec<Time> =
            corpus.times.iter().step_by(stride).copied().filter(|&time| time != NO_TIME).collect();
        times.sort_unstable();
        let marks: Vec<Time> =
            times.iter().step_by(times.len() / PARAMETERS.popularity.age_quantiles + 1).copied().collect();
        let weights = |age: f32| PARAMETERS.popularity.trend_spans.map(|span| (-age / span).exp());
        let age_at = |mark: usize| 1.0 - mark as f32 / marks.len().max(1) as f32;
        let by_mark: Vec<[f32; 2]> = (0..=marks.len()).map(|mark| weights(age_at(mark))).collect();
        for list in 0..corpus.sequences.len() {
            let span = corpus.sequences.span(list);
            for at in span.clone() {
                let item = corpus.sequences.values[at] as usize;
                let weights = match corpus.times[at] {
                    // With no clock at all, the end of a history is the nearest thing to the present.
                    _ if marks.is_empty() => weights((span.end - 1 - at) as f32 / span.len() as f32 * 0.5),
                    NO_TIME => continue,
                    time => {
                        let mark = marks.partition_point(|&mark| mark <= time);
                        let [least, second] = least_ages[item];
                        least_ages[item] = [least.min(age_at(mark)), second.min(least.max(age_at(mark)))];
                        by_mark[mark]
                    }
                };
                trends[item] = [trends[item][0] + weights[0], trends[item][1] + weights[1]];
            }
        }
        let idle_shares = least_ages.iter().map(|ages| if ages[1].is_finite() { ages[1] } else { 0.0 });
        (trends, idle_shares.collect())
    }

    fn from_sums(counts: Vec<u32>, trends: Vec<[f32; 2]>, current_counts: Vec<f32>, steps: Vec<u32>) -> Self {
        let all: f64 = counts.iter().map(|&count| f64::from(count)).sum();
        let lately: f64 = trends.iter().map(|trend| f64::from(trend[1])).sum();
        // The trend counts for up to two thirds, as it comes to rest on enough events.
        let boost = 2.0 * all / (lately + 500.0);
        let unseen = (0.5f64).min(0.05 * all.max(1.0) / counts.len() as f64);
        let weight = |(&count, trend): (&f32, &[f32; 2])| f64::from(count) + boost * f64::from(trend[1]) + unseen;
        let total: f64 = current_counts.iter().zip(&trends).map(weight).sum();
        let chances: Vec<f32> = current_counts.iter().zip(&trends).map(|item| (weight(item) / total) as f32).collect();
        let mut bestsellers = largest(&chances, PARAMETERS.popularity.bestsellers);
        bestsellers.sort_unstable();
        let max_other_chance = bestsellers.iter().map(|&item| chances[item as usize]).fold(1.0, f32::min);
        let top_chance = chances.iter().copied().fold(1e-30, f32::max);
        Self {
            counts,
            trends,
            current_counts,
            steps,
            chances,
            bestsellers,
            max_other_chance,
            top_chance,
            totals: [all as f32, lately as f32],
        }
    }

    /// It is 0 for an item that is newer than the model, as is `chance`.
    pub fn users(&self, item: u32) -> u32 {
        self.counts.get(item as usize).copied().unwrap_or(0)
    }

    #[inline]
    pub fn chance(&self, item: u32) -> f32 {
        self.chances.get(item as usize).copied().unwrap_or(0.0)
    }

    /// The sum of all items' users.
    pub fn total(&self) -> f32 {
        self.totals[0]
    }

    /// About what share of the steps on the item are by someone who had it before.
    pub fn repeat_rate(&self, item: u32) -> f32 {
        let steps = self.steps.get(item as usize).copied().unwrap_or(0);
        (steps.saturating_sub(self.users(item)) as f32 + 0.5) / (steps as f32 + 3.0)
    }

    /// Whether the item's share of recent events is well above its share of all, by more than chance would give.
    pub fn is_trending(&self, item: u32) -> bool {
        let expected = self.counts[item as usize] as f32 / self.totals[0] * self.totals[1];
        // It counts users, so that one visitor's repeats make no trend.
        let steps_per_user = (self.steps[item as usize] as f32 / self.counts[item as usize].max(1) as f32).max(1.0);
        self.trends[item as usize][1] / steps_per_user > 1.5 * expected + 2.0 * expected.sqrt() + 1.0
    }

    /// Whether its events are mostly among the latest tenth of all.
    pub fn is_recent(&self, item: u32) -> bool {
        self.trends[item as usize][1] > 0.4 * self.counts[item as usize] as f32
    }

    /// Whether it has at least as many users as the average item.
    pub fn is_popular(&self, item: u32) -> bool {
        let count = self.current_counts[item as usize];
        count > 0.0 && count * self.counts.len() as f32 >= self.totals[0]
    }

    pub fn without(&self, is_removed: &[bool]) -> Self {
        Self::from_sums(
            reset(&self.counts, is_removed, 0),
            reset(&self.trends, is_removed, [0.0; 2]),
            reset(&self.current_counts, is_removed, 0.0),
            reset(&self.steps, is_removed, 0),
        )
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.array(&self.counts)?;
        out.array(&self.trends)?;
        out.array(&self.current_counts)?;
        out.array(&self.steps)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self::from_sums(source.array()?, source.array()?, source.array()?, source.array()?))
    }
}
