//! Walks the row groups, with a reader for each column.

use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::column::reader::get_column_reader;
use parquet::errors::ParquetError;
use parquet::file::metadata::ParquetMetaData;
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::ColumnDescriptor;

use super::bounds::{Budget, Pages};
use super::cells::{self, Cells};
use super::counts::Checked;
use super::footer;
use crate::formats::source::{expands_too_far, max_bytes};
use crate::formats::table::record::{self, MAX_ROW_BYTES, Record};
use crate::formats::{ReadError, ReadOptions};
use crate::progress::Progress;

const BATCH_ROWS: usize = 1024;
/// Each holds a page in memory.
const MAX_COLUMNS: usize = 10_000;

pub struct Rows<'a> {
    file: Arc<File>,
    metadata: ParquetMetaData,
    /// The leaves of the schema that become columns, with their names.
    leaves: Vec<(usize, String)>,
    pages: Arc<Budget>,
    /// One value in a page can fill every row, so the text is bounded too.
    text: Arc<Budget>,
    columns: Vec<Box<dyn Cells>>,
    next_group: usize,
    left_in_batch: usize,
    /// The header is row 0.
    row: u64,
    cell: String,
    progress: &'a dyn Progress,
}

/// A struct's fields are named as in `user.id`. Lists of anything but plain values have no place in a table.
fn name_of(column: &ColumnDescriptor) -> Option<String> {
    match (column.max_rep_level(), column.path().parts()) {
        (0, [name]) if name.starts_with("__index_level_") => Some(String::new()),
        (0, parts) => Some(parts.join(".")),
        (1, [name] | [name, _] | [name, _, _]) if !matches!(column.name(), "key" | "value") => Some(name.clone()),
        _ => None,
    }
}

/// The crate's arithmetic trusts the file in places, and a damaged one must give a message.
fn guarded<T>(step: impl FnOnce() -> Result<T, ParquetError>) -> Result<T, ReadError> {
    let outcome =
        catch_unwind(AssertUnwindSafe(step)).unwrap_or_else(|_| Err(ParquetError::General("it is damaged".into())));
    outcome.map_err(|cause| {
        ReadError::content(format!("this is not a readable Parquet file ({:.200})", cause.to_string()))
    })
}

impl<'a> Rows<'a> {
    pub fn new(file: File, options: &ReadOptions, progress: &'a dyn Progress) -> Result<Self, ReadError> {
        let metadata = guarded(|| footer::read(&file))?;
        let schema = metadata.file_metadata().schema_descr().columns();
        let leaves: Vec<_> =
            schema.iter().enumerate().filter_map(|(leaf, column)| Some((leaf, name_of(column)?))).collect();
        if !(1..=MAX_COLUMNS).contains(&leaves.len()) {
            return Err(ReadError::content(format!("a Parquet file needs 1 to {MAX_COLUMNS} columns of plain values")));
        }
        let pages = Budget::new(max_bytes(options));
        let text = Budget::new(max_bytes(options));
        let file = Arc::new(file);
        let columns = Vec::new();
        let cell = String::new();
        Ok(Self {
            file,
            metadata,
            leaves,
            pages,
            text,
            columns,
            next_group: 0,
            left_in_batch: 0,
            row: 0,
            cell,
            progress,
        })
    }

    fn open_group(&mut self) -> Result<(), ParquetError> {
        let group = self.metadata.row_group(self.next_group);
        let open = |&(leaf, _): &(usize, String)| {
            let chunk = group.column(leaf);
            let pages =
                Pages::new(self.file.clone(), self.pages.clone(), matches!(chunk.compression(), Compression::GZIP(_)));
            let pages = SerializedPageReader::new(Arc::new(pages), chunk, group.num_rows() as usize, None)?;
            let pages = Checked::new(pages, chunk.column_descr(), self.pages.clone());
            Ok(cells::of(get_column_reader(chunk.column_descr_ptr(), Box::new(pages)), chunk.column_descr()))
        };
        self.columns = self.leaves.iter().map(open).collect::<Result<_, ParquetError>>()?;
        self.next_group += 1;
        Ok(())
    }

    /// Leaves `left_in_batch` at 0 only at the end.
    fn refill(&mut self) -> Result<(), ParquetError> {
        loop {
            let counts =
                self.columns.iter_mut().map(|column| column.refill(BATCH_ROWS)).collect::<Result<Vec<_>, _>>()?;
            self.left_in_batch = counts.first().copied().unwrap_or(0);
            if counts.iter().any(|&count| count != self.left_in_batch) {
                return Err(ParquetError::General("its columns differ in length".to_owned()));
            } else if self.left_in_batch > 0 || self.next_group == self.metadata.num_row_groups() {
                return Ok(());
            }
            self.open_group()?;
        }
    }

    fn fill(&mut self, record: &mut Record) -> Result<bool, ReadError> {
        if self.left_in_batch == 0 {
            guarded(|| self.refill())?;
            self.progress.report("reading rows", self.row, self.metadata.file_metadata().num_rows() as u64)?;
            if self.left_in_batch == 0 {
                return Ok(false);
            }
        }
        self.left_in_batch -= 1;
        for column in &mut self.columns {
            self.cell.clear();
            column.write_next(&mut self.cell, MAX_ROW_BYTES);
            record.push(&self.cell);
            if record.text_len() > MAX_ROW_BYTES {
                return Err(ReadError::too_large(format!(
                    "the row is longer than the limit of {} MiB",
                    MAX_ROW_BYTES >> 20
                )));
            }
        }
        self.text.spend((record.text_len() + record.len()) as u64).map_err(ReadError::content)?;
        Ok(true)
    }
}

impl record::Rows for Rows<'_> {
    fn next(&mut self, record: &mut Record) -> Result<bool, ReadError> {
        loop {
            record.clear();
            record.line = self.row.max(1);
            self.row += 1;
            if self.row == 1 {
                self.leaves.iter().for_each(|leaf| record.push(&leaf.1));
                return Ok(true);
            }
            match self.fill(record) {
                Err(_) if self.pages.is_spent() || self.text.is_spent() => {
                    return Err(expands_too_far(self.pages.limit));
                }
                Ok(true) if record.is_blank() => {}
                outcome => return outcome,
            }
        }
    }
}
