//! Retrieval: sums the channels for one person, and chooses the candidates by the total of their signals.

mod channels;
mod live;
mod slots;

use self::channels::{Channel, channels};
use self::live::LiveChannels;
use self::slots::Slots;
use super::live::{Trend, Window};
use super::parameters::PARAMETERS;
use super::pipeline::{Mode, Pipeline};
use super::profile::{Seed, UserProfile};
use super::tables::{EASE, Popularity, Tables};
use crate::numeric::gather::total;
use crate::numeric::select::largest;
use crate::numeric::simd::kernel;
use crate::numeric::sparse::Quad;

/// With this many entries to each item of a large catalogue, a slot for every item costs less than finding theirs.
const DENSE_ENTRIES: usize = 3;

/// One channel's four signals.
pub struct Signals {
    pub channel: &'static str,
    pub names: [&'static str; 4],
    /// For each slot.
    pub sums: Vec<Quad>,
    /// The largest magnitude of each signal.
    pub peaks: Quad,
}

impl Signals {
    fn new(channel: &'static str, names: [&'static str; 4], sums: Vec<Quad>) -> Self {
        Self { channel, names, peaks: peak(sums.as_flattened()), sums }
    }
}

/// The retrieval score of every item that some channel reached: the weighted sum of its signals' shares of their peaks.
pub struct RetrievalScores {
    pub slots: Slots,
    /// For each slot. It is 0 for an excluded item.
    pub by_slot: Vec<f32>,
}

impl RetrievalScores {
    #[inline]
    pub fn of(&self, item: u32) -> f32 {
        self.slots.of(item).map_or(0.0, |slot| self.by_slot[slot as usize])
    }

    /// Each slot's score with its popularity added, or −1 if it is excluded.
    fn with_popularity(&self, popularity: &Popularity, excluded: &[u32]) -> Vec<f32> {
        let weight = PARAMETERS.retrieval.popularity_weight / popularity.top_chance;
        let mut totals = self.by_slot.clone();
        if self.slots.is_direct() {
            for (total, chance) in totals.iter_mut().zip(&popularity.chances) {
                *total += weight * chance;
            }
        } else {
            for (total, &item) in totals.iter_mut().zip(&self.slots.items) {
                *total += weight * popularity.chance(item);
            }
        }
        for slot in excluded.iter().filter_map(|&item| self.slots.of(item)) {
            totals[slot as usize] = -1.0;
        }
        totals
    }
}

/// The items that the ranker judges for one person.
pub struct Candidates {
    pub items: Vec<u32>,
    /// The slot of each.
    pub slots: Vec<u32>,
    /// The retrieval score of each, with its popularity added.
    pub totals: Vec<f32>,
    /// The sum of their retrieval scores, and of those of all other items.
    pub head_score: f32,
    pub tail_score: f32,
    pub scores: RetrievalScores,
    pub signals: Vec<Signals>,
    /// As `Window::trending`, if the ranker reads that.
    pub trending: Vec<Trend>,
}

impl Candidates {
    /// No other item has a higher retrieval score than this.
    pub fn lowest_total(&self) -> f32 {
        self.totals.iter().copied().reduce(f32::min).unwrap_or(0.0)
    }

    /// Each one's EASE score from all the person's seeds.
    pub fn ease(&self) -> impl Iterator<Item = f32> {
        self.slots.iter().map(|&slot| self.signals[0].sums[slot as usize][EASE])
    }
}

fn slots_for(channels: &[Channel], live: &LiveChannels, tables: &Tables, profile: &UserProfile) -> Slots {
    let rows = channels.iter().flat_map(|channel| &channel.rows).map(|(row, _)| row.columns);
    let item_count = tables.item_count() + live.new_item_count;
    let entries: usize = rows.clone().map(<[u32]>::len).sum();
    if item_count <= PARAMETERS.retrieval.small_catalogue || entries >= DENSE_ENTRIES * channels.len() * item_count {
        return Slots::direct(item_count);
    }
    let named = [&tables.popularity.bestsellers[..], &profile.own].into_iter().chain(live.items());
    Slots::sparse(item_count, named.chain(rows))
}

