//! Embeds which items people chose to rank, whatever they thought of them.
//!
//! The axes are the top singular vectors of the who-ranked-what matrix, with busy users and popular items damped.

use std::io;

use half::f16;
use nalgebra::DMatrix;

use super::incidence::Incidence;
use crate::binary::{Decoder, Encoder};
use crate::estimator::adaptive::AdaptiveSettings;
use crate::numeric::Random;
use crate::numeric::dense::{self, Table};
use crate::numeric::gather::add_rows;
use crate::progress::{Cancelled, Progress};

/// Extra directions that make the last wanted ones converge.
const OVERSAMPLING: usize = 8;
const ROUNDS: usize = 5;
/// How strongly popular items are damped. Less suits dense histories, and more suits thin ones.
const RARITY_POWER: f32 = 0.2;
/// A feature this large is all but free of the ridge, so it serves as the intercept.
const INTERCEPT: f32 = 10.0;
/// The users whose features are averaged.
const USUAL_SAMPLE: usize = 4096;

pub struct Exposure {
    /// Descending. An axis that the data does not have is zero, here and in `axes`.
    singular: Vec<f32>,
    /// A row an item: its part of a user's features.
    axes: Table<f16>,
    /// The features of someone who has chosen nothing.
    usual: Vec<f32>,
}

impl Exposure {
    /// `chosen` has each member's rated or ranked items. What they only compared was more likely put before them.
    pub fn fit(
        incidence: &Incidence,
        chosen: &[&[u32]],
        settings: &AdaptiveSettings,
        progress: &dyn Progress,
    ) -> Result<Self, Cancelled> {
        let (dims, seed) = (settings.exposure_dims, settings.seed);
        let rarity: Vec<f32> =
            incidence.item_counts.iter().map(|&count| (count as f32 + 10.0).powf(-RARITY_POWER)).collect();
        let random_row = |item: usize, row: &mut [f32]| {
            let mut random = Random::keyed(&[seed, 5, item as u64]);
            row.fill_with(|| random.uniform() as f32 - 0.5);
        };
        let mut basis = Table::from_rows(rarity.len(), dims + OVERSAMPLING, random_row);
        let mut image = Table::default();
        for round in 0..=ROUNDS {
            if round > 0 {
                basis = orthonormal(&orthonormal(&image));
            }
            let report = |done: usize| {
                let blocks = incidence.blocks.len();
                progress.report("embedding exposure", (round * blocks + done) as u64, ((ROUNDS + 1) * blocks) as u64)
            };
            image = gram_times(incidence, &rarity, &basis, report)?;
        }
        let squeezed = basis.cross(&image.values, image.width);
        let (squares, rotation) = dense::eigen((&squeezed + squeezed.transpose()) / 2.0);
        let real = |axis: usize| squares[axis] > 1e-5 * squares[0];
        // Dividing by the singular values gives every feature the same variance over the users.
        let whitening = |axis: usize| if real(axis) { (chosen.len() as f64 / squares[axis]).sqrt() } else { 0.0 };
        let rotation = DMatrix::from_fn(basis.width, dims, |row, axis| rotation[(row, axis)] * whitening(axis));
        let singular = (0..dims).map(|axis| if real(axis) { squares[axis].sqrt() as f32 } else { 0.0 }).collect();
        let mut exposure =
            Self { singular, axes: scaled(&basis.times(&rotation), &rarity).halved(), usual: vec![0.0; dims + 1] };
        let sample =
            chosen.iter().step_by(chosen.len().div_ceil(USUAL_SAMPLE).max(1)).filter(|items| !items.is_empty());
        let features: Vec<Vec<f32>> = sample.map(|items| exposure.user_features(items)).collect();
        let mean = |at: usize| features.iter().map(|own| own[at]).sum::<f32>() / features.len().max(1) as f32;
        exposure.usual = std::iter::once(INTERCEPT).chain((1..=dims).map(mean)).collect();
        Ok(exposure)
    }

    pub fn dims(&self) -> usize {
        self.singular.len()
    }

