//! Tall row-major tables, and their products with small matrices. No result depends on the number of threads.
//!
//! The products are matrixmultiply's, and the small decompositions nalgebra's. faer multiplies 512 × 256 by 256 × 128
//! in a tenth less time, but it would add about two minutes of CPU time to a first build.

use half::f16;
use nalgebra::{DMatrix, SymmetricEigen};
use rayon::prelude::*;

/// Rows to a task. Single-precision sums over this many are then added in double precision.
const CHUNK: usize = 512;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table<T = f32> {
    pub width: usize,
    pub values: Vec<T>,
}

impl<T> Table<T> {
    pub fn rows(&self) -> usize {
        self.values.len() / self.width
    }

    pub fn row(&self, row: usize) -> &[T] {
        &self.values[row * self.width..][..self.width]
    }
}

impl Table {
    /// `fill` gets each row's index and its zeroed cells, in parallel.
    pub fn from_rows(rows: usize, width: usize, fill: impl Fn(usize, &mut [f32]) + Sync) -> Self {
        let mut values = vec![0.0; rows * width];
        values.par_chunks_mut(width).with_min_len(64).enumerate().for_each(|(row, cells)| fill(row, cells));
        Self { width, values }
    }

    /// As `from_rows` and then `halved`, without ever holding the table in single precision.
    pub fn halved_from_rows(rows: usize, width: usize, fill: impl Fn(usize, &mut [f32]) + Sync) -> Table<f16> {
        let mut values = vec![f16::ZERO; rows * width];
        let rows = values.par_chunks_mut(width).with_min_len(64).enumerate();
        rows.for_each_with(vec![0.0; width], |cells, (row, halves)| {
            cells.fill(0.0);
            fill(row, cells);
            super::gather::halve(cells, halves);
        });
        Table { width, values }
    }

    /// The width is a multiple of 8.
    pub fn halved(&self) -> Table<f16> {
        let mut values = vec![f16::ZERO; self.values.len()];
        super::gather::halve(&self.values, &mut values);
        Table { width: self.width, values }
    }

    /// `self * factor`.
    pub fn times(&self, factor: &DMatrix<f64>) -> Table {
        let width = factor.ncols();
        let factor = factor.map(|x| x as f32);
        let mut values = vec![0.0; self.rows() * width];
        let chunks = values.par_chunks_mut(CHUNK * width).zip(self.values.par_chunks(CHUNK * self.width));
        chunks.for_each(|(out, rows)| {
            let left = Strided { values: rows, steps: [self.width, 1] };
            let right = Strided { values: factor.as_slice(), steps: [1, factor.nrows()] };
            multiply(left, right, [out.len() / width, self.width, width], out);
        });
        Table { width, values }
    }

    /// `self' * other`, where `other` has as many rows, each of `width` cells.
    pub fn cross(&self, other: &[f32], width: usize) -> DMatrix<f64> {
        let mut sum = DMatrix::zeros(self.width, width);
        // Each round's partial products are added in order, and only one round is held at a time.
        for (own, other) in self.values.chunks(64 * CHUNK * self.width).zip(other.chunks(64 * CHUNK * width)) {
            let product = |(own, other): (&[f32], &[f32])| {
                let mut out = vec![0.0; self.width * width];
                let left = Strided { values: own, steps: [1, self.width] };
                let right = Strided { values: other, steps: [width, 1] };
                multiply(left, right, [self.width, other.len() / width, width], &mut out);
                out
            };
            let chunks = own.par_chunks(CHUNK * self.width).zip(other.par_chunks(CHUNK * width));
            for part in chunks.map(product).collect::<Vec<_>>() {
                sum += DMatrix::from_row_iterator(self.width, width, part.into_iter().map(f64::from));
            }
        }
        sum
    }

    /// Each row times its factor.
    pub fn scaled(&self, factors: &[f32]) -> Table {
        Table::from_rows(self.rows(), self.width, |row, cells| {
            cells.iter_mut().zip(self.row(row)).for_each(|(cell, x)| *cell = x * factors[row]);
        })
    }

