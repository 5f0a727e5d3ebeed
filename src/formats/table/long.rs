//! A row for each rating.

use hashbrown::HashSet;

use super::Table;
use super::columns::Columns;
use crate::formats::collector::Collector;
use crate::formats::error::listed;
use crate::formats::names::{Role, has_word, normalised};
use crate::formats::numbers::{Numbers, approximate};
use crate::formats::times::{Times, is_time};
use crate::formats::{ReadError, ReadOptions};
use crate::ranking::notation;

const EXAMPLE: &str = "--columns user=1,item=2,rating=3";

pub fn read(
    table: Table,
    mut columns: Columns,
    options: &ReadOptions,
    collector: &mut Collector,
) -> Result<(), ReadError> {
    let is_dictated = options.format.is_some() || columns.reach() > 0;
    assign_by_name(&mut columns)?;
    if let Some(column) =
        columns.get(Role::Rank).filter(|&column| holds_notation(&table, column) && columns.get(Role::Item).is_none())
    {
        return read_rankings(table, &columns, column, collector);
    }
    if !columns.has_header() {
        assign_by_position(&table, &mut columns, is_dictated, collector)?;
    }
    assign_the_one_left(&mut columns, collector);
    let (rating, time) = (columns.get(Role::Rating), columns.get(Role::Time));
    let (Some(user), Some(item), Some(value)) =
        (columns.get(Role::User), columns.get(Role::Item), rating.or(columns.get(Role::Rank)))
    else {
        return Err(what_is_lacking(&columns));
    };
    describe(&table, &columns, "a row for each rating", collector);
    if rating.is_none() {
        collector.note("a lower rank is better");
    }
    let numbers = Numbers::new(options, table.column(value));
    let times = time.map(|column| (column, Times::new(options, table.column(column))));
    let reach = columns.reach();
    table.each_row(&columns.header, collector, |record, collector| {
        record.require_width(reach, columns.width)?;
        let value = numbers.read(record.cell(value))?.map(|value| if rating.is_some() { value } else { -value });
        let time =
            times.as_ref().and_then(|(column, times)| times.read(record.cell(*column), &mut collector.unreadable_time));
        collector.rate([record.cell(user), record.cell(item)], value, rating.is_some(), time)
    })
}

fn describe(table: &Table, columns: &Columns, layout: &str, collector: &mut Collector) {
    collector.report.format = format!("{}, {layout}", table.medium);
    let mut summary = columns.summary().join(", ");
    if columns.free().next().is_some() {
        summary += &format!("; ignored {}", listed(columns.free().map(|column| columns.name(column))));
    }
    collector.report.columns = Some(summary);
}

fn assign_by_name(columns: &mut Columns) -> Result<(), ReadError> {
    columns.assign_by_name(Role::User)?;
    columns.assign_by_name(Role::Item)?;
    if columns.get(Role::Rating).or(columns.get(Role::Rank)).is_none() {
        columns.assign_by_name(Role::Rating)?;
        columns.assign_by_name(Role::Rank)?;
    }
    if let Some((rating, rank)) = columns.get(Role::Rating).zip(columns.get(Role::Rank)) {
        let (rating, rank) = (columns.name(rating), columns.name(rank));
        return Err(columns.complaint(format!(
            "there is both a rating and a rank; choose --columns rating={rating} or --columns rank={rank}"
        )));
    }
    if let (None, Some(&column)) = (columns.get(Role::Time), columns.candidates(Role::Time).first()) {
        columns.assign(Role::Time, column);
    }
    Ok(())
}

