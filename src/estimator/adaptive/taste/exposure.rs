//! Embeds which items people chose to rank, whatever they thought of them.
//!
//! The axes are the top singular vectors of the who-ranked-what matrix, with busy users and popular items damped.

use std::io;

use half::f16;

use super::incidence::Incidence;
use crate::binary::{Decoder, Encoder};
use crate::estimator::adaptive::AdaptiveSettings;
use crate::numeric::dense::Table;
use crate::numeric::gather::add_rows;
use crate::numeric::subspace::{Eigenpairs, SubspaceIteration};
use crate::progress::{Cancelled, Progress};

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
        let dims = settings.exposure_dims;
        let seed = settings.seed;
        let rarity: Vec<f32> =
            incidence.item_counts.iter().map(|&count| (count as f32 + 10.0).powf(-RARITY_POWER)).collect();
        let blocks = incidence.blocks.len();
        let mut done = 0;
        let mut report = || {
            done += 1;
            progress.report("embedding exposure", done - 1, ((ROUNDS + 1) * blocks) as u64)
        };
        let iteration = SubspaceIteration { size: rarity.len(), dims, rounds: ROUNDS, key: [seed, 5] };
        let Eigenpairs { values: squares, mut vectors } =
            iteration.run(&mut |basis| gram_times(incidence, &rarity, basis, &mut report))?;
        // Dividing by the singular values gives every feature the same variance over the users.
        let whitening = |&square: &f64| if square > 0.0 { (chosen.len() as f64 / square).sqrt() as f32 } else { 0.0 };
        let whitening: Vec<f32> = squares.iter().map(whitening).collect();
        vectors.values.iter_mut().zip(whitening.iter().cycle()).for_each(|(cell, factor)| *cell *= factor);
        let singular = squares.iter().map(|square| square.sqrt() as f32).collect();
        let mut exposure = Self { singular, axes: vectors.scaled(&rarity).halved(), usual: vec![0.0; dims + 1] };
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
        let mut features = vec![0.0; self.dims() + 1];
        let scale = (items.len() as f32).sqrt().recip();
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

    /// An intercept, popularity, and direction shrunk towards zero for an item with few raters.
    pub fn item_features(&self, counts: &[u32]) -> Table {
        let ranked: Vec<f64> =
            counts.iter().filter(|&&count| count > 0).map(|&count| f64::from(count).ln_1p()).collect();
        let usual = (ranked.iter().sum::<f64>() / ranked.len().max(1) as f64) as f32;
        let reach = (self.singular.iter().filter(|&&s| s > 0.0).count() as f32).sqrt();
        Table::from_rows(counts.len(), self.dims() + 2, |item, row| {
            let count = counts[item] as f32;
            row[0] = INTERCEPT;
            row[1] = count.ln_1p() - usual;
            row[2..]
                .iter_mut()
                .zip(self.direction(item))
                .for_each(|(cell, x)| *cell = x * reach * count / (count + 5.0));
        })
    }

    pub fn without(&self, is_removed: &[bool]) -> Self {
        let mut axes = self.axes.clone();
        for (row, &is_removed) in axes.values.chunks_mut(self.dims()).zip(is_removed) {
            if is_removed {
                row.fill(f16::ZERO);
            }
        }
        Self { singular: self.singular.clone(), axes, usual: self.usual.clone() }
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

/// W'W times `basis`, where W is the weighted matrix.
fn gram_times(
    incidence: &Incidence,
    rarity: &[f32],
    basis: &Table,
    mut report: impl FnMut() -> Result<(), Cancelled>,
) -> Result<Table, Cancelled> {
    let weighted = basis.scaled(rarity);
    let width = basis.width;
    let mut sums = Table { width, values: vec![0.0; basis.values.len()] };
    for block in &incidence.blocks {
        report()?;
        let rows = &incidence.rows[block.members.clone()];
        let users = Table::from_rows(rows.len(), width, |user, cells| {
            add_rows(&weighted.values, rows[user], None, cells);
            cells.iter_mut().for_each(|cell| *cell /= rows[user].len() as f32);
        });
        block.for_each_item(&mut sums.values, width, |sum, raters, _| add_rows(&users.values, raters, None, sum));
    }
    Ok(sums.scaled(rarity))
}
