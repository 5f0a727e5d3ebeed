//! What the layouts with a whole answer in each row have in common: who gave it, and how many people did.

use super::sheet::Sheet;
use crate::formats::ReadError;
use crate::formats::ballots::{Ballot, Kind};
use crate::formats::collector::{Collector, require_id};
use crate::formats::names::{BY_NAME, Role, forms};
use crate::formats::numbers::{Numbers, approximate};
use crate::formats::table::columns::Columns;
use crate::formats::table::record::Record;
use crate::formats::times::is_date;

pub const COUNTS: &str = "count counts ballots voters votes numvotes numballots numberofvotes numberofvoters \
    numberofballots frequency freq n weight";

/// Whether every row has a value of its own in a column.
pub fn tells_rows_apart(sheet: Sheet, column: usize) -> bool {
    let table = sheet.table;
    table.distinct(column) == table.sample.len()
        && !table.values(column).any(|cell| cell.eq_ignore_ascii_case("anonymous"))
}

/// Whether a column with a user's name can serve. Forms have such columns whether or not they were asked for.
pub fn can_be_user(sheet: Sheet, column: usize, is_form: bool) -> bool {
    let fit = Role::User.fit(sheet.columns.key(column));
    fit.is_some_and(|fit| (fit < BY_NAME || (fit == BY_NAME && !is_form)) || tells_rows_apart(sheet, column))
}

pub fn is_form(columns: &Columns) -> bool {
    forms::is_export(columns.header.cells())
}

/// Gives the roles of the user and the count, and takes out the columns that hold no answers.
pub fn assign(sheet: Sheet, columns: &mut Columns) -> Result<(), ReadError> {
    assign_count(sheet, columns, COUNTS);
    let is_form = is_form(columns);
    let mut usable = columns.clone();
    let has_people = columns.get(Role::Count).is_none_or(|count| sheet.table.values(count).all(|cell| cell == "1"));
    columns
        .free()
        .filter(|&column| !has_people || !can_be_user(sheet, column, is_form))
        .for_each(|column| usable.ignore(column));
    // An address and a name are those of one person.
    usable.offer(
        Role::User,
        usable.likeliest(Role::User).filter(|&column| Role::User.fit(usable.key(column)) >= Some(BY_NAME)),
    );
    usable.assign_by_name(Role::User)?;
    let numbered = columns.called("id").filter(|&column| has_people && (column == 0 || is_form));
    columns.offer(Role::User, usable.get(Role::User).or(numbered));
    let is_label = |&column: &usize| {
        (is_form && forms::is_housekeeping(columns.header.cell(column)))
            || [Role::Time, Role::User].iter().any(|role| role.fit(columns.key(column)).is_some())
            || sheet.table.mostly(column, is_date)
    };
    let others: Vec<usize> = columns.free().filter(is_label).collect();
    others.into_iter().for_each(|column| columns.ignore(column));
    Ok(())
}

/// A survey's weights are fractions, and multiply nothing.
pub fn assign_count(sheet: Sheet, columns: &mut Columns, names: &str) {
    let is_whole = |cell: &str| approximate(cell).is_some_and(|number| number.fract() == 0.0);
    columns.offer(Role::Count, columns.called(names).filter(|&column| sheet.table.mostly(column, is_whole)));
}

pub fn whole(count: f64) -> Result<u64, ReadError> {
    if count >= 0.0 && count.fract() == 0.0 {
        return Ok(count as u64);
    }
    Err(ReadError::content(format!("a count must be a whole number, and not below 0, but this is {count}")))
}

/// How many people a row stands for.
pub fn count(record: &Record, column: Option<usize>, numbers: &Numbers) -> Result<u64, ReadError> {
    let Some(cell) = record.cell_in(column) else { return Ok(1) };
    whole(numbers.read(cell)?.ok_or_else(|| ReadError::content("the row has no count"))?)
}

/// Adds each row's ranking for its user, or for as many people as it counts.
pub struct Voters {
    user: Option<usize>,
    count: Option<usize>,
    numbers: Numbers,
    width: usize,
    /// The rows are in the order of their answers, and a later one replaces an earlier.
    is_form: bool,
}

impl Voters {
    pub fn new(sheet: Sheet, columns: &Columns) -> Self {
        let count = columns.get(Role::Count);
        let numbers = Numbers::new(sheet.options, count.into_iter().flat_map(|column| sheet.table.column(column)));
        let is_form = is_form(columns) || columns.key(0) == "timestamp";
        Self { user: columns.get(Role::User), count, numbers, width: columns.width, is_form }
    }

    /// `groups` are ties, best first. An item that is there twice keeps the better place.
    pub fn add(&self, record: &Record, mut groups: Vec<Vec<&str>>, collector: &mut Collector) -> Result<(), ReadError> {
        record.require_width(0, self.width)?;
        let mut seen = hashbrown::HashSet::new();
        let marked = groups.iter().map(Vec::len).sum::<usize>();
        groups.iter_mut().for_each(|group| group.retain(|item| seen.insert(*item)));
        groups.retain(|group| !group.is_empty());
        collector.report.skipped.void_places += marked - seen.len();
        if groups.is_empty() {
            return Ok(());
        }
        self.cast(record, collector, |collector| collector.values(&groups))
    }

    /// The row's user. A form's respondent need not give a name.
    pub fn user<'r>(&self, record: &'r Record) -> Option<&'r str> {
        record.cell_in(self.user).filter(|user| !(self.is_form && user.is_empty()))
    }

    /// `values` gives the row's ranking, once the rest of it has been checked.
    pub fn cast(
        &self,
        record: &Record,
        collector: &mut Collector,
        values: impl FnOnce(&mut Collector) -> Result<Vec<(u32, f64)>, ReadError>,
    ) -> Result<(), ReadError> {
        let voters = count(record, self.count, &self.numbers)?;
        let user = if voters == 1 { self.user(record) } else { None };
        user.map_or(Ok(()), |user| require_id("user", user))?;
        collector.require_first_ranking(if self.is_form { None } else { user })?;
        let values = values(collector)?;
        match user {
            Some(user) if self.is_form => collector.replace_ranking(user, values),
            Some(_) => collector.person(user, values, false, None),
            None => collector.ballot(Ballot { values, kind: Kind::Ranking, voters }),
        }
    }
}
