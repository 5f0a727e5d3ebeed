//! Sums of many outer products.

use nalgebra::DMatrix;

use crate::numeric::dense::{Strided, multiply};

/// Smaller factors are dropped, as their products would be subnormal and slow.
const TINY: f32 = 1e-15;

/// A sum of outer products, gathered for one matrix product.
#[derive(Default)]
pub struct Products {
    /// What the products that are added next are multiplied by.
    pub weight: f32,
    left: Vec<f32>,
    right: Vec<f32>,
}

impl Products {
    pub fn add(&mut self, left: impl Iterator<Item = f32>, right: impl Iterator<Item = f32>) {
        let flushed = |factor: f32| if factor < TINY { 0.0 } else { factor };
        self.left.extend(left.map(|factor| flushed(factor * self.weight)));
        self.right.extend(right.map(flushed));
    }

    pub fn sum(&self, n: usize) -> DMatrix<f64> {
        let mut sum = vec![0.0; n * n];
        let left = Strided { values: &self.left, steps: [1, n] };
        multiply(left, Strided { values: &self.right, steps: [n, 1] }, [n, self.left.len() / n, n], &mut sum);
        DMatrix::from_row_iterator(n, n, sum.into_iter().map(f64::from))
    }
}
