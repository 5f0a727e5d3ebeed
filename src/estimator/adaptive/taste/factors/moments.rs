//! The first and second moments of a factor vector, packed so that summing over ratings is adding rows.

use bytemuck::{Pod, Zeroable};
use half::f16;

use crate::numeric::gather::{add_rows, halve};
use crate::numeric::small::{self, Matrix, ORDER, Vector, ZERO_MATRIX};

/// A vector holds this many factors, and then its bias.
pub const FACTORS: usize = ORDER - 1;
pub const BIAS: usize = FACTORS;
const TRIANGLE: usize = FACTORS * (FACTORS + 1) / 2;

/// The vector with a constant 1 in place of its bias, so that a dot product with it adds the other side's bias.
pub fn regressor(vector: &Vector) -> Vector {
    let mut regressor = *vector;
    regressor[BIAS] = 1.0;
    regressor
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Moments {
    taste: [f32; FACTORS],
    taste_by_bias: [f32; FACTORS],
    /// The lower triangle, row after row.
    taste_by_taste: [f32; TRIANGLE],
    bias: f32,
    bias_squared: f32,
    count: f32,
    padding: f32,
}

/// One vector's moments, in half precision: reading them is most of the work of a fit.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct MomentRow([[f16; 32]; size_of::<Moments>() / 128]);

impl MomentRow {
    pub fn of(mean: &Vector, covariance: &Matrix) -> Self {
        let mut second = *covariance;
        small::add_outer(&mut second, 1.0, mean);
        let mut moments = Moments::packed(&second);
        let mut row = Self::zeroed();
        moments.taste.copy_from_slice(&mean[..FACTORS]);
        moments.bias = mean[BIAS];
        moments.count = 1.0;
        halve(moments.cells(), row.0.as_flattened_mut());
        row
    }
}

impl Moments {
    fn cells(&self) -> &[f32] {
        bytemuck::cast_slice(std::slice::from_ref(self))
    }

    fn packed(second: &Matrix) -> Self {
        let mut moments = Self::zeroed();
        // A copy of fixed length is inlined, so each row is copied whole and the next overwrites its excess.
        for (at, row) in second[..FACTORS].iter().enumerate() {
            moments.taste_by_taste[at * (at + 1) / 2..][..FACTORS].copy_from_slice(&row[..FACTORS]);
        }
        moments.taste_by_bias.copy_from_slice(&second[BIAS][..FACTORS]);
        Self { bias_squared: second[BIAS][BIAS], ..moments }
    }

    fn unpacked(&self, border: &[f32; FACTORS], corner: f32) -> Matrix {
        let mut matrix = ZERO_MATRIX;
        for row in 0..FACTORS {
            matrix[row][..FACTORS].copy_from_slice(&self.taste_by_taste[row * (row + 1) / 2..][..FACTORS]);
            for (above, &value) in matrix[..row].iter_mut().zip(&self.taste_by_taste[row * (row + 1) / 2..]) {
                above[row] = value;
            }
            (matrix[row][BIAS], matrix[BIAS][row]) = (border[row], border[row]);
        }
        matrix[BIAS][BIAS] = corner;
        matrix
    }

    pub fn add(&mut self, table: &[MomentRow], rows: &[u32], weights: Option<&[f32]>) {
        add_rows(
            bytemuck::cast_slice::<_, f16>(table),
            rows,
            weights,
            bytemuck::cast_slice_mut(std::slice::from_mut(self)),
        );
    }

    pub fn sum(table: &[MomentRow], rows: &[u32]) -> Self {
        let mut sum = Self::zeroed();
        sum.add(table, rows, None);
        sum
    }

    /// E[z z'] of the vector itself.
    pub fn second(&self) -> Matrix {
        self.unpacked(&self.taste_by_bias, self.bias_squared)
    }

    /// E[x x'] of its regressor.
    pub fn regressor_second(&self) -> Matrix {
        self.unpacked(&self.taste, self.count)
    }

    /// E[x · bias] of its regressor.
    pub fn regressor_by_bias(&self) -> Vector {
        Vector::from_fn(|at| self.taste_by_bias.get(at).copied().unwrap_or(self.bias))
    }

    pub fn bias_squared(&self) -> f32 {
        self.bias_squared
    }
}

/// Hidden scores summed against the other side's means.
#[derive(Clone, Copy, Default)]
pub struct Scored {
    by_mean: Vector,
    total: f32,
}

impl Scored {
    pub fn add(&mut self, means: &[Vector], rows: &[u32], scores: &[f32]) {
        add_rows(small::flat(means), rows, Some(scores), &mut self.by_mean.0);
        self.total += scores.iter().sum::<f32>();
    }

    pub fn by_bias(&self) -> f32 {
        self.by_mean[BIAS]
    }

    /// Σ E[(score − bias) · regressor], given Σ E[bias · regressor] over the same ratings.
    pub fn information(&self, by_bias: &Vector) -> Vector {
        let mut by_regressor = self.by_mean;
        by_regressor[BIAS] = self.total;
        by_regressor.plus(-1.0, by_bias)
    }
}
