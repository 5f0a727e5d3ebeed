//! Rows and columns, from delimited text, a workbook or Parquet, before it is known what they mean.

pub mod columns;
pub mod delimited;
pub mod parquet;
pub mod record;
mod sample;
mod split;
pub mod workbook;

pub use sample::Table;
