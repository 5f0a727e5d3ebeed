//! The model of hidden scores: user bias + item bias + user · item + noise.

mod covariances;
mod evidence;
mod fit;
mod model;
mod moments;
mod prior;

pub use fit::{Fit, Training};
pub use model::{Factors, Posterior};
pub use moments::{BIAS, FACTORS, regressor};
