//! A row for each person and a column for each place, whose cells name items, as ranked-choice ballots arrive.

use super::Table;
use super::columns::Columns;
use super::record::Record;
use crate::formats::collector::Collector;
use crate::formats::error::{listed, quoted};
use crate::formats::names::{Role, has_word, normalised};
use crate::formats::numbers::{Numbers, approximate};
use crate::formats::{ReadError, ReadOptions};

const NOUNS: [&str; 6] = ["choice", "preference", "pref", "rank", "place", "pick"];
const ORDINALS: [&str; 10] =
    ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"];

/// The place that a column's name stands for, and whether the name says so beyond doubt: "rank1" can be item 1's rank.
fn place(name: &str) -> Option<(usize, bool)> {
    let name = normalised(name);
    let without_noun = NOUNS.iter().find_map(|noun| name.strip_prefix(noun).or(name.strip_suffix(noun)));
    let rest = without_noun.unwrap_or(&name);
    let by_ending = || ["st", "nd", "rd", "th"].iter().find_map(|ending| rest.strip_suffix(ending)?.parse().ok());
    let ordinal = ORDINALS.iter().position(|&word| word == rest).map(|at| at + 1).or_else(by_ending);
    ordinal.map(|place| (place, true)).or_else(|| Some((without_noun?.parse().ok()?, false)))
}

/// Whether a row names the first and the second place, as the header of such a table does.
pub fn has_places(row: &Record) -> bool {
    [1, 2]
        .into_iter()
        .all(|wanted| row.cells().take(100).any(|cell| place(cell).is_some_and(|found| found.0 == wanted)))
}

/// The columns that are named for the places from the first on, in that order, if there are two or more.
fn named_places(columns: &Columns) -> Option<Vec<usize>> {
    let mut places: Vec<_> =
        columns.free().filter_map(|column| Some((place(columns.header.cell(column))?.0, column))).collect();
    places.sort_unstable();
    (places.len() > 1 && places.iter().zip(1..).all(|(found, place)| found.0 == place))
        .then(|| places.into_iter().map(|found| found.1).collect())
}

pub fn are_choices(table: &Table, columns: &Columns, options: &ReadOptions) -> Result<bool, ReadError> {
    let Some(places) = named_places(columns) else { return Ok(false) };
    let numbers = Numbers::new(options, table.sample.iter().flat_map(Record::cells));
    let has_names = table.column(places[0]).any(|cell| !numbers.is_missing_word(cell) && approximate(cell).is_none());
    if has_names || place(columns.header.cell(places[0])).is_some_and(|(_, is_sure)| is_sure) {
        return Ok(true);
    }
    Err(columns.complaint(format!(
        "{} may be places or items; say --format choices if their cells are items' ids, --format wide-ranks if they \
         are ranks, or --format wide if they are ratings",
        listed(places.iter().map(|&column| columns.name(column)))
    )))
}

pub fn read(
    table: Table,
    mut columns: Columns,
    options: &ReadOptions,
    collector: &mut Collector,
) -> Result<(), ReadError> {
    columns.assign_by_name(Role::User)?;
    if columns.get(Role::User).is_none() && columns.is_free(0) && has_word("id", &normalised(columns.header.cell(0))) {
        columns.assign(Role::User, 0);
    }
    let places = named_places(&columns).unwrap_or_else(|| columns.free().collect());
    let (user, mut summary) = (columns.get(Role::User), columns.summary());
    summary.push(format!("the places {}", listed(places.iter().map(|&column| columns.name(column)))));
    collector.report.format = format!("{}, a row for each person and a column for each place", table.medium);
    collector.report.columns = Some(summary.join(", "));

    let numbers = Numbers::new(options, table.sample.iter().flat_map(Record::cells));
    let is_missing = |cell: &str| {
        numbers.is_missing_word(cell) || approximate(cell).is_some_and(|value| numbers.unless_missing(value).is_none())
    };
    table.each_row(&columns.header, collector, |record, collector| {
        record.require_width(0, columns.width)?;
        let items: Vec<&str> = places.iter().map(|&at| record.cell(at)).filter(|cell| !is_missing(cell)).collect();
        let mut seen = hashbrown::HashSet::new();
        if let Some(item) = items.iter().find(|item| !seen.insert(**item)) {
            return Err(ReadError::content(format!("the item {} has two places; keep one", quoted(item))));
        }
        collector.report.skipped.missing += places.len() - items.len();
        let groups: Vec<Vec<String>> = items.into_iter().map(|item| vec![item.to_owned()]).collect();
        if groups.is_empty() { Ok(()) } else { collector.ranking(user.map(|column| record.cell(column)), &groups) }
    })
}
