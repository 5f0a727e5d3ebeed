//! One person's sums over the item tables, their rough total, and the shortlist that it chooses.

use super::slots::Slots;
use super::tables::{REGRESSION, Tables};
use super::views::{FEW, LAST, MANY, Source, Views};
use crate::numeric::select::largest;
use crate::numeric::simd::kernel;
use crate::numeric::sparse::{Quad, SparseRow, SparseRows};

/// What each view of the text adds to the rough total, at the most.
const TEXT: f32 = 0.3;
/// What the top bestseller gains in the rough total.
const POPULARITY: f32 = 0.4;
/// Beyond this many items, a person's rows name only a small part of the catalogue.
pub const SMALL_CATALOGUE: usize = 6000;
/// With this many entries to each item of a larger one, a slot for every item still costs less than finding theirs.
const DENSE_ENTRIES: usize = 3;
/// How many rows ahead to ask for.
const AHEAD: usize = 3;

/// How many of the likeliest items lead on to others.
const SECOND_HOP: usize = 48;

/// One table read through one view: four signals.
struct Reading<'a> {
    rows: Vec<(SparseRow<'a>, Quad)>,
    /// What each signal, as a share of its largest value, adds to the rough total.
    rough: Quad,
}

impl<'a> Reading<'a> {
    fn new(table: &'a SparseRows, view: &[Source], weights: impl Fn(&Source) -> Quad, rough: Quad) -> Self {
        Self { rows: view.iter().map(|source| (table.row(source.item), weights(source))).collect(), rough }
    }

    fn sum(&self, slots: &Slots) -> Vec<Quad> {
        let (mut sums, mut moved) = (vec![[0.0; 4]; (slots.len() + 1).next_multiple_of(8)], Vec::new());
        for (at, &(row, weights)) in self.rows.iter().enumerate() {
            let coming = self.rows.get(at + AHEAD).map_or(row, |coming| coming.0);
            if slots.is_direct() {
                row.scatter(row.columns, weights, &mut sums, coming);
            } else {
                moved.clear();
                moved.extend(row.columns.iter().map(|&item| slots.of(item).unwrap_or(slots.len() as u32)));
                row.scatter(&moved, weights, &mut sums, coming);
            }
        }
        // The slot past the last takes the items that have none.
        sums[slots.len()] = [0.0; 4];
        sums
    }
}

fn readings<'a>(tables: &'a Tables, text: &'a SparseRows, views: &Views, ordered: bool) -> Vec<Reading<'a>> {
    let plain = |source: &Source| [source.weight; 4];
    let signed = |&Source { weight, sentiment, .. }: &Source| [weight, weight, weight * sentiment, weight];
    let mut readings = vec![Reading::new(&tables.together, &views.everything, signed, [1.0, 1.0, 0.0, 0.3])];
    if ordered {
        let (last, few, many) = (views.decayed(LAST), views.decayed(FEW), views.decayed(MANY));
        readings.push(Reading::new(&tables.transitions, &last, plain, [1.0, 1.0, 0.5, 0.0]));
        readings.push(Reading::new(&tables.transitions, &few, plain, [0.0, 1.5, 1.0, 0.0]));
        readings.push(Reading::new(&tables.transitions, &many, plain, [0.0, 1.5, 0.5, 0.0]));
        readings.push(Reading::new(&tables.together, &few, signed, [1.0, 0.0, 0.0, 0.0]));
    }
    if !text.is_empty() {
        let everything = &views.everything;
        let sample: Vec<Source> = everything.iter().step_by(everything.len() / 48 + 1).copied().collect();
        let mut reading =
            Reading::new(text, &sample, |source| [source.weight, 0.0, 0.0, source.weight], [TEXT, TEXT, TEXT, 0.0]);
        for (at, source) in views.decayed(FEW).iter().enumerate().filter(|_| ordered) {
            reading.rows.push((text.row(source.item), [0.0, f32::from(at == 0), source.weight, 0.0]));
        }
        readings.push(reading);
    }
    readings
}

pub struct Signals {
    pub slots: Slots,
    /// For each reading, four sums a slot.
    pub sums: Vec<Vec<Quad>>,
    /// For each reading, the largest of each of its sums.
    pub peaks: Vec<Quad>,
    /// For each slot, the sum of its signals' shares of their peaks. It is 0 for an item that cannot be next.
    pub rough: Vec<f32>,
    /// No slot beyond the shortlist has a higher rough total.
    pub rough_beyond_at_most: f32,
}

/// Which items can be next.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    /// Ascending.
    pub barred: &'a [u32],
    /// The person's own items, each with how far that alone puts it forward.
    pub favoured: &'a [(u32, f32)],
}

