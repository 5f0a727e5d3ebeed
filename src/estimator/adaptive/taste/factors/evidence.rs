//! What hidden scores y say about one vector z, before any prior. With weights w, and the other side's regressors x
//! and biases b, the log likelihood is (z′h − z′Λz / 2) / noise + constant, where
//!
//! ```text
//! Λ = Σ w E[x x′]        h = Σ w E[(y − b) x]
//! ```

use super::moments::{Moments, Scored};
use crate::numeric::small::{self, Matrix, Vector};

pub struct Evidence {
    /// Λ.
    pub precision: Matrix,
    /// h.
    pub information: Vector,
}

impl Evidence {
    pub fn new(moments: &Moments, scored: &Scored) -> Self {
        Self { precision: moments.regressor_second(), information: scored.information(&moments.regressor_by_bias()) }
    }

    /// The covariance of the posterior under a prior of this precision.
    pub fn covariance(&self, noise: f32, prior_precision: &Matrix) -> Matrix {
        small::inverse_of_sum(noise.recip(), &self.precision, prior_precision)
    }

    /// The mean of the posterior. `prior_information` is the prior's precision times its mean.
    pub fn mean(&self, noise: f32, covariance: &Matrix, prior_information: &Vector) -> Vector {
        small::times(covariance, &prior_information.plus(noise.recip(), &self.information))
    }

    /// E[z′Λz − 2z′h]: what z adds to the squared error.
    pub fn squared_error(&self, mean: &Vector, covariance: &Matrix) -> f32 {
        let trace = crate::numeric::gather::dot(small::flat(&self.precision), small::flat(covariance));
        trace + small::quadratic(&self.precision, mean) - 2.0 * mean.dot(&self.information)
    }
}