/// In a large catalogue, an item that the other candidates lead to is likelier than its own few links show.
fn second_hop(tables: &Tables, scores: &RetrievalScores, chosen: &[u32]) -> Signals {
    let weights: Vec<f32> = chosen.iter().map(|&slot| scores.by_slot[slot as usize]).collect();
    let seed =
        |at: u32| Seed { item: scores.slots.item(chosen[at as usize]), weight: weights[at as usize], sentiment: 0.0 };
    let seeds: Vec<Seed> = largest(&weights, PARAMETERS.retrieval.second_hop_seeds).into_iter().map(seed).collect();
    let channel = Channel::second_hop(tables, &seeds);
    Signals::new(channel.name, channel.signals.map(|signal| signal.0), channel.sum(&scores.slots))
}

/// No item of `excluded` becomes a candidate.
pub fn retrieve(
    pipeline: Pipeline,
    profile: &UserProfile,
    window: &Window,
    mode: Mode,
    excluded: &[u32],
) -> Candidates {
    let tables = pipeline.tables;
    let channels = channels(pipeline, profile, mode.ordered);
    let live = LiveChannels::new(pipeline, profile, window, mode);
    let slots = slots_for(&channels, &live, tables, profile);
    let mut by_slot = vec![0.0; slots.len().next_multiple_of(8)];
    let mut signals = Vec::with_capacity(channels.len() + 3);
    let of_tables = channels.iter().map(|channel| (channel.name, channel.signals, channel.sum(&slots)));
    for (name, weighted, mut sums) in of_tables.chain(live.sums(&slots)) {
        for slot in excluded.iter().filter_map(|&item| slots.of(item)) {
            sums[slot as usize] = [0.0; 4];
        }
        let own = Signals::new(name, weighted.map(|signal| signal.0), sums);
        add_shares(&own.sums, std::array::from_fn(|at| weighted[at].1 / own.peaks[at]), &mut by_slot);
        signals.push(own);
    }
    by_slot.truncate(slots.len());
    live.add_trending(&slots, excluded, &mut by_slot);
    for (&item, repeats) in profile.own.iter().zip(&profile.repeats) {
        if let Some(slot) = slots.of(item)
            && !profile.has_refused(item)
        {
            by_slot[slot as usize] += repeats.retrieval_score();
        }
    }
    let scores = RetrievalScores { slots, by_slot };

    let is_large = tables.item_count() > PARAMETERS.retrieval.small_catalogue;
    let count = match mode {
        Mode { ordered: false, .. } if is_large => PARAMETERS.retrieval.many_candidates,
        Mode { ordered: false, repeats: false } => PARAMETERS.retrieval.few_candidates,
        _ => PARAMETERS.retrieval.candidates,
    };
    let totals = scores.with_popularity(&tables.popularity, excluded);
    let mut chosen = largest(&totals, count);
    chosen.retain(|&slot| totals[slot as usize] > 0.0);
    if is_large && !mode.ordered {
        signals.push(second_hop(tables, &scores, &chosen));
    }
    let head_score: f32 = chosen.iter().map(|&slot| scores.by_slot[slot as usize]).sum();
    Candidates {
        items: chosen.iter().map(|&slot| scores.slots.item(slot)).collect(),
        totals: chosen.iter().map(|&slot| totals[slot as usize]).collect(),
        slots: chosen,
        head_score,
        tail_score: (total(&scores.by_slot) as f32 - head_score).max(0.0),
        scores,
        signals,
        trending: live.trending,
    }
}

kernel! {
    /// The largest magnitude in each of the four lanes, and never quite 0.
    fn peak<V>(sums: &[f32]) -> Quad {
        let mut peaks = [V::splat(1e-9); 4];
        for block in sums.as_chunks::<32>().0 {
            for (at, peak) in peaks.iter_mut().enumerate() {
                let values = V::at(block, at);
                *peak = peak.max(values).max(V::zero() - values);
            }
        }
        let peaks = peaks[0].max(peaks[1]).max(peaks[2].max(peaks[3])).array();
        [peaks[0].max(peaks[4]), peaks[1].max(peaks[5]), peaks[2].max(peaks[6]), peaks[3].max(peaks[7])]
    }
}

kernel! {
    /// Adds each slot's weighted sums, if they come to more than 0, to its retrieval score.
    fn add_shares<V>(sums: &[Quad], weights: Quad, scores: &mut [f32]) {
        for (score, sum) in scores.iter_mut().zip(sums) {
            let share = (sum[0] * weights[0] + sum[1] * weights[1]) + (sum[2] * weights[2] + sum[3] * weights[3]);
            *score += if share > 0.0 { share } else { 0.0 };
        }
    }
}
