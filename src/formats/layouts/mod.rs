//! What the rows and columns of a table mean. Each layout gives its evidence, and `choose` takes one that leads.

mod best_worst;
mod choices;
mod choose;
mod entries;
mod events;
mod games;
mod grid;
mod header;
mod headerless;
mod lists;
mod marked;

mod personal;
mod ranks;
mod ratings;
mod respondents;
mod sheet;
mod survey;
mod tasks;
mod transposed;
mod wide;

pub use choose::{Reading, begin, is_recognised, read};
pub use sheet::SCHEMA;
