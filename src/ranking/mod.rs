//! Rankings, orderings, their notation and the ids that name things.

mod behaviour;
mod history;
mod ids;
pub mod kendall;
mod kinds;
mod latest;
pub mod notation;
mod ordering;
mod partial_order;
mod person;
mod preference;
mod profile;
mod time;
mod zone;

pub use behaviour::{LOOK, PreferenceSource};
pub use history::{Action, History};
pub use ids::{IdTable, MAX_ID_BYTES, WireId, check_id};
pub use kinds::{EventKinds, Kind, default_event_weights, default_undoing_events, undoing_rule};
pub use latest::{LatestCount, keep_latest};
pub use ordering::Ordering;
pub use partial_order::{OrderError, PartialOrder, Poset};
pub use person::Person;
pub use preference::{Preference, Ratings, RatingsPatch, Score, WireRanking};
pub use profile::{
    Interaction, Profile, WireComparison, WireInteraction, WireTop, check_count, check_kind, sort_by_time,
};
pub use time::{MAX_STEP_TIME, Time};
pub use zone::{UnknownZone, zone_minutes};
