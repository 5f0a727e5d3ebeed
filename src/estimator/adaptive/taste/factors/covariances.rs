//! The covariances of the items' vectors, pooled over items with about as many raters.
//!
//! They differ little within such a class. Pooled, they stay in the cache, which one for each item would not.

use std::io;

use crate::binary::{Decoder, Encoder};
use crate::dataset::reset;
use crate::numeric::small::{self, Matrix, ZERO_MATRIX};

const CLASSES: usize = 48;

pub struct ItemCovariances {
    classes: Vec<u8>,
    covariances: Vec<Matrix>,
}

/// Two classes to each doubling.
fn class_of(raters: u32) -> u8 {
    ((u64::from(raters) + 1).pow(2).ilog2() as u8).min(CLASSES as u8 - 1)
}

impl ItemCovariances {
    /// `covariance` gives an item's own.
    pub fn pool(raters: &[u32], covariance: impl Fn(usize) -> Matrix) -> Self {
        let classes: Vec<u8> = raters.iter().map(|&raters| class_of(raters)).collect();
        let mut sizes = [0.0f32; CLASSES];
        classes.iter().for_each(|&class| sizes[usize::from(class)] += 1.0);
        let mut covariances = vec![ZERO_MATRIX; CLASSES];
        for (item, class) in classes.iter().map(|&class| usize::from(class)).enumerate() {
            small::add_scaled(&mut covariances[class], sizes[class].recip(), &covariance(item));
        }
        Self { classes, covariances }
    }

    pub fn of(&self, item: u32) -> &Matrix {
        &self.covariances[usize::from(self.classes[item as usize])]
    }

    /// Adds the covariances of `items` to `sum`, each times its weight if there are `weights`.
    pub fn add(&self, items: &[u32], weights: Option<&[f32]>, sum: &mut Matrix) {
        let mut totals = [0.0; CLASSES];
        for (at, &item) in items.iter().enumerate() {
            totals[usize::from(self.classes[item as usize])] += weights.map_or(1.0, |weights| weights[at]);
        }
        for (&total, covariance) in totals.iter().zip(&self.covariances).filter(|class| *class.0 > 0.0) {
            small::add_scaled(sum, total, covariance);
        }
    }

    /// The removed items join the class of those with no raters, which gets the covariance `unknown`.
    pub fn without(&self, is_removed: &[bool], unknown: Matrix) -> Self {
        let mut covariances = self.covariances.clone();
        covariances[usize::from(class_of(0))] = unknown;
        Self { classes: reset(&self.classes, is_removed, class_of(0)), covariances }
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.array(&self.classes)?;
        out.array(&self.covariances)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self { classes: source.array()?, covariances: source.array()? })
    }
}