    /// An intercept, and the position of someone who chose `items`.
    pub fn user_features(&self, items: &[u32]) -> Vec<f32> {
        if items.is_empty() {
            return self.usual.clone();
        }
        let (mut features, scale) = (vec![0.0; self.dims() + 1], (items.len() as f32).sqrt().recip());
        add_rows(&self.axes.values, items, None, &mut features[1..]);
        features.iter_mut().for_each(|feature| *feature *= scale);
        features[0] = INTERCEPT;
        features
    }

    /// The unit vector along which an item is ranked, or zeros if nobody ranked it.
    pub fn direction(&self, item: usize) -> Vec<f32> {
        let mut direction = vec![0.0; self.dims()];
        add_rows(&self.axes.values, &[item as u32], None, &mut direction);
        direction.iter_mut().zip(&self.singular).for_each(|(x, s)| *x *= s * s);
        normalise(&mut direction);
        direction
    }

    /// An intercept, popularity, and direction as far as the item's few or many raters bear it out.
    pub fn item_features(&self, counts: &[u32]) -> Table {
        let ranked: Vec<f64> =
            counts.iter().filter(|&&count| count > 0).map(|&count| f64::from(count).ln_1p()).collect();
        let usual = (ranked.iter().sum::<f64>() / ranked.len().max(1) as f64) as f32;
        let reach = (self.singular.iter().filter(|&&s| s > 0.0).count() as f32).sqrt();
        Table::from_rows(counts.len(), self.dims() + 2, |item, row| {
            let count = counts[item] as f32;
            (row[0], row[1]) = (INTERCEPT, count.ln_1p() - usual);
            row[2..]
                .iter_mut()
                .zip(self.direction(item))
                .for_each(|(cell, x)| *cell = x * reach * count / (count + 5.0));
        })
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.array(&self.singular)?;
        out.array(&self.axes.values)?;
        out.array(&self.usual)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        let singular: Vec<f32> = source.array()?;
        let axes = Table { width: singular.len(), values: source.array()? };
        Ok(Self { singular, axes, usual: source.array()? })
    }
}

/// Scales `vector` to unit length, unless it is all but zero.
pub fn normalise(vector: &mut [f32]) {
    let length = vector.iter().map(|x| x * x).sum::<f32>().sqrt().max(1e-12);
    vector.iter_mut().for_each(|x| *x /= length);
}

fn scaled(table: &Table, factors: &[f32]) -> Table {
    Table::from_rows(table.rows(), table.width, |row, cells| {
        cells.iter_mut().zip(table.row(row)).for_each(|(cell, x)| *cell = x * factors[row]);
    })
}

/// W'W times `basis`, where W is the weighted matrix.
fn gram_times(
    incidence: &Incidence,
    rarity: &[f32],
    basis: &Table,
    report: impl Fn(usize) -> Result<(), Cancelled>,
) -> Result<Table, Cancelled> {
    let (weighted, width) = (scaled(basis, rarity), basis.width);
    let mut sums = Table { width, values: vec![0.0; basis.values.len()] };
    for (done, block) in incidence.blocks.iter().enumerate() {
        report(done)?;
        let rows = &incidence.rows[block.members.clone()];
        let users = Table::from_rows(rows.len(), width, |user, cells| {
            add_rows(&weighted.values, rows[user], None, cells);
            cells.iter_mut().for_each(|cell| *cell /= rows[user].len() as f32);
        });
        block.for_each_item(&mut sums.values, width, |sum, raters, _| add_rows(&users.values, raters, None, sum));
    }
    Ok(scaled(&sums, rarity))
}

/// Orthonormal columns with the same span; those lost in rounding become zero. A second pass mends the first's error.
fn orthonormal(table: &Table) -> Table {
    let (squares, mut rotation) = dense::eigen(table.gram());
    for (mut column, &square) in rotation.column_iter_mut().zip(&squares) {
        column *= if square.abs() > 1e-12 * squares[0] { square.abs().sqrt().recip() } else { 0.0 };
    }
    table.times(&rotation)
}
