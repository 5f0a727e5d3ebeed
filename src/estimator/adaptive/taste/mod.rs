//! How a person would rank items: a hidden score for each, from factors learned on all users. See docs/model.md.

mod exposure;
mod factors;
mod favourites;
mod fold_in;
mod forecaster;
mod games;
mod incidence;
mod intervals;
mod item_noise;
mod model;
mod neighbours;
mod observations;
mod outcomes;
mod strengths;
mod thurstone;
mod tiers;
mod totals;

pub use factors::{BIAS, Factors, regressor};
pub use fold_in::FoldedUser;
pub use fold_in::Forecast;
pub use forecaster::Forecaster;
pub use incidence::members;
pub use model::Taste;
pub use neighbours::NeighbourSums;
pub use outcomes::Outcomes;
pub use thurstone::LOGISTIC;
pub use tiers::Tiers;
