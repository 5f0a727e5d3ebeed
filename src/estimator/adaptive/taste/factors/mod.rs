//! The model of hidden scores: user offset + item offset + user · item + noise.

mod covariances;
mod evidence;
mod fit;
mod model;
mod moments;
mod prior;

pub use fit::{Fit, Training};
pub use model::{Belief, Factors};
pub use moments::{OFFSET, TASTES, regressor};
