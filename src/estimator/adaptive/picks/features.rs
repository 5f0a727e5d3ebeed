//! What the blend knows of each item on a shortlist.

use super::habits::{HABIT_FEATURES, Habits};
use super::sequence::SequenceModel;
use super::signals::{Field, SMALL_CATALOGUE, Signals};
use super::tables::{Embedding, Tables};
use super::timeline::Timeline;
use super::views::{FEW, LAST, MANY, Source, Views};
use crate::numeric::gather::{add_rows, dot_rows, total};
use crate::numeric::simd::kernel;
use crate::numeric::sparse::SparseRows;

const BANDS: usize = 3;
/// Items on a shortlist. Without order, the rough total ranks a small catalogue well enough for a shorter one,
/// and a large one needs a longer.
const LENGTH: usize = 96;
const SHORT_LENGTH: usize = 64;
const LONG_LENGTH: usize = 160;

/// Which question a blend answers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mode {
    /// Whether the order of the person's steps is read.
    pub ordered: bool,
    /// Whether they may take an item again, and their habits are read.
    pub repeats: bool,
}

/// What a person is read against.
#[derive(Clone, Copy)]
pub struct Knowledge<'a> {
    pub tables: &'a Tables,
    pub text: &'a SparseRows,
    pub sequence: Option<&'a SequenceModel>,
}

/// The items that the blend judges for one person.
pub struct Shortlist {
    pub signals: Signals,
    pub items: Vec<u32>,
    /// Each item's rough total, with its popularity.
    pub rough: Vec<f32>,
    /// Feature after feature, each with a value for every item.
    pub features: Vec<f32>,
    /// The sum of the rough totals of all other items, without their popularity.
    pub rough_beyond: f32,
}

/// Within 0.06 of log₂, which is near enough for a feature, and vectorises.
#[inline(always)]
fn about_log2(value: f32) -> f32 {
    value.to_bits() as i32 as f32 / (1 << 23) as f32 - 127.0
}

kernel! {
    /// Two features of a signal: the root of its share of the peak, and its logarithm.
    fn push_signal<V>(features: &mut Vec<f32>, values: &[f32], peak: f32) {
        let start = features.len();
        features.resize(start + 2 * values.len(), 0.0);
        let (roots, logs) = features[start..].split_at_mut(values.len());
        let (share, floor) = (peak.recip(), 0.02 * peak + 1e-5);
        for ((&value, root), log) in values.iter().zip(roots).zip(logs) {
            *root = (value * share).abs().sqrt().copysign(value);
            *log = about_log2(if value > 0.0 { value + floor } else { floor });
        }
    }
}

/// A view's items in the embedding.
struct Placed<'a> {
    embedding: &'a Embedding,
    view: &'a [Source],
    rows: Vec<u32>,
}

impl<'a> Placed<'a> {
    fn new(embedding: &'a Embedding, view: &'a [Source]) -> Self {
        Self { embedding, view, rows: view.iter().map(|source| embedding.row(source.item)).collect() }
    }

    /// Σ weight · direction.
    fn centre(&self, weight: impl Fn(&Source, u32) -> f32) -> Vec<f32> {
        let weights: Vec<f32> = self.view.iter().zip(&self.rows).map(|(source, &row)| weight(source, row)).collect();
        let mut sum = vec![0.0; self.embedding.directions.width];
        add_rows(&self.embedding.directions.values, &self.rows, Some(&weights), &mut sum);
        sum
    }
}

impl Shortlist {
    /// No item of `barred` can be next.
    pub fn new(knowledge: Knowledge, timeline: &Timeline, views: &Views, mode: Mode, barred: &[u32]) -> Self {
        let habits = mode.repeats.then(|| Habits::new(timeline, views));
        let favoured = habits.as_ref().map_or(Vec::new(), |habits| habits.leads(views));
        let field = Field { barred, favoured: &favoured };
        let mut signals = Signals::new(knowledge.tables, knowledge.text, views, mode.ordered, field);
        let is_sparse = knowledge.tables.item_count() > SMALL_CATALOGUE;
        let length = match mode {
            Mode { ordered: false, .. } if is_sparse => LONG_LENGTH,
            Mode { ordered: false, repeats: false } => SHORT_LENGTH,
            _ => LENGTH,
        };
        let (slots, rough) = signals.shortlist(knowledge.tables, field, length);
        if is_sparse && !mode.ordered {
            signals.add_second_hop(knowledge.tables, &slots);
        }
        let listed: f32 = slots.iter().map(|&slot| signals.rough[slot as usize]).sum();
        let mut list = Self {
            items: slots.iter().map(|&slot| signals.slots.item(slot)).collect(),
            rough_beyond: (total(&signals.rough) as f32 - listed).max(0.0),
            features: Vec::with_capacity(slots.len() * if mode.ordered { 72 } else { 32 }),
            rough,
            signals,
        };
        list.add_constants(views, listed);
        list.add_signals(&slots);
        list.add_popularity(knowledge.tables, mode);
        list.add_likeness(knowledge.tables, views, mode);
        if let Some(model) = knowledge.sequence.filter(|_| mode.ordered) {
            let logits = model.logits(views.recent.iter().rev().map(|source| source.item), &list.items);
            let top = logits.iter().copied().fold(f32::MIN, f32::max);
            list.features.extend(logits.iter().map(|logit| (logit - top).max(-8.0)));
            list.features.extend(logits);
        }
        if let Some(habits) = habits {
            let habits: Vec<_> = list.items.iter().map(|&item| habits.of(views, item)).collect();
            (0..HABIT_FEATURES).for_each(|at| list.features.extend(habits.iter().map(|habit| habit[at])));
            list.features.extend(habits.iter().map(|habit| f32::from(habit[0] > 0.0)));
            list.add_constant((timeline.steps.len() as f32 / views.own.len().max(1) as f32).ln());
        }
        list
    }