    /// Orthonormal columns with the same span. Those lost in rounding become zero.
    pub fn orthonormal(&self) -> Table {
        let (squares, mut rotation) = eigen(self.gram());
        for (mut column, &square) in rotation.column_iter_mut().zip(&squares) {
            column *= if square.abs() > 1e-12 * squares[0] { square.abs().sqrt().recip() } else { 0.0 };
        }
        self.times(&rotation)
    }

    pub fn gram(&self) -> DMatrix<f64> {
        self.cross(&self.values, self.width)
    }
}

/// A matrix in a slice, with the steps from one row and from one column to the next.
pub struct Strided<'a> {
    pub values: &'a [f32],
    pub steps: [usize; 2],
}

impl<'a> Strided<'a> {
    /// A matrix stored row after row, each `width` long.
    pub fn rows(values: &'a [f32], width: usize) -> Self {
        Self { values, steps: [width, 1] }
    }

    /// The transpose of `rows`.
    pub fn columns(values: &'a [f32], width: usize) -> Self {
        Self { values, steps: [1, width] }
    }

    fn holds(&self, rows: usize, columns: usize) -> bool {
        (rows - 1) * self.steps[0] + (columns - 1) * self.steps[1] < self.values.len()
    }
}

/// Writes the product of a `rows × inner` and an `inner × columns` matrix to `out`, row after row.
pub fn multiply(left: Strided, right: Strided, shape: [usize; 3], out: &mut [f32]) {
    out.fill(0.0);
    add_product(1.0, left, right, shape, out, shape[2]);
}

/// Adds `factor` times such a product to the first `columns` cells of the rows of `out`, which are `width` long.
pub fn add_product(factor: f32, left: Strided, right: Strided, shape: [usize; 3], out: &mut [f32], width: usize) {
    let [rows, inner, columns] = shape;
    if rows * inner * columns == 0 {
        return;
    }
    assert!(left.holds(rows, inner) && right.holds(inner, columns) && columns <= width && out.len() == rows * width);
    let [a, b] = left.steps.map(|step| step as isize);
    let [c, d] = right.steps.map(|step| step as isize);
    let left = left.values.as_ptr();
    let right = right.values.as_ptr();
    let out = out.as_mut_ptr();
    // SAFETY: the assertion keeps every cell inside its slice, and `out` is borrowed alone.
    unsafe { matrixmultiply::sgemm(rows, inner, columns, factor, left, a, b, right, c, d, 1.0, out, width as isize, 1) }
}

/// The eigenvalues of a symmetric matrix, largest first, and its eigenvectors as columns in that order.
pub fn eigen(matrix: DMatrix<f64>) -> (Vec<f64>, DMatrix<f64>) {
    let size = matrix.nrows();
    // On a matrix of low rank the iteration can end in NaN. A shift keeps the eigenvalues away from zero.
    let shift = matrix.amax();
    let SymmetricEigen { eigenvalues, eigenvectors } =
        SymmetricEigen::new(matrix + DMatrix::identity(size, size) * shift);
    let mut order: Vec<usize> = (0..size).collect();
    order.sort_by(|&a, &b| eigenvalues[b].total_cmp(&eigenvalues[a]));
    (order.iter().map(|&at| eigenvalues[at] - shift).collect(), eigenvectors.select_columns(&order))
}

/// The inverse of a positive definite matrix, or of its diagonal if rounding has left it otherwise.
pub fn inverse(matrix: DMatrix<f64>) -> DMatrix<f64> {
    let diagonal = matrix.diagonal().map(|x| x.max(1e-12).recip());
    matrix.cholesky().map_or_else(|| DMatrix::from_diagonal(&diagonal), |factors| factors.inverse())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::simd::twins::normals;

    #[test]
    fn eigenvectors_of_the_gram_matrix_make_the_columns_orthogonal() {
        let table = Table { width: 5, values: normals(1, 5 * 1300) };
        let by_hand: f32 = (0..1300).map(|row| table.row(row)[1] * table.row(row)[3]).sum();
        assert!((table.gram()[(1, 3)] - f64::from(by_hand)).abs() < 1e-2);
        let (values, vectors) = eigen(table.gram());
        assert!(values.is_sorted_by(|a, b| a >= b));
        assert!((table.times(&vectors).gram() - DMatrix::from_diagonal(&values.into())).amax() < 1e-2);
    }
}