impl Signals {
    pub fn new(tables: &Tables, text: &SparseRows, views: &Views, ordered: bool, field: Field) -> Self {
        let readings = readings(tables, text, views, ordered);
        let rows = readings.iter().flat_map(|reading| &reading.rows).map(|(row, _)| row.columns);
        let (item_count, entries) = (tables.item_count(), rows.clone().map(<[u32]>::len).sum::<usize>());
        let slots = if item_count <= SMALL_CATALOGUE || entries >= DENSE_ENTRIES * readings.len() * item_count {
            Slots::direct(item_count)
        } else {
            Slots::sparse(item_count, [&tables.popularity.bestsellers[..], &views.own].into_iter().chain(rows))
        };
        let mut rough = vec![0.0; slots.len().next_multiple_of(8)];
        let (mut sums, mut peaks) = (Vec::new(), Vec::new());
        for reading in &readings {
            let mut own = reading.sum(&slots);
            field.barred.iter().filter_map(|&item| slots.of(item)).for_each(|slot| own[slot as usize] = [0.0; 4]);
            let peak = peak(own.as_flattened());
            add_shares(&own, std::array::from_fn(|lane| reading.rough[lane] / peak[lane]), &mut rough);
            sums.push(own);
            peaks.push(peak);
        }
        rough.truncate(slots.len());
        for &(item, lead) in field.favoured {
            slots.of(item).into_iter().for_each(|slot| rough[slot as usize] += lead);
        }
        Self { slots, sums, peaks, rough, rough_beyond_at_most: f32::MAX }
    }

    /// An item's sum over the regression, through everything that the person took.
    pub fn regression(&self, item: u32) -> f32 {
        self.slots.of(item).map_or(0.0, |slot| self.sums[0][slot as usize][REGRESSION])
    }

    /// Reads the table again through the likeliest of the `listed` slots. In a sparse catalogue, an item that the other
    /// candidates lead to is likelier than its own few links show. It adds signals, and leaves the rough totals alone.
    pub fn add_second_hop(&mut self, tables: &Tables, listed: &[u32]) {
        let rough: Vec<f32> = listed.iter().map(|&slot| self.rough[slot as usize]).collect();
        let source =
            |at: u32| Source { item: self.slots.item(listed[at as usize]), weight: rough[at as usize], sentiment: 0.0 };
        let view: Vec<Source> = largest(&rough, SECOND_HOP).into_iter().map(source).collect();
        let weights = |&Source { weight, .. }: &Source| [weight, weight, weight.powi(3), weight];
        let sums = Reading::new(&tables.together, &view, weights, [0.0; 4]).sum(&self.slots);
        self.peaks.push(peak(sums.as_flattened()));
        self.sums.push(sums);
    }

    /// The slots of the `length` likeliest items by their rough totals and their popularity, and those sums.
    pub fn shortlist(&mut self, tables: &Tables, field: Field, length: usize) -> (Vec<u32>, Vec<f32>) {
        let popularity = &tables.popularity;
        let weight = POPULARITY / popularity.top_chance;
        let mut totals = self.rough.clone();
        if self.slots.is_direct() {
            totals.iter_mut().zip(&popularity.chances).for_each(|(total, chance)| *total += weight * chance);
        } else {
            totals
                .iter_mut()
                .zip(&self.slots.items)
                .for_each(|(total, &item)| *total += weight * popularity.chances[item as usize]);
        }
        field.barred.iter().filter_map(|&item| self.slots.of(item)).for_each(|slot| totals[slot as usize] = -1.0);
        let mut slots = largest(&totals, length);
        slots.retain(|&slot| totals[slot as usize] > 0.0);
        let totals: Vec<f32> = slots.iter().map(|&slot| totals[slot as usize]).collect();
        self.rough_beyond_at_most = totals.iter().copied().reduce(f32::min).unwrap_or(0.0);
        (slots, totals)
    }
}

kernel! {
    /// The largest magnitude in each of the four lanes, and never quite 0.
    fn peak<V>(sums: &[f32]) -> Quad {
        let mut most = [V::splat(1e-9); 4];
        for block in sums.as_chunks::<32>().0 {
            for (at, most) in most.iter_mut().enumerate() {
                let values = V::at(block, at);
                *most = most.max(values).max(V::zero() - values);
            }
        }
        let most = most[0].max(most[1]).max(most[2].max(most[3])).array();
        [most[0].max(most[4]), most[1].max(most[5]), most[2].max(most[6]), most[3].max(most[7])]
    }
}

kernel! {
    /// Adds each slot's weighted sums, if they come to more than 0, to its rough total.
    fn add_shares<V>(sums: &[Quad], weights: Quad, rough: &mut [f32]) {
        for (rough, sum) in rough.iter_mut().zip(sums) {
            let share = (sum[0] * weights[0] + sum[1] * weights[1]) + (sum[2] * weights[2] + sum[3] * weights[3]);
            *rough += if share > 0.0 { share } else { 0.0 };
        }
    }
}