    fn add_constant(&mut self, value: f32) {
        self.features.resize(self.features.len() + self.items.len(), value);
    }

    /// The first feature is 1, which gives the network its biases.
    fn add_constants(&mut self, views: &Views, listed: f32) {
        self.add_constant(1.0);
        self.add_constant((views.own.len() as f32).ln_1p());
        self.add_constant(f32::from(views.is_open));
        self.add_constant((views.later_visits as f32).ln_1p());
        self.add_constant((listed + 0.1) / (listed + self.rough_beyond + 0.2));
        self.features.extend(self.rough.iter().map(|&rough| about_log2(rough + 1e-3)));
    }

    fn add_signals(&mut self, slots: &[u32]) {
        let mut values = vec![0.0; slots.len()];
        for (sums, peaks) in self.signals.sums.iter().zip(&self.signals.peaks) {
            for (lane, &peak) in peaks.iter().enumerate() {
                values.iter_mut().zip(slots).for_each(|(value, &slot)| *value = sums[slot as usize][lane]);
                push_signal(&mut self.features, &values, peak);
            }
        }
    }

    fn add_popularity(&mut self, tables: &Tables, mode: Mode) {
        let (popularity, items) = (&tables.popularity, || self.items.iter().map(|&item| item as usize));
        self.features.extend(items().map(|item| about_log2(popularity.counts[item] as f32 + 1.0)));
        for span in (0..2).filter(|_| mode.ordered) {
            self.features.extend(items().map(|item| about_log2(popularity.trends[item][span] + 0.5)));
        }
    }

    /// Dot products in the embedding.
    fn add_likeness(&mut self, tables: &Tables, views: &Views, mode: Mode) {
        let (embedding, counts) = (&tables.embedding, &tables.popularity.counts);
        let rows: Vec<u32> = self.items.iter().map(|&item| embedding.rows[item as usize]).collect();
        let dots = |vector: &[f32]| dot_rows(&embedding.directions.values, &rows, vector);
        let root_count = |item: u32| (counts.get(item as usize).map_or(0.0, |&count| count as f32) + 1.0).sqrt();

        // The person's items, projected on the axes and back: the low-pass filter of GF-CF (Shen et al. 2021).
        let weight =
            |source: &Source, row: u32| source.weight * embedding.lengths[row as usize] / root_count(source.item);
        let everything = Placed::new(embedding, &views.everything);
        let mut projection = everything.centre(weight);
        projection.iter_mut().zip(&embedding.singular).for_each(|(cell, value)| *cell /= value.max(1e-6));
        let restore =
            |((dot, &row), &item): ((f32, &u32), &u32)| dot * embedding.lengths[row as usize] * root_count(item);
        // A wide embedding is also read through its leading half and quarter, so that the blend can shape the filter.
        for _ in 0..if projection.len() > 64 { BANDS } else { 1 } {
            let smooth: Vec<f32> = dots(&projection).into_iter().zip(&rows).zip(&self.items).map(restore).collect();
            push_signal(&mut self.features, &smooth, smooth.iter().copied().fold(1e-9, f32::max));
            let kept = projection.iter().rposition(|&cell| cell != 0.0).map_or(0, |last| last.div_ceil(2));
            projection[kept..].fill(0.0);
        }

        let mut mean = everything.centre(|source, _| source.weight);
        let length = mean.iter().map(|cell| cell * cell).sum::<f32>().sqrt();
        mean.iter_mut().for_each(|cell| *cell /= length.max(1e-9));
        self.features.extend(dots(&mean));
        self.features.resize(self.features.len() + rows.len(), length);
        self.features.extend(dots(&everything.centre(|source, _| source.weight * source.sentiment)));
        for span in [LAST, FEW, MANY].into_iter().filter(|_| mode.ordered) {
            self.features.extend(dots(&Placed::new(embedding, &views.decayed(span)).centre(|source, _| source.weight)));
        }
    }
}
