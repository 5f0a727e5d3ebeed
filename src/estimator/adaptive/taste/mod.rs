//! How a person would rank items: a hidden score for each, from factors learned on all users. See docs/model.md.

mod exposure;
mod factors;
mod forecaster;
mod games;
mod incidence;
mod intervals;
mod links;
mod model;
mod observations;
mod order;
mod placement;
mod strengths;
mod tiers;
mod totals;

pub use factors::{Factors, OFFSET, regressor};
pub use forecaster::{Forecaster, NewItems};
pub use incidence::members;
pub use model::Taste;
pub use order::LOGISTIC;
pub use placement::Placement;
