//! One side's Gaussian prior, whose mean is regressed on exposure.

use nalgebra::DMatrix;

use super::moments::{MomentRow, Moments, OFFSET};
use crate::numeric::dense::{self, Table};
use crate::numeric::gather::add_rows;
use crate::numeric::small::{self, Matrix, ORDER, Vector};

const RIDGE: f64 = 100.0;
/// Keeps a dimension that the data does not need from collapsing to a singular prior.
const LEAST_SPREAD: f64 = 1e-5;

pub fn to_dense(matrix: &Matrix) -> DMatrix<f64> {
    DMatrix::from_fn(ORDER, ORDER, |row, column| matrix[row][column].into())
}

pub fn to_small(matrix: &DMatrix<f64>) -> Matrix {
    std::array::from_fn(|row| Vector::from_fn(|column| matrix[(row, column)] as f32))
}

#[derive(Clone)]
pub struct Prior {
    /// One row a feature, already multiplied by the precision.
    pub slope: Vec<Vector>,
    pub precision: Matrix,
}

impl Prior {
    pub fn initial(features: usize, taste_spread: f32) -> Self {
        let inverse_spread = |at: usize| if at == OFFSET { 10.0 } else { taste_spread.recip() };
        let row = |row| Vector::from_fn(|column| if column == row { inverse_spread(row) } else { 0.0 });
        Self { slope: vec![Vector::default(); features], precision: std::array::from_fn(row) }
    }

    /// The precision times the prior mean.
    pub fn pull(&self, features: &[f32]) -> Vector {
        let (mut pull, rows): (_, Vec<u32>) = (Vector::default(), (0..features.len() as u32).collect());
        add_rows(small::flat(&self.slope), &rows, Some(features), &mut pull.0);
        pull
    }
}

/// The sum of E[z z'] over many vectors, kept in double precision.
pub struct SecondMoments(pub DMatrix<f64>);

impl SecondMoments {
    pub fn new() -> Self {
        Self(DMatrix::zeros(ORDER, ORDER))
    }

    pub fn add(&mut self, table: &[MomentRow], rows: &[u32]) {
        rows.chunks(256).for_each(|rows| self.0 += to_dense(&Moments::sum(table, rows).second()));
    }
}

/// Ridge regression on features that stay the same from sweep to sweep.
pub struct Regression {
    pub features: Table,
    gram: DMatrix<f64>,
    solver: DMatrix<f64>,
}

impl Regression {
    pub fn new(features: Table) -> Self {
        let gram = features.gram();
        let solver = dense::inverse(&gram + DMatrix::identity(features.width, features.width) * RIDGE);
        Self { features, gram, solver }
    }

    /// The prior that best explains posteriors with these `means`, one for each row of features.
    pub fn fit(&self, means: &[Vector], second: &SecondMoments) -> Prior {
        let flat = small::flat(means);
        let cross = self.features.cross(flat, Vector::default().len()).columns(0, ORDER).into_owned();
        let slope = &self.solver * &cross;
        let explained = cross.transpose() * &slope * 2.0 - slope.transpose() * &self.gram * &slope;
        let spread = (&second.0 - explained) / means.len() as f64 + DMatrix::identity(ORDER, ORDER) * LEAST_SPREAD;
        let precision = dense::inverse(spread);
        let pulls = slope * &precision;
        let slope = pulls.row_iter().map(|row| Vector::from_fn(|at| row[at] as f32)).collect();
        Prior { slope, precision: to_small(&precision) }
    }
}
