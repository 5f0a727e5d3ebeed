//! The inverse of a large positive definite matrix, in place and in single precision.
//!
//! At order 2,000, on one thread, nalgebra's Cholesky inverse takes 12 times as long. faer's is as fast as this one,
//! but it would add about two minutes of CPU time to a first build.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::dense::{self, Strided, add_product, multiply};

const BLOCK: usize = 128;

/// Reads the lower triangle of a row-major `size × size` matrix, and leaves the whole inverse.
///
/// It is Goodnight's sweep operator by blocks, so that nearly all the work is matrix products. Sweeping the pivot block
/// P with the column C makes −P⁻¹ of P, C P⁻¹ of C and A − C P⁻¹ Cᵀ of the rest. After every block, that is −A⁻¹.
pub fn invert(matrix: &mut [f32], size: usize) {
    for first in (0..size).step_by(BLOCK) {
        let width = BLOCK.min(size - first);
        let cell = |row: usize, column: usize| matrix[row.max(column) * size + row.min(column)];
        let pivot = dense::inverse(DMatrix::from_fn(width, width, |row, at| cell(first + row, first + at).into()));
        let pivot = pivot.map(|x| x as f32);
        let column: Vec<f32> = (0..size).flat_map(|row| (0..width).map(move |at| cell(row, first + at))).collect();
        let mut solved = vec![0.0; size * width];
        multiply(
            Strided::rows(&column, width),
            Strided::rows(pivot.as_slice(), width),
            [size, width, width],
            &mut solved,
        );
        matrix.par_chunks_mut(BLOCK * size).enumerate().with_max_len(1).for_each(|(block, rows)| {
            let top = block * BLOCK;
            let count = rows.len() / size;
            if top != first {
                let left = Strided::rows(&solved[top * width..], width);
                let right = Strided::columns(&column, width);
                add_product(-1.0, left, right, [count, width, top + count], rows, size);
            }
        });
        for row in 0..size {
            for at in 0..width {
                let inside = row.checked_sub(first).filter(|&inside| inside < width);
                let value = inside.map_or(solved[row * width + at], |inside| -pivot[(inside, at)]);
                matrix[row.max(first + at) * size + row.min(first + at)] = value;
            }
        }
    }
    for (top, left) in (0..size).step_by(16).flat_map(|top| (0..=top).step_by(16).map(move |left| (top, left))) {
        for row in top..size.min(top + 16) {
            for column in left..(left + 16).min(row + 1) {
                let value = -matrix[row * size + column];
                (matrix[row * size + column], matrix[column * size + row]) = (value, value);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::dense::Table;
    use crate::numeric::simd::twins::normals;

    #[test]
    fn a_matrix_of_several_blocks_times_its_inverse_is_the_identity() {
        let size = 2 * BLOCK + 19;
        let matrix = Table { width: size, values: normals(3, 2 * size * size) }.gram();
        let mut lower: Vec<f32> = matrix.upper_triangle().iter().map(|&x| x as f32).collect();
        invert(&mut lower, size);
        let inverse = DMatrix::from_iterator(size, size, lower.into_iter().map(f64::from));
        assert!((matrix * inverse - DMatrix::identity(size, size)).amax() < 1e-3);
    }
}
