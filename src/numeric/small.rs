//! Vectors and symmetric matrices of order 25, padded to whole lanes, for the per-person solves.
//!
//! General libraries are slower at this size. With AVX2, `inverse_of_sum` takes about 2 µs, and a Cholesky inverse
//! takes 4.6 times as long in faer and about 10 times in nalgebra. matrixmultiply takes 1.7 times as long for
//! `add_outers`.

use bytemuck::{Pod, Zeroable};

use super::gather::dot_lanes;
use super::simd::{LANES, Lanes, kernel};

pub const ORDER: usize = 25;
const WIDTH: usize = 32;
const STRIPS: usize = WIDTH / LANES;

/// The entries from `ORDER` on stay zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C, align(32))]
pub struct Vector(pub [f32; WIDTH]);

pub type Matrix = [Vector; ORDER];

pub const ZERO_MATRIX: Matrix = [Vector([0.0; WIDTH]); ORDER];

impl std::ops::Deref for Vector {
    type Target = [f32; WIDTH];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl std::ops::DerefMut for Vector {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

impl Vector {
    #[inline(always)]
    pub fn from_fn(mut entry: impl FnMut(usize) -> f32) -> Self {
        let mut vector = Self::default();
        for (at, cell) in vector[..ORDER].iter_mut().enumerate() {
            *cell = entry(at);
        }
        vector
    }

    /// `self + factor * other`.
    #[inline(always)]
    pub fn plus(&self, factor: f32, other: &Self) -> Self {
        let mut sum = *self;
        for (cell, other) in sum.iter_mut().zip(other.iter()) {
            *cell += factor * other;
        }
        sum
    }

    pub fn dot(&self, other: &Self) -> f32 {
        super::gather::dot(&self.0, &other.0)
    }
}

/// Vectors as one table for the `gather` SIMD routines.
pub fn flat(vectors: &[Vector]) -> &[f32] {
    bytemuck::cast_slice(vectors)
}

#[inline(always)]
pub(super) fn times_lanes<V: Lanes>(matrix: &Matrix, vector: &Vector) -> Vector {
    let mut sums = [V::zero(); STRIPS];
    for (row, &factor) in matrix.iter().zip(&vector.0) {
        for (at, sum) in sums.iter_mut().enumerate() {
            *sum = V::at(&row.0, at).mul_add(V::splat(factor), *sum);
        }
    }
    let mut product = Vector::default();
    for (at, sum) in sums.into_iter().enumerate() {
        sum.put(&mut product.0, at);
    }
    product
}

/// Three weighted sums of the same rows at once, which keeps the processor's multipliers busy.
#[inline(always)]
pub(super) fn three_sums<V: Lanes>(rows: &[Vector], factors: impl Fn(usize) -> [f32; 3]) -> [Vector; 3] {
    let mut sums = [[V::zero(); STRIPS]; 3];
    for (index, row) in rows.iter().enumerate() {
        let [a, b, c] = factors(index);
        let factors = [V::splat(a), V::splat(b), V::splat(c)];
        for at in 0..STRIPS {
            let strip = V::at(&row.0, at);
            for (sums, &factor) in sums.iter_mut().zip(&factors) {
                sums[at] = strip.mul_add(factor, sums[at]);
            }
        }
    }
    let mut vectors = [Vector::default(); 3];
    for (vector, sums) in vectors.iter_mut().zip(&sums) {
        for (at, sum) in sums.iter().enumerate() {
            sum.put(&mut vector.0, at);
        }
    }
    vectors
}

/// `first * scale + second * factor`.
#[inline(always)]
pub(super) fn blend<V: Lanes>(first: &Vector, scale: f32, second: &Vector, factor: f32) -> Vector {
    let mut sum = Vector::default();
    for at in 0..STRIPS {
        V::at(&first.0, at).mul_add(V::splat(scale), V::at(&second.0, at) * V::splat(factor)).put(&mut sum.0, at);
    }
    sum
}

#[inline(always)]
fn strips<V: Lanes>(vector: &Vector) -> [V; STRIPS] {
    [V::at(&vector.0, 0), V::at(&vector.0, 1), V::at(&vector.0, 2), V::at(&vector.0, 3)]
}

static IDENTITY: Matrix = {
    let mut identity = ZERO_MATRIX;
    let mut at = 0;
    while at < ORDER {
        identity[at].0[at] = 1.0;
        at += 1;
    }
    identity
};

kernel! {
    /// The sum of the rows of `matrix`, each times its entry of `vector`: for a symmetric matrix, their product.
    pub fn times<V>(matrix: &Matrix, vector: &Vector) -> Vector {
        times_lanes::<V>(matrix, vector)
    }
}

kernel! {
    /// `vector' matrix vector`.
    pub fn quadratic<V>(matrix: &Matrix, vector: &Vector) -> f32 {
        dot_lanes::<V>(&times_lanes::<V>(matrix, vector).0, &vector.0)
    }
}

kernel! {
    /// Adds `weight * vector vector'`.
    pub fn add_outer<V>(matrix: &mut Matrix, weight: f32, vector: &Vector) {
        let strips = strips::<V>(vector);
        for (row, &scale) in matrix.iter_mut().zip(&vector.0) {
            let factor = V::splat(weight * scale);
            for (at, strip) in strips.iter().enumerate() {
                strip.mul_add(factor, V::at(&row.0, at)).put(&mut row.0, at);
            }
        }
    }
}

kernel! {
    /// Adds `weight * other`.
    pub fn add_scaled<V>(matrix: &mut Matrix, weight: f32, other: &Matrix) {
        for (row, other) in matrix.iter_mut().zip(other) {
            *row = blend::<V>(other, weight, row, 1.0);
        }
    }
}

/// Adds `vector vector'` for each of `vectors`.
pub fn add_outers(matrix: &mut Matrix, vectors: &[Vector]) {
    #[cfg(target_arch = "x86_64")]
    if super::simd::avx512::has_avx512() {
        use super::simd::avx512::add_outers;

        let matrix = bytemuck::cast_slice_mut(matrix);
        let vectors = bytemuck::cast_slice(vectors);
        // SAFETY: the processor has the features, as just checked.
        return unsafe {
            add_outers::<{ ORDER / 2 }>(matrix, 0, vectors);
            add_outers::<{ ORDER - ORDER / 2 }>(matrix, ORDER / 2, vectors);
        };
    }
    add_outers_by_threes(matrix, vectors);
}

kernel! {
    fn add_outers_by_threes<V>(matrix: &mut Matrix, vectors: &[Vector]) {
        for (third, rows) in matrix.chunks_mut(3).enumerate() {
            let entries = |at: usize| [vectors[at][3 * third], vectors[at][3 * third + 1], vectors[at][3 * third + 2]];
            for (row, added) in rows.iter_mut().zip(&three_sums::<V>(vectors, entries)) {
                *row = blend::<V>(row, 1.0, added, 1.0);
            }
        }
    }
}

kernel! {
    /// The inverse of `scale * first + second`, which is positive definite, by the sweep operator.
    pub fn inverse_of_sum<V>(scale: f32, first: &Matrix, second: &Matrix) -> Matrix {
        // Sweeping the negated matrix leaves the inverse itself.
        let mut matrix = ZERO_MATRIX;
        let mut floors = [0.0; ORDER];
        for row in 0..ORDER {
            for at in 0..STRIPS {
                let sum = V::at(&first[row].0, at).mul_add(V::splat(scale), V::at(&second[row].0, at));
                (V::zero() - sum).put(&mut matrix[row].0, at);
            }
            // Rounding must not bring a pivot to zero.
            floors[row] = -1e-6 * matrix[row][row];
        }
        for pivot in 0..ORDER {
            let factors = matrix[pivot];
            let unit = strips::<V>(&IDENTITY[pivot]);
            let reciprocal = V::splat(1.0 / (-factors[pivot]).max(floors[pivot]));
            // The pivot's column is replaced by masking: writing single entries would stall the loads that follow.
            let mut row = strips::<V>(&factors);
            let mut kept = unit;
            for at in 0..STRIPS {
                kept[at] = V::splat(1.0) - unit[at];
                row[at] = row[at].mul_add(kept[at], unit[at]) * reciprocal;
            }
            for (other, &factor) in matrix.iter_mut().zip(&factors.0) {
                for at in 0..STRIPS {
                    row[at].mul_add(V::splat(factor), V::at(&other.0, at) * kept[at]).put(&mut other.0, at);
                }
            }
            for (at, strip) in row.iter().enumerate() {
                strip.put(&mut matrix[pivot].0, at);
            }
        }
        matrix
    }
}

/// The upper triangular R with R'R = `covariance`, so that `times(R, white noise)` has that covariance.
pub fn root(covariance: &Matrix) -> Matrix {
    let mut root = *covariance;
    for pivot in 0..ORDER {
        let left = root[pivot][pivot];
        let scale = if left > 1e-6 * covariance[pivot][pivot].abs() { left.sqrt().recip() } else { 0.0 };
        let row = Vector::from_fn(|at| if at < pivot { 0.0 } else { root[pivot][at] * scale });
        for later in pivot + 1..ORDER {
            root[later] = root[later].plus(-row[later], &row);
        }
        root[pivot] = row;
    }
    root
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::numeric::simd::twins::{normals, on_each};

    pub fn vector(seed: u64) -> Vector {
        let values = normals(seed, ORDER);
        Vector::from_fn(|at| values[at])
    }

    pub fn positive_definite(seed: u64) -> Matrix {
        let mut matrix = ZERO_MATRIX;
        (0..60).for_each(|draw| add_outer(&mut matrix, 1.0 / 60.0, &vector(seed * 100 + draw)));
        matrix
    }

    #[test]
    fn outer_products_are_added_as_by_a_plain_loop() {
        let vectors: Vec<Vector> = (0..7).map(vector).collect();
        on_each(|| {
            let mut matrix = IDENTITY;
            add_outers(&mut matrix, &vectors);
            for (row, column) in (0..ORDER).flat_map(|row| (0..WIDTH).map(move |column| (row, column))) {
                let sum: f32 = vectors.iter().map(|vector| vector[row] * vector[column]).sum();
                assert!((matrix[row][column] - IDENTITY[row][column] - sum).abs() < 1e-4);
            }
        });
    }

    #[test]
    fn the_inverse_and_the_root_undo_the_matrix() {
        on_each(|| {
            let first = positive_definite(1);
            let second = positive_definite(2);
            let x = vector(3);
            let product = times(&second, &x).plus(300.0, &times(&first, &x));
            let back = times(&inverse_of_sum(300.0, &first, &second), &product);
            assert!(back.iter().zip(x.iter()).all(|(a, b)| (a - b).abs() < 1e-4), "{back:?}");
            let through_root: f32 = root(&first).iter().map(|row| row.dot(&x).powi(2)).sum();
            assert!((through_root - quadratic(&first, &x)).abs() < 1e-3);
        });
    }
}
