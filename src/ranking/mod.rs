//! Rankings, events, their notation and the ids that name things.

mod event;
mod ids;
pub mod kendall;
pub mod notation;
mod order;
mod person;
mod preference;

pub use event::Event;
pub use ids::{IdTable, WireId, check_id};
pub use order::{Order, OrderError, Tangle};
pub use person::Person;
pub use preference::{Preference, Ratings, RatingsPatch, Score, WireRanking};
