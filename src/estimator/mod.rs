//! The two estimators behind one interface, and the decisions that follow from their probabilities.

pub mod adaptive;
mod event_rules;
mod interface;
mod levels;
mod loss;
mod scale;
pub mod triangular;

pub use event_rules::EventRules;
pub use interface::{
    Augmentation, Estimator, EstimatorError, ListOrder, ListQuery, Probability, Reason, Recommendation,
};
pub use levels::Levels;
pub use loss::Loss;
pub use scale::{DeclaredScale, SharedScale};
