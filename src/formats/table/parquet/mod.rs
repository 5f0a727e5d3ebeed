//! The rows of a Parquet file, a batch at a time. Values become text, so that they are read as any table's are.

mod bounds;
mod cells;
mod counts;
mod footer;
mod rows;

pub use rows::Rows;
