//! What the layouts with a user and an item in each row have in common.

use std::borrow::Cow;
use std::sync::LazyLock;

use hashbrown::HashSet;

use super::sheet::Sheet;
use crate::dataset::Item;
use crate::formats::ReadError;
use crate::formats::collector::Collector;
use crate::formats::error::quoted;
use crate::formats::names::{BY_NAME, Role, has_word, letters};
use crate::formats::numbers::{approximate, is_not_available};
use crate::formats::table::Table;
use crate::formats::table::columns::Columns;
use crate::formats::table::record::Record;
use crate::formats::times::{self, Times};
use crate::ranking::{EventKinds, Time};

/// What logs call their events, beside the kinds that have a weight.
const KINDS: &str = "pv fav clicks carts orders viewitem selectitem pageview productviewed productadded detail visit \
    rate download checkout begincheckout addtowishlist comment open";

pub fn is_known_kind(cell: &str) -> bool {
    static DEFAULTS: LazyLock<EventKinds> = LazyLock::new(EventKinds::default);
    DEFAULTS.knows(cell) || has_word(KINDS, &letters(cell))
}

/// The column that is named for the kind of event, and holds the usual words.
pub fn known_kinds(sheet: Sheet, columns: &Columns) -> Option<usize> {
    let is_known = |&column: &usize| sheet.table.mostly(column, is_known_kind);
    columns.get(Role::Event).or_else(|| columns.candidates(Role::Event).into_iter().find(is_known))
}

pub fn truth(cell: &str) -> Option<bool> {
    let is_one_of = |words: [&str; 6]| words.iter().any(|word| cell.eq_ignore_ascii_case(word));
    is_one_of(["1", "1.0", "true", "yes", "y", "t"])
        .then_some(true)
        .or(is_one_of(["0", "0.0", "false", "no", "n", "f"]).then_some(false))
}

pub fn holds_truths(sheet: Sheet, column: usize) -> bool {
    sheet.table.mostly(column, |cell| truth(cell).is_some())
        && sheet.table.values(column).all(|cell| approximate(cell).is_none() || truth(cell).is_some())
}

/// The column that says whether an item that was shown was taken.
pub fn clicked(sheet: Sheet, columns: &Columns) -> Option<usize> {
    // Beside a rank, a label may as well be a judgment of relevance.
    let is_plain = |column: usize| columns.key(column) != "label" || columns.called("rank ranking").is_none();
    columns.get(Role::Clicked).or_else(|| {
        columns.candidates(Role::Clicked).into_iter().find(|&column| is_plain(column) && holds_truths(sheet, column))
    })
}

/// The columns that could hold the user. A book's author is not its reader.
pub fn users(columns: &Columns) -> Vec<usize> {
    if let Some(column) = columns.get(Role::User) {
        return vec![column];
    }
    let mut others = columns.clone();
    if columns.called("book bookid booktitle isbn isbn13").is_some()
        || columns.likeliest(Role::Item) == columns.called("title")
    {
        columns.called("author authorname").into_iter().for_each(|column| others.ignore(column));
    }
    others.candidates(Role::User)
}

/// Gives the user's role to the authors after all if several share an item, as the authors of reviews do.
pub fn assign_reviewers(table: &Table, columns: &mut Columns) {
    let Some(author) = columns.called("author authorname") else { return };
    if !users(columns).is_empty() {
        return;
    }
    let Some(item) = columns.likeliest(Role::Item) else { return };
    let pairs: HashSet<_> = table.column(item).zip(table.column(author)).collect();
    if table.distinct(item) * 10 < pairs.len() * 9 {
        columns.offer(Role::User, Some(author));
    }
}

/// Whether some column is the user by more than a name that other things have too.
pub fn has_sure_user(columns: &Columns) -> bool {
    columns.has(Role::User) || users(columns).iter().any(|&column| Role::User.fit(columns.key(column)) < Some(BY_NAME))
}

pub fn assign_user(columns: &mut Columns) -> Result<(), ReadError> {
    match users(columns)[..] {
        // A shop's `Name` is that of the order.
        [one, other] if [one, other].iter().any(|&column| columns.key(column) == "name") => {
            columns.offer(Role::User, columns.called("email emailaddress"))
        }
        [_, _, ..] => return Err(columns.tie(Role::User, &users(columns))),
        ref found => columns.offer(Role::User, found.first().copied()),
    }
    Ok(())
}

/// The user of a task, who may have a plain `id`, or Sawtooth's.
pub fn assign_respondent(columns: &mut Columns) {
    columns.offer(Role::User, users(columns).first().copied().or(columns.called("id sysrespnum respnum")));
}

/// With the value and one id known by name, a single other column can only be the other id.
pub fn the_one_left(columns: &Columns) -> Option<(Role, usize)> {
    let lacking: Vec<Role> = [Role::User, Role::Item].into_iter().filter(|&role| !columns.has(role)).collect();
    let left: Vec<usize> =
        columns.free().filter(|&column| !has_word(" index unnamed unnamed0 row", columns.key(column))).collect();
    match (&lacking[..], &left[..]) {
        (&[role], &[column]) if !has_word("author genre genres tags year", columns.key(column)) => Some((role, column)),
        _ => None,
    }
}

