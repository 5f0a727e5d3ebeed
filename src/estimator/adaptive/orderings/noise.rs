//! Seeded normal noise. An item's noise in a draw depends on the two alone, so every question sees the same draw.

use std::sync::LazyLock;

use crate::estimator::adaptive::taste::Taste;
use crate::numeric::small::Vector;
use crate::numeric::{Random, mix, normal};

const TABLE_BITS: u32 = 12;
/// An item shares noise with this many of its strongest residual neighbours.
const SHARING_NEIGHBOURS: usize = 4;
/// A neighbour's coefficient over its regression slope. Two mutual neighbours each take from the other, so a half would
/// correlate their noise as their residuals are. The rest makes up for the kernel, whose noise is independent.
const SHARING: f32 = 0.7;

/// Equally likely values of a standard normal variable: a look-up is far cheaper than a quantile.
static NORMALS: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let size = f64::from(1 << TABLE_BITS);
    (0..1 << TABLE_BITS).map(|at| normal::quantile((f64::from(at) + 0.5) / size) as f32).collect()
});

pub fn white_noise(random: &mut Random) -> Vector {
    Vector::from_fn(|_| random.normal() as f32)
}

/// An item's standard normal noise: a normalised sum of its own keyed value and those of its neighbours.
pub struct ItemNoise {
    /// The key of each term, and its coefficient.
    terms: [(u64, f32); SHARING_NEIGHBOURS + 1],
    len: usize,
}

impl ItemNoise {
    pub fn new(taste: &Taste, item: u32) -> Self {
        let key = |item: u32| mix(u64::from(item) + 1);
        let mut terms = [(key(item), 1.0); SHARING_NEIGHBOURS + 1];
        let mut len = 1;
        for (neighbour, strength) in taste.neighbours.of(item).take(SHARING_NEIGHBOURS) {
            terms[len] = (key(neighbour), (SHARING * taste.response.gain * strength).min(1.0));
            len += 1;
        }
        let norm = terms[..len].iter().map(|term| term.1 * term.1).sum::<f32>().sqrt();
        for term in &mut terms {
            term.1 /= norm;
        }
        Self { terms, len }
    }

    /// Its value in the draw with this key.
    pub fn at(&self, draw: u64) -> f32 {
        let normals = &NORMALS[..1 << TABLE_BITS];
        let term = |&(key, coefficient): &(u64, f32)| {
            coefficient * normals[(mix(draw ^ key) >> (u64::BITS - TABLE_BITS)) as usize]
        };
        self.terms[..self.len].iter().map(term).sum()
    }
}
