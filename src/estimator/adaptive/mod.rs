//! The default estimator: rankings are completed by a taste model learned from all users. See docs/model.md.

mod behaviour;
mod list;
mod model;
mod orderings;
mod picks;
mod rare;
mod settings;
mod similar;
mod taste;
#[cfg(test)]
pub(crate) mod tests;
mod view;

pub use model::Adaptive;
pub use orderings::{Draws, Mixture, OrderingModel};
pub use picks::{ColdItems, ContentNeighbours, LiveEvent, NewIndices, PARAMETERS, PairCounts, Picks, diversified};
pub use rare::{RareItems, further_games};
pub use settings::AdaptiveSettings;
pub use similar::Relation;
pub use taste::{LOGISTIC, Taste};
pub use view::View;
