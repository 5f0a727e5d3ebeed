//! Tables, from delimited text or a workbook: where the header is, and whether the layout is long or wide.

mod choices;
pub mod columns;
pub mod delimited;
mod header;
mod long;
pub mod record;
mod split;
mod wide;
pub mod workbook;

use super::collector::Collector;
use super::error::quoted;
use super::names::Role;
use super::report::counted;

use super::{Format, ReadError, ReadOptions};
use columns::{Columns, Request, Schema};
use delimited::HEADER_ROWS;
use record::{Record, Rows, usual_width};

const RATINGS: Schema = Schema {
    flag: "--columns",
    roles: &[Role::User, Role::Item, Role::Rating, Role::Rank, Role::Time],
    usual: &[Role::User, Role::Item, Role::Rating, Role::Time],
};

/// A table whose first rows have been read, to work out its layout.
pub struct Table<'r> {
    /// Those of the first rows that hold data.
    pub sample: Vec<Record>,
    rest: &'r mut dyn Rows,
    /// What kind of file holds the table, for the report.
    pub medium: String,
    /// Cells are separated by commas, so an unquoted decimal comma adds one.
    pub splits_at_commas: bool,
}

impl<'r> Table<'r> {
    pub fn new(rows: &'r mut dyn Rows, medium: String, splits_at_commas: bool) -> Result<Self, ReadError> {
        let sample = rows.sample()?;
        if sample.is_empty() {
            return Err(ReadError::content("the file is empty"));
        }
        Ok(Self { sample, rest: rows, medium, splits_at_commas })
    }

    /// The rows among which a header is looked for.
    pub fn top(&self) -> &[Record] {
        &self.sample[..self.sample.len().min(HEADER_ROWS)]
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.sample.iter().map(move |row| row.cell(column))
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
        let names: hashbrown::HashSet<&str> = self.column(0).collect();
        !self.splits_at_commas
            && self.sample.len() > 1
            && names.len() == self.sample.len()
            && self.sample.iter().all(|row| row.len() == header.len() + 1)
            && self.column(header.len()).any(|cell| !cell.is_empty())
    }

    /// Gives every row of data to `add`. Joined files repeat their header, which is passed over.
    pub fn each_row(
        self,
        header: &Record,
        collector: &mut Collector,
        mut add: impl FnMut(&Record, &mut Collector) -> Result<(), ReadError>,
    ) -> Result<(), ReadError> {
        let mut visit = |record: &Record| {
            if record.has_cells_of(header) {
                return Ok(());
            }
            let outcome = add(record, collector);
            collector.settle(record.line, outcome)
        };
        self.sample.iter().try_for_each(&mut visit)?;
        let mut record = Record::default();
        while self.rest.next(&mut record)? {
            visit(&record)?;
        }
        Ok(())
    }
}

pub fn read(mut table: Table, options: &ReadOptions, collector: &mut Collector) -> Result<(), ReadError> {
    let request = Request::parse(options.columns.as_deref(), &RATINGS, table.top())?;
    let start = header::find(&table, &request);
    let (header, width) = table.start_at(start.row, options.header.unwrap_or(start.is_header), collector);
    let columns = Columns::new(header, width, &request, &RATINGS)?;
    if table.sample.is_empty() {
        return Err(columns.complaint("there is a header, but no row of data under it"));
    }
    match options.format {
        Some(Format::Long) => long::read(table, columns, options, collector),
        Some(Format::Choices) => choices::read(table, columns, options, collector),
        None if is_long(&table, &columns) => long::read(table, columns, options, collector),
        None if choices::are_choices(&table, &columns, options)? => choices::read(table, columns, options, collector),
        _ => wide::read(table, columns, options, collector),
    }
}

fn is_long(table: &Table, columns: &Columns) -> bool {
    let is_requested = [Role::Item, Role::Rating, Role::Rank].into_iter().any(|role| columns.get(role).is_some());
    let is_named = |role| !columns.candidates(role).is_empty();
    match (is_named(Role::Item), is_named(Role::Rating) || is_named(Role::Rank)) {
        _ if is_requested || !columns.has_header() => true,
        (true, true) => true,
        (false, false) => false,
        // In a wide sheet an item may be called "Film" or "Points", but then many columns hold ratings.
        _ => wide::rating_columns(table, columns) <= 4,
    }
}
