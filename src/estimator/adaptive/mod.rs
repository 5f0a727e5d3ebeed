//! The default estimator: rankings are completed by a taste model learned from all users. See docs/model.md.

mod events;
mod list;
mod model;
mod picks;
mod settings;
mod similar;
mod taste;
#[cfg(test)]
pub(crate) mod tests;
mod view;

#[cfg(test)]
pub use events::Orders;
pub use events::{Draws, Mixture};
pub use model::Adaptive;
pub use picks::{Mix, Picks, StandIns};
pub use settings::AdaptiveSettings;
pub use similar::Relation;
pub use taste::{LOGISTIC, Taste};
pub use view::View;
