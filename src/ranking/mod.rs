//! Rankings, events, their notation and the ids that name things.

mod event;
mod history;
mod ids;
pub mod kendall;
pub mod notation;
mod order;
mod person;
mod preference;
mod profile;
mod time;

pub use event::Event;
pub use history::{Action, EventWeights, History};
pub use ids::{IdTable, WireId, check_id};
pub use order::{Order, OrderError, Tangle};
pub use person::Person;
pub use preference::{Preference, Ratings, RatingsPatch, Score, WireRanking};
pub use profile::{Interaction, Profile, WireComparison, WireInteraction, check_count, check_kind, sort_by_time};
pub use time::Time;
