//! Tables, from delimited text or a workbook: where the header is, and whether the layout is long or wide.

pub mod columns;
pub mod delimited;
mod long;
pub mod record;
mod split;
mod wide;
pub mod workbook;

use super::collector::Collector;
use super::error::quoted;
use super::names::{Role, normalised};
use super::numbers::{approximate, is_not_available};
use super::report::counted;
use super::times::is_date;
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
            let named = header.clone();
            header.clear();
            std::iter::once("").chain(named.cells()).for_each(|name| header.push(name));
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
    let (start, is_header) = find_start(&table, &request, options);
    let (header, width) = table.start_at(start, options.header.unwrap_or(is_header), collector);
    let columns = Columns::new(header, width, &request, &RATINGS)?;
    if table.sample.is_empty() {
        return Err(columns.complaint("there is a header, but no row of data under it"));
    }
    let is_long = match options.format {
        Some(format) => format == Format::Long,
        None => {
            let is_named = |role| request.has(role) || !columns.candidates(role).is_empty();
            let has_value = is_named(Role::Rating) || is_named(Role::Rank);
            // In a wide sheet an item may be called "Film" or "Points", but then most columns hold ratings.
            let is_narrow = wide::rating_columns(&table, &columns) <= 4;
            let is_requested = [Role::Item, Role::Rating, Role::Rank].into_iter().any(|role| request.has(role));
            is_requested
                || !columns.has_header()
                || (is_named(Role::Item) && has_value)
                || (is_narrow && (has_value || is_named(Role::Item)))
        }
    };
    if is_long {
        long::read(table, columns, options, collector)
    } else {
        wide::read(table, columns, options, collector)
    }
}

/// The first row of the table proper, below any title, and whether it is a header.
fn find_start(table: &Table, request: &Request, options: &ReadOptions) -> (usize, bool) {
    let (top, width) = (table.top(), usual_width(&table.sample));
    let roles_in = |row: &Record| {
        let names: Vec<String> = row.cells().map(normalised).collect();
        RATINGS.roles.iter().filter(|role| names.iter().any(|name| role.fit(name).is_some())).count()
    };
    let is_value = |cell: &str| approximate(cell).is_some() || is_date(cell);
    let is_text = |cell: &str| !is_value(cell) && !is_not_available(cell);
    let is_full = |row: &Record| row.len() >= width && row.filled().count() >= 2;
    // Nothing below a row of data can be the header, or that data would be dropped.
    let is_data = |row: &Record| {
        is_full(row) && row.filled().count() >= 3 && row.cells().skip(1).any(|cell| approximate(cell).is_some())
    };
    let above_data = &top[..top.iter().position(is_data).map_or(top.len(), |first| first + 1)];
    let is_known =
        |row: &Record| request.is_named_in(row) || (roles_in(row) >= 2 && !is_data(row) && row.len() + 1 >= width);
    if let Some(start) = above_data.iter().rposition(is_known).filter(|_| options.header != Some(false)) {
        return (start, true);
    }
    let most_filled = top.iter().map(|row| row.filled().count()).max().unwrap_or(0);
    let is_title = |row: &Record| {
        let is_short = row.len() < width && (table.splits_at_commas || row.len() + 1 < width);
        let is_sparse = row.filled().count() < 2
            || (row.filled().count() == 2 && row.used_len() < most_filled && row.used_len() == 2);
        (is_short || is_sparse)
            && row.filled().next().is_some_and(is_text)
            && !row.cells().skip(1).any(|cell| cell.len() < 4 && is_value(cell))
    };
    let start = top.iter().position(|row| !is_title(row)).unwrap_or(0);
    let (first, below) = (&table.sample[start], &table.sample[start + 1..]);
    let holds_values = |column: usize| below.iter().filter(|row| is_value(row.cell(column))).count() * 2 > below.len();
    let names_values = (0..first.len()).any(|column| is_text(first.cell(column)) && holds_values(column));
    let corner = normalised(first.cell(0));
    // A pivot table has numbers for names, under a corner that is blank or names the users.
    let has_corner =
        first.len() > 2 && (first.cell(0).is_empty() || corner == "id" || Role::User.fit(&corner).is_some());
    let is_all_text = first.filled().all(is_text) && below.iter().any(|row| row.cells().any(is_value));
    (start, has_corner || is_all_text || (names_values && !first.cells().skip(1).any(is_value)))
}
