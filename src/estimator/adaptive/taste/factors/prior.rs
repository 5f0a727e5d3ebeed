//! One side's Gaussian prior, whose mean is regressed on exposure.

use std::io;

use nalgebra::DMatrix;

use super::moments::{BIAS, MomentRow, Moments};
use crate::binary::{Decoder, Encoder};
use crate::numeric::dense::{self, Table};
use crate::numeric::gather::add_rows;
use crate::numeric::small::{self, Matrix, ORDER, Vector};

const RIDGE: f64 = 100.0;
/// Keeps a dimension that the data does not need from collapsing to a singular prior.
const MIN_VARIANCE: f64 = 1e-5;

fn to_dense(matrix: &Matrix) -> DMatrix<f64> {
    DMatrix::from_fn(ORDER, ORDER, |row, column| matrix[row][column].into())
}

fn to_small(matrix: &DMatrix<f64>) -> Matrix {
    std::array::from_fn(|row| Vector::from_fn(|column| matrix[(row, column)] as f32))
}

fn gram(vectors: &[Vector]) -> DMatrix<f64> {
    let table = Table { width: Vector::default().len(), values: small::flat(vectors).to_vec() };
    table.gram().view((0, 0), (ORDER, ORDER)).into()
}

#[derive(Clone)]
pub struct Prior {
    /// One row a feature, already multiplied by the precision.
    pub slope: Vec<Vector>,
    pub precision: Matrix,
}

impl Prior {
    pub fn initial(features: usize, taste_variance: f32, bias_variance: f32) -> Self {
        let precision = |at: usize| if at == BIAS { bias_variance.recip() } else { taste_variance.recip() };
        let row = |row| Vector::from_fn(|column| if column == row { precision(row) } else { 0.0 });
        Self { slope: vec![Vector::default(); features], precision: std::array::from_fn(row) }
    }

    /// The precision times the prior mean.
    pub fn information(&self, features: &[f32]) -> Vector {
        let mut information = Vector::default();
        let rows: Vec<u32> = (0..features.len() as u32).collect();
        add_rows(small::flat(&self.slope), &rows, Some(features), &mut information.0);
        information
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.array(&self.slope)?;
        out.value(self.precision)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self { slope: source.array()?, precision: source.value()? })
    }
}

/// The sum of E[z z'] over many vectors, kept in double precision.
pub struct SecondMoments(DMatrix<f64>);

impl SecondMoments {
    pub fn new() -> Self {
        Self(DMatrix::zeros(ORDER, ORDER))
    }

    /// Of vectors with these means, which share a covariance.
    pub fn of(means: &[Vector], covariance: &Matrix) -> Self {
        Self(gram(means) + to_dense(covariance) * means.len() as f64)
    }

    /// The average of the vectors' own covariances. These are their `means`.
    pub fn mean_covariance(&self, means: &[Vector]) -> Matrix {
        to_small(&((&self.0 - gram(means)) / means.len() as f64))
    }

    pub fn add(&mut self, table: &[MomentRow], rows: &[u32]) {
        rows.chunks(256).for_each(|rows| self.0 += to_dense(&Moments::sum(table, rows).second()));
    }

    /// The mean and covariance of one of the vectors, picked at random. These are their `means`.
    pub fn pooled(&self, means: &[Vector]) -> (Vector, Matrix) {
        let count = means.len() as f64;
        let mean = DMatrix::from_fn(ORDER, 1, |at, _| means.iter().map(|own| f64::from(own[at])).sum::<f64>() / count);
        (Vector::from_fn(|at| mean[at] as f32), to_small(&(&self.0 / count - &mean * mean.transpose())))
    }
}

/// Ridge regression on features that stay the same from sweep to sweep.
pub struct Regression {
    pub features: Table,
    gram: DMatrix<f64>,
    solver: DMatrix<f64>,
}

impl Regression {
    /// `repeats` is how many rows there are for each independent case.
    pub fn new(features: Table, repeats: f64) -> Self {
        let gram = features.gram();
        let solver = dense::inverse(&gram + DMatrix::identity(features.width, features.width) * RIDGE * repeats);
        Self { features, gram, solver }
    }

    /// The prior that best explains posteriors with these `means`, one for each row of features.
    pub fn fit(&self, means: &[Vector], second: &SecondMoments) -> Prior {
        let flat = small::flat(means);
        let cross = self.features.cross(flat, Vector::default().len()).columns(0, ORDER).into_owned();
        let slope = &self.solver * &cross;
        let explained = cross.transpose() * &slope * 2.0 - slope.transpose() * &self.gram * &slope;
        let covariance = (&second.0 - explained) / means.len() as f64 + DMatrix::identity(ORDER, ORDER) * MIN_VARIANCE;
        let precision = dense::inverse(covariance);
        let slope = (slope * &precision).row_iter().map(|row| Vector::from_fn(|at| row[at] as f32)).collect();
        Prior { slope, precision: to_small(&precision) }
    }
}
