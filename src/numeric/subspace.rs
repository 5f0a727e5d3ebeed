//! The leading eigenvectors of a large positive semidefinite matrix that is known only by its products, by subspace
//! iteration from a random start (Halko, Martinsson and Tropp 2011).

use nalgebra::DMatrix;

use super::Random;
use super::dense::{self, Table};

/// Extra directions that make the last wanted ones converge.
const OVERSAMPLING: usize = 8;
/// Below this share of the largest, an eigenvalue is rounding.
const MIN_SHARE: f64 = 1e-5;

pub struct SubspaceIteration {
    /// The matrix's number of rows.
    pub size: usize,
    /// How many eigenvectors are wanted.
    pub dims: usize,
    /// The matrix is applied once more than this.
    pub rounds: usize,
    /// Of the random start.
    pub key: [u64; 2],
}

/// An axis that the matrix does not have is zero in both.
pub struct Eigenpairs {
    /// Descending.
    pub values: Vec<f64>,
    /// As columns.
    pub vectors: Table,
}

impl SubspaceIteration {
    /// `times` multiplies a table by the matrix.
    pub fn run<E>(&self, times: &mut dyn FnMut(&Table) -> Result<Table, E>) -> Result<Eigenpairs, E> {
        let mut basis = Table::from_rows(self.size, self.dims + OVERSAMPLING, |row, cells| {
            let mut random = Random::keyed(&[self.key[0], self.key[1], row as u64]);
            cells.fill_with(|| random.uniform() as f32 - 0.5);
        });
        for _ in 0..self.rounds {
            basis = times(&basis)?.orthonormal();
        }
        // A second pass mends the first one's rounding.
        let basis = basis.orthonormal();
        let projected = basis.cross(&times(&basis)?.values, basis.width);
        let (mut values, rotation) = dense::eigen((&projected + projected.transpose()) / 2.0);
        let min_value = MIN_SHARE * values[0].max(1e-9);
        values.truncate(self.dims);
        values.iter_mut().for_each(|value| *value = if *value > min_value { *value } else { 0.0 });
        let cell = |row, axis| if values[axis] > 0.0 { rotation[(row, axis)] } else { 0.0 };
        Ok(Eigenpairs { vectors: basis.times(&DMatrix::from_fn(basis.width, self.dims, cell)), values })
    }
}

#[cfg(test)]
mod tests {
    use std::convert::Infallible;

    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn it_finds_the_axes_of_a_diagonal_matrix_and_no_others() {
        let mut diagonal = [0.0; 40];
        (diagonal[7], diagonal[30], diagonal[2]) = (9.0, 4.0, 1.0);
        let iteration = SubspaceIteration { size: 40, dims: 8, rounds: 3, key: [1, 2] };
        let Ok(found) = iteration.run::<Infallible>(&mut |basis| Ok(basis.scaled(&diagonal)));
        for (axis, row) in [7, 30, 2].into_iter().enumerate() {
            assert_close(found.values[axis], diagonal[row].into(), 1e-4);
            assert_close(found.vectors.row(row)[axis].abs().into(), 1.0, 1e-4);
        }
        assert_eq!(found.values[3..], [0.0; 5]);
        assert!((0..40).all(|row| found.vectors.row(row)[3..] == [0.0; 5]));
    }
}
