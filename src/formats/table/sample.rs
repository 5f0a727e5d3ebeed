//! The first rows of a table, from which its layout is worked out.

use hashbrown::HashSet;

use super::delimited::HEADER_ROWS;
use super::record::{Record, Rows, usual_width};
use crate::formats::collector::Collector;
use crate::formats::error::quoted;
use crate::formats::numbers::is_not_available;
use crate::formats::report::counted;
use crate::formats::times::{needs_order, shown_order};
use crate::formats::{DateOrder, ReadError, ReadOptions};

const SAMPLE_ROWS: usize = 1000;
const SAMPLE_BYTES: usize = 1 << 20;
/// A log that starts on the 1st shows the order of day and month only on the 13th.
const AHEAD_BYTES: usize = 64 << 20;

#[derive(Default)]
pub struct Table {
    pub sample: Vec<Record>,
    /// The rows after the sample that were read to find the order of its dates.
    pub ahead: Vec<Record>,
    pub dates: Option<DateOrder>,
    /// What kind of file holds the table, for the report.
    pub medium: String,
    /// Cells are separated by commas, so an unquoted decimal comma adds one.
    pub splits_at_commas: bool,
    /// The first row is certainly the header.
    pub has_names: bool,
    /// A column whose dates have not yet shown their order.
    undecided: Option<usize>,
    bytes: usize,
    widest: usize,
}

impl Table {
    pub fn new(medium: String, options: &ReadOptions) -> Self {
        Self { medium, dates: options.dates, ..Self::default() }
    }

    pub fn filled(mut self, rows: &mut dyn Rows) -> Result<Self, ReadError> {
        let mut record = Record::default();
        while rows.next(&mut record)? && self.push(&record) {}
        if self.sample.is_empty() { Err(ReadError::content("the file is empty")) } else { Ok(self) }
    }

    /// Keeps a row, and returns whether more are wanted.
    pub fn push(&mut self, record: &Record) -> bool {
        if let Some(column) = self.undecided {
            self.ahead.push(record.clone());
            self.bytes += record.size();
            self.dates = shown_order(record.cell(column));
            return self.dates.is_none() && self.bytes < AHEAD_BYTES;
        }
        // A short row under a wide header costs as much to inspect as a full one.
        self.widest = self.widest.max(record.len());
        self.bytes += record.text_len() + self.widest;
        self.sample.push(record.clone());
        if self.sample.len() < SAMPLE_ROWS && (self.bytes < SAMPLE_BYTES || self.sample.len() < 8) {
            return true;
        }
        let is_undecided = |&column: &usize| {
            self.column(column).rev().take(100).any(needs_order)
                && self.column(column).all(|cell| shown_order(cell).is_none())
        };
        self.undecided = if self.dates.is_none() { (0..record.len().min(100)).find(is_undecided) } else { None };
        self.undecided.is_some()
    }

    /// The rows among which a header is looked for.
    pub fn top(&self) -> &[Record] {
        &self.sample[..self.sample.len().min(HEADER_ROWS)]
    }

    pub fn column(&self, column: usize) -> impl DoubleEndedIterator<Item = &str> + Clone {
        self.sample.iter().map(move |row| row.cell(column))
    }

    /// The cells of a column that say something.
    pub fn values(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.column(column).filter(|cell| !is_not_available(cell))
    }

    pub fn distinct(&self, column: usize) -> usize {
        self.values(column).collect::<HashSet<_>>().len()
    }

    /// Whether more than half of a column's values pass `test`.
    pub fn mostly(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        self.values(column).filter(|cell| test(cell)).count() * 2 > self.values(column).count()
    }

    /// Drops the rows above `start`, and takes that one out as the header if it is one.
    pub fn start_at(&mut self, start: usize, is_header: bool, collector: &mut Collector) -> (Record, usize) {
        if start > 0 {
            let first = quoted(self.sample[0].filled().next().unwrap_or(""));
            collector.note(format!("passed over {} above the table, starting with {first}", counted(start, "row")));
        }
        self.sample.drain(..start);
        if !is_header {
            return (Record::default(), usual_width(&self.sample));
        }
        let mut header = self.sample.remove(0);
        if self.has_unnamed_row_names(&header) {
            header = header.with_cells(std::iter::once("").chain(header.cells()));
        }
        let width = header.len();
        (header, width)
    }

    /// R's `write.table` starts each row with its name, and leaves that column out of the header.
    fn has_unnamed_row_names(&self, header: &Record) -> bool {
        !self.splits_at_commas
            && self.sample.len() > 1
            && self.sample.iter().all(|row| row.len() == header.len() + 1)
            && self.column(0).collect::<HashSet<_>>().len() == self.sample.len()
            && self.column(header.len()).any(|cell| !cell.is_empty())
    }

    /// Gives every row of data to `add`. Joined files repeat their `headers`, which are passed over.
    pub fn each_row(
        &self,
        rest: &mut dyn Rows,
        headers: &[Record],
        collector: &mut Collector,
        mut add: impl FnMut(&Record, &mut Collector) -> Result<(), ReadError>,
    ) -> Result<(), ReadError> {
        let mut visit = |record: &Record| {
            if headers.iter().any(|header| record.has_cells_of(header)) {
                return Ok(());
            }
            let outcome = add(record, collector);
            collector.settle(record.line, outcome)
        };
        self.sample.iter().chain(&self.ahead).try_for_each(&mut visit)?;
        let mut record = Record::default();
        while rest.next(&mut record)? {
            visit(&record)?;
        }
        Ok(())
    }
}