fn assign_by_position(
    table: &Table,
    columns: &mut Columns,
    is_dictated: bool,
    collector: &mut Collector,
) -> Result<(), ReadError> {
    let mostly = |column, test: fn(&str) -> bool| {
        table.column(column).filter(|cell| test(cell)).count() * 2 > table.sample.len()
    };
    let mut assumed = Vec::new();
    for role in [Role::User, Role::Item, Role::Rating, Role::Time] {
        let is_settled = columns.get(role).is_some() || (role == Role::Rating && columns.get(Role::Rank).is_some());
        let next = columns.free().next();
        if let Some(column) = next.filter(|&column| {
            !is_settled && (role == Role::User || role == Role::Item || mostly(column, is_time) == (role == Role::Time))
        }) {
            columns.assign(role, column);
            assumed.push(role.name());
        }
    }
    if !assumed.is_empty() {
        collector.note(format!("there is no header, so the columns were taken as {}", assumed.join(", ")));
    }
    if is_dictated {
        return Ok(());
    }
    let distinct = |column| table.column(column).collect::<HashSet<_>>().len();
    let is_number: fn(&str) -> bool = |cell| approximate(cell).is_some();
    let has_more_numbers = columns.free().any(|column| mostly(column, is_number));
    if columns.get(Role::Rating).is_some() && has_more_numbers && columns.get(Role::Time).is_none() {
        return Err(ReadError::content(format!(
            "there is no header to say what the {} columns are; say {EXAMPLE}, or --format wide if each is an item, \
             with --header true if the first row names them",
            columns.width
        )));
    }
    let cells: HashSet<&str> = table.sample.iter().flat_map(|row| row.cells()).collect();
    let is_ordering = |row: &super::Record| row.cells().collect::<HashSet<_>>() == cells;
    if cells.len() >= 3 && distinct(0) > 1 && table.sample.iter().all(is_ordering) {
        return Err(ReadError::content(format!(
            "every row has the same values in some order; say --format rankings if they are items with > or | between \
             them, --format wide-ranks if they are ranks, or {EXAMPLE}"
        )));
    }
    if columns.get(Role::Rating).is_some() && mostly(1, is_number) && distinct(1) <= 10 && distinct(2) > 20 {
        collector.warn("column 2 looks more like ratings than column 3; if so, say --columns user=1,rating=2,item=3");
    }
    Ok(())
}

/// With the rating and one id known by name, a single other column can only be the other id.
fn assign_the_one_left(columns: &mut Columns, collector: &mut Collector) {
    let lacking: Vec<Role> = [Role::User, Role::Item].into_iter().filter(|&role| columns.get(role).is_none()).collect();
    let left: Vec<usize> = columns
        .free()
        .filter(|&column| !has_word(" index unnamed row", &normalised(columns.header.cell(column))))
        .collect();
    if let ([role], [column], Some(_)) =
        (&lacking[..], &left[..], columns.get(Role::Rating).or(columns.get(Role::Rank)))
    {
        columns.assign(*role, *column);
        collector.warn(format!(
            "took {} as the {}, since no other column is left",
            listed([columns.name(*column)]),
            role.name()
        ));
    }
}

fn what_is_lacking(columns: &Columns) -> ReadError {
    let names = listed((0..columns.width).map(|column| columns.name(column)));
    columns.complaint(match [Role::User, Role::Item].into_iter().find(|&role| columns.get(role).is_none()) {
        _ if columns.width == 1 => "the rows have one cell each; name the --separator or the --format".to_owned(),
        Some(role) => format!(
            "none of {names} is known as the {}; say which is which, as in {EXAMPLE}, or --format wide if the columns \
             are items. A file of titles goes with --items",
            role.name()
        ),
        None => format!(
            "with only a user and an item there is no order to learn; add a rating or a rank, or name one of {names} \
             with --columns rating=NAME or --columns rank=NAME"
        ),
    })
}

fn holds_notation(table: &Table, column: usize) -> bool {
    table.column(column).any(|cell| cell.contains(['>', '≺', '|']))
}

/// A row for each person, with their whole ranking in one cell.
fn read_rankings(table: Table, columns: &Columns, ranking: usize, collector: &mut Collector) -> Result<(), ReadError> {
    describe(&table, columns, "a ranking in each row", collector);
    table.each_row(&columns.header, collector, |record, collector| {
        record.require_width(columns.reach(), columns.width)?;
        let groups = match record.cell(ranking) {
            "" => Vec::new(),
            text => notation::parse_ranking(text).map_err(ReadError::content)?,
        };
        collector.ranking(columns.get(Role::User).map(|user| record.cell(user)), &groups)
    })
}