pub fn assign_the_one_left(columns: &mut Columns, collector: &mut Collector) {
    if let Some((role, column)) = the_one_left(columns) {
        columns.assign(role, column);
        collector.warn(format!(
            "took {} as the {}, since no other column is left",
            quoted(&columns.name(column)),
            role.name()
        ));
    }
}

/// The one user of a file that has no column for users.
#[derive(Clone)]
pub struct Owner {
    pub id: String,
    /// A column, such as the year, without which the names of items would clash.
    pub qualifier: Option<usize>,
    /// A rating of 0 means none.
    pub skips_zeros: bool,
}

/// Where a row's user and item are.
pub struct Ids {
    user: usize,
    item: usize,
    owner: Option<Owner>,
    title: Option<usize>,
    titles: Titles,
}

impl Ids {
    pub fn new(columns: &Columns, owner: Option<Owner>) -> Result<Self, ReadError> {
        let lacks = |role: Role| {
            let names = columns.names(&(0..columns.width).collect::<Vec<_>>());
            let role = role.name();
            columns.complaint(format!("none of {names} is known as the {role}; name it with --columns {role}=NAME"))
        };
        let user = columns.get(Role::User).or(owner.as_ref().map(|_| 0)).ok_or_else(|| lacks(Role::User))?;
        let item = columns.get(Role::Item).ok_or_else(|| lacks(Role::Item))?;
        Ok(Self { user, item, owner, title: columns.get(Role::Title), titles: Titles::default() })
    }

    #[inline]
    pub fn of<'a>(&'a self, record: &'a Record) -> (&'a str, Cow<'a, str>) {
        let item = record.cell(self.item);
        let Some(owner) = &self.owner else { return (record.cell(self.user), item.into()) };
        match record.cell_in(owner.qualifier).filter(|qualifier| !qualifier.is_empty() && !item.is_empty()) {
            Some(qualifier) => (&owner.id, format!("{item} ({})", qualifier.trim_end_matches(".0")).into()),
            None => (&owner.id, item.into()),
        }
    }

    /// Gives the row's item its title, if the table has them.
    #[inline]
    pub fn describe(&mut self, record: &Record, item: u32, collector: &mut Collector) -> Result<(), ReadError> {
        record
            .cell_in(self.title)
            .map_or(Ok(()), |title| self.titles.give(item, record.cell(self.item), title, collector))
    }
}

/// Which items have had their title from a row, of which the first counts.
#[derive(Default)]
pub struct Titles(Vec<bool>);

impl Titles {
    pub fn give(&mut self, item: u32, id: &str, title: &str, collector: &mut Collector) -> Result<(), ReadError> {
        self.0.resize(self.0.len().max(item as usize + 1), false);
        if is_not_available(title) || std::mem::replace(&mut self.0[item as usize], true) {
            return Ok(());
        }
        collector.describe(id, Item { title: Some(title.to_owned()), ..Item::default() })
    }
}

/// The column of times, and that of the time of day if it stands apart.
pub struct TimeColumn {
    column: usize,
    clock: Option<usize>,
    times: Times,
}

impl TimeColumn {
    /// Gives the role to the column whose name suits it best, unless one has it.
    pub fn assign(sheet: Sheet, columns: &mut Columns) -> Option<Self> {
        let is_clock = |&column: &usize| sheet.table.mostly(column, times::is_clock);
        let mut others = columns.clone();
        let clock =
            if columns.has(Role::Time) { None } else { columns.candidates(Role::Time).into_iter().find(is_clock) };
        clock.into_iter().for_each(|column| others.ignore(column));
        columns.offer(Role::Time, others.likeliest(Role::Time));
        let column = columns.get(Role::Time)?;
        let is_bare_date = |cell: &str| times::is_date(cell) && !cell.contains(':');
        let clock = if clock.is_some() && sheet.table.mostly(column, is_bare_date) { clock } else { None };
        clock.into_iter().for_each(|column| columns.ignore(column));
        Some(Self {
            column,
            clock,
            times: Times::of_column(columns.key(column), sheet.table.column(column), sheet.table.dates),
        })
    }

    #[inline]
    pub fn read(&mut self, record: &Record, collector: &mut Collector) -> Result<Option<Time>, ReadError> {
        let cell = record.cell(self.column);
        match record.cell_in(self.clock).filter(|clock| !is_not_available(clock) && !is_not_available(cell)) {
            Some(clock) => self.times.read(&format!("{cell} {clock}"), collector),
            None => self.times.read(cell, collector),
        }
    }

    /// For a rating or a rank, which stands without its time.
    #[inline]
    pub fn read_or_warn(&mut self, record: &Record, collector: &mut Collector) -> Option<Time> {
        if let Some(time) = self.times.read_usual(record.cell(self.column))
            && self.clock.is_none()
        {
            return Some(time);
        }
        self.read(record, collector).unwrap_or_else(|error| collector.lose_time(error.at(record.line)))
    }
}
