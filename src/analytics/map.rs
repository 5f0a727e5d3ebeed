//! A sample of users laid out in the plane by classical scaling of their expected Kendall distances.
//!
//! Kendall's distance is a squared Euclidean one, between vectors with a sign for each pair, so it is scaled as it is.

use nalgebra::DMatrix;

use super::basis::orthonormal;
use super::coverage::{ranking_of, sample, users_with};
use crate::dataset::Dataset;
use crate::numeric::Random;
use crate::numeric::dense::{Table, eigen};
use crate::ranking::Person;
use crate::ranking::kendall::{Prepared, pair_count, standings};

/// Iterating more directions than the two that are wanted makes those converge sooner.
const DIRECTIONS: usize = 8;
const ITERATIONS: usize = 30;

#[derive(Debug, Default, PartialEq)]
pub struct Axis {
    /// Of the sampled users.
    pub coordinates: Vec<f64>,
    /// Its share of the users' variance.
    pub explained: f64,
    /// For each chosen item, the covariance of its standing with the coordinate. The largest in size is positive.
    pub leanings: Vec<f64>,
}

#[derive(Debug, PartialEq)]
pub struct Map {
    /// The sample, ascending.
    pub users: Vec<u32>,
    /// The users who ranked at least two of the items.
    pub eligible: usize,
    pub axes: [Axis; 2],
}

pub struct Density {
    /// The ends of each axis.
    pub ranges: [[f64; 2]; 2],
    /// The share of users in each cell. Rows ascend along the second axis, and columns along the first.
    pub cells: DMatrix<f64>,
}

impl Map {
    pub fn new(data: &Dataset, items: &[u32], most_users: usize, seed: u64) -> Self {
        let eligible = users_with(data, items, 2);
        let users = sample(&eligible, most_users, seed);
        let people: Vec<Person> = users.iter().map(|&user| ranking_of(data, user, items)).collect();
        let mut axes =
            if people.is_empty() { Default::default() } else { principal_axes(&products(&people, items.len())) };
        axes.iter_mut().for_each(|axis: &mut Axis| axis.orient(&people, items));
        Self { users, eligible: eligible.len(), axes }
    }

    /// A Gaussian kernel estimate on a square grid. It sums to 1 unless there is no user.
    pub fn density(&self, size: usize) -> Density {
        let [(across, columns), (up, rows)] = self.axes.each_ref().map(|axis| axis.spread(size));
        Density { ranges: [across, up], cells: rows * columns.transpose() / self.users.len().max(1) as f64 }
    }
}

/// The inner products of the centred users, from their distances.
fn products(people: &[Person], n: usize) -> Table {
    let prepared: Vec<_> = people.iter().map(Prepared::new).collect();
    let count = people.len();
    // Less its value for strangers, a distance keeps its digits in single precision. Centring removes the constant.
    let strangers = pair_count(n) / 2.0;
    let lower = Table::from_rows(count, count, |a, cells| {
        (0..=a).for_each(|b| cells[b] = ((strangers - prepared[a].expected_distance(&prepared[b], n)) / 2.0) as f32);
    });
    let at = |a: usize, b: usize| f64::from(lower.row(a.max(b))[a.min(b)]);
    let means: Vec<f64> = (0..count).map(|a| (0..count).map(|b| at(a, b)).sum::<f64>() / count as f64).collect();
    let overall = means.iter().sum::<f64>() / count as f64;
    Table::from_rows(count, count, |a, cells| {
        (0..count).for_each(|b| cells[b] = (at(a, b) - means[a] - means[b] + overall) as f32);
    })
}

/// By subspace iteration.
fn principal_axes(products: &Table) -> [Axis; 2] {
    let count = products.rows();
    let applied =
        |basis: &Table| products.times(&DMatrix::from_fn(count, DIRECTIONS, |row, at| basis.row(row)[at].into()));
    let mut basis = Table::from_rows(count, DIRECTIONS, |row, cells| {
        let mut random = Random::keyed(&[row as u64]);
        cells.fill_with(|| random.normal() as f32);
    });
    for _ in 0..ITERATIONS {
        basis = orthonormal(&applied(&basis));
    }
    let (variances, directions) = eigen(basis.cross(&applied(&basis).values, DIRECTIONS));
    let vectors = basis.times(&directions);
    let total = (0..count).map(|at| f64::from(products.row(at)[at])).sum::<f64>();
    [0, 1].map(|axis| {
        let variance = if variances[axis] > 1e-6 { variances[axis] } else { 0.0 };
        Axis {
            coordinates: (0..count).map(|row| f64::from(vectors.row(row)[axis]) * variance.sqrt()).collect(),
            explained: if variance > 0.0 { (variance / total).min(1.0) } else { 0.0 },
            leanings: Vec::new(),
        }
    })
}

impl Axis {
    fn orient(&mut self, people: &[Person], items: &[u32]) {
        self.leanings = vec![0.0; items.len()];
        for (person, coordinate) in people.iter().zip(&self.coordinates) {
            let groups = person.groups();
            let sizes: Vec<f64> = groups.iter().map(|group| group.len() as f64).collect();
            for (group, standing) in groups.iter().zip(standings(&sizes)) {
                let positions = group.iter().flat_map(|item| items.binary_search(item));
                positions.for_each(|at| self.leanings[at] += standing * coordinate / people.len() as f64);
            }
        }
        if self.leanings.iter().max_by(|a, b| a.abs().total_cmp(&b.abs())).is_some_and(|&largest| largest < 0.0) {
            self.leanings.iter_mut().chain(&mut self.coordinates).for_each(|value| *value = -*value);
        }
    }

    /// The axis's range, and a column for each user that spreads them over its cells.
    fn spread(&self, size: usize) -> ([f64; 2], DMatrix<f64>) {
        let values = &self.coordinates;
        let count = self.coordinates.len().max(1) as f64;
        let deviation = (values.iter().map(|value| value * value).sum::<f64>() / count).sqrt();
        // Narrower than Scott's rule, which is for one mode and would blur several.
        let bandwidth = if deviation > 0.0 { 0.6 * deviation * count.powf(-1.0 / 6.0) } else { 0.5 };
        let low = values.iter().copied().fold(0.0, f64::min) - 2.0 * bandwidth;
        let high = values.iter().copied().fold(0.0, f64::max) + 2.0 * bandwidth;
        let step = (high - low) / size as f64;
        let mut shares = DMatrix::from_fn(size, values.len(), |cell, user| {
            let apart = (low + (cell as f64 + 0.5) * step - values[user]) / bandwidth.max(step / 2.0);
            (-apart * apart / 2.0).exp()
        });
        shares.column_iter_mut().for_each(|mut column| column /= column.sum());
        ([low, high], shares)
    }
}
