//! Durable users, items and events on SQLite or PostgreSQL. All the SQL is in this folder.

mod append;
mod body;
mod budget;
mod changes;
mod driver;
mod error;
mod events;
mod export;
mod footprint;
mod histories;
mod import;
mod lease;
mod load;
mod location;
mod lookup;
mod migrate;
mod model_cache;
mod open;
mod outcome;
mod pool;
mod records;
mod retention;
mod scrub;
mod session;
mod state;
#[cfg(test)]
pub(crate) mod tests;
mod transaction;
mod writes;

pub use append::{EventBatch, NewEvent};
pub use body::parse_body;
pub use budget::Budget;
pub use changes::{Changes, Cursor, Feed, Gap, Probe};
pub use error::StoreError;
pub use events::with_sort_times;
pub use export::export_line;
pub use histories::StoredEvent;
pub use lease::{Lease, Purpose};
pub use load::{LoadPlan, Loaded};
pub use location::Location;
pub use model_cache::{Durability, ModelLabel, Saved};
pub use open::{Access, Store};
pub use outcome::{Outcome, Refusal};
pub use records::{Record, Table};
pub use state::{Position, Totals};
pub use writes::{ItemPatch, Write};
