//! The two estimators behind one interface, and the decisions that follow from their probabilities.

pub mod adaptive;
mod interface;
mod levels;
mod loss;
pub mod triangular;

pub use interface::{
    Augmentation, Estimator, EstimatorError, ListOrder, ListQuery, Probability, Reason, Recommendation,
};
pub use levels::Levels;
pub use loss::Loss;
