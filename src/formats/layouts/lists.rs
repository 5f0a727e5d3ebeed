//! A row for each person, with their whole ranking in one cell: in the notation, or as a form lists it.

use hashbrown::HashSet;

use super::entries;
use super::respondents::{self, Voters};
use super::sheet::{Candidate, Evidence, Sheet, Started, each_row};
use crate::formats::collector::Collector;
use crate::formats::names::{Role, forms};
use crate::formats::text::trim;
use crate::formats::{Format, ReadError};
use crate::ranking::notation;

const SEPARATORS: [char; 4] = [';', '\n', '>', ','];
const LAYOUT: &str = "a ranking in each row";

pub fn weigh(sheet: Sheet) -> Vec<Candidate> {
    let given = sheet.columns;
    let holds_notation = |&column: &usize| sheet.table.column(column).any(|cell| cell.contains(['>', '≺', '|']));
    let rank = if given.likeliest(Role::Item).is_none() { given.likeliest(Role::Rank) } else { None };
    if let Some(column) = rank.filter(holds_notation) {
        let begin = move |collector: &mut Collector| start_notation(sheet, column, collector);
        return vec![Candidate::new(Evidence::Complete, Format::Long, "a cell holds a whole ranking", begin)];
    }
    let format = if given.has(Role::Rank) { Format::Long } else { Format::Choices };
    let candidate = |column: usize| {
        let (separator, evidence) =
            SEPARATORS.into_iter().find_map(|separator| Some((separator, weigh_column(sheet, column, separator)?)))?;
        let begin = move |collector: &mut Collector| start_list(sheet, column, separator, collector);
        Some(
            Candidate::new(evidence, format, "its cells list items, best first", begin)
                .for_question(Some(given.name(column))),
        )
    };
    if !given.has_header() {
        return Vec::new();
    }
    let columns = given.get(Role::Rank).map_or_else(|| given.free().take(1000).collect(), |column| vec![column]);
    columns.into_iter().filter_map(candidate).collect()
}

fn split(cell: &str, separator: char) -> impl Iterator<Item = &str> {
    // Some exports write ["Elm","Oak"].
    let list = cell.strip_prefix("[\"").and_then(|rest| rest.strip_suffix("\"]"));
    let items = list.into_iter().flat_map(|list| list.split('"').step_by(2));
    let separated = if list.is_none() { Some(cell.split(separator)) } else { None };
    items.chain(separated.into_iter().flatten()).map(trim).filter(|item| !item.is_empty())
}

/// A ranking question lists the same items in different orders. Ticked boxes give different items in the same order.
fn weigh_column(sheet: Sheet, column: usize, separator: char) -> Option<Evidence> {
    // A decimal comma splits a number in two.
    if !sheet.table.mostly(column, |cell| cell.contains(separator)) || sheet.holds_numbers(column) {
        return None;
    }
    let lists: Vec<Vec<&str>> =
        sheet.table.values(column).take(200).map(|cell| split(cell, separator).take(200).collect()).collect();
    let all: HashSet<&str> = lists.iter().flatten().copied().collect();
    let are_whole = all.len() > if separator == ',' { 2 } else { 1 }
        && lists.iter().filter(|list| list.len() == all.len()).count() * 5 >= lists.len() * 4;
    let steps: HashSet<&[&str]> = lists.iter().flat_map(|list| list.windows(2)).collect();
    let disagree = if are_whole {
        lists.iter().any(|list| *list != lists[0])
    } else {
        steps.iter().any(|step| steps.contains(&[step[1], step[0]][..]))
    };
    let says_so = forms::speaks_of_ranks(sheet.columns.header.cell(column));
    match (are_whole, disagree, says_so) {
        _ if sheet.columns.has(Role::Rank) => Some(Evidence::Complete),
        (true, true, _) | (true, _, true) => Some(Evidence::Names),
        (_, true, true) => Some(Evidence::Shape),
        (_, _, true) => Some(Evidence::Possible),
        _ => None,
    }
}

fn start_list(sheet: Sheet, column: usize, separator: char, collector: &mut Collector) -> Started {
    let mut columns = sheet.columns.clone();
    columns.offer(Role::Rank, Some(column));
    respondents::assign(sheet, &mut columns)?;
    sheet.describe(LAYOUT, &columns, None, collector);
    let voters = Voters::new(sheet, &columns);
    each_row(move |record, collector| {
        voters.add(record, split(record.cell(column), separator).map(|item| vec![item]).collect(), collector)
    })
}

fn start_notation(sheet: Sheet, column: usize, collector: &mut Collector) -> Started {
    let mut columns = sheet.columns.clone();
    columns.offer(Role::Rank, Some(column));
    if entries::has_sure_user(&columns) {
        entries::assign_user(&mut columns)?;
    }
    respondents::assign(sheet, &mut columns)?;
    sheet.describe(LAYOUT, &columns, None, collector);
    let voters = Voters::new(sheet, &columns);
    let user = columns.get(Role::User);
    let reach = columns.reach();
    let width = columns.width;
    each_row(move |record, collector| {
        record.require_width(reach, width)?;
        if record.cell(column).is_empty() {
            return collector.ranking(record.cell_in(user), &[]);
        }
        let groups = notation::parse_ranking(record.cell(column)).map_err(ReadError::content)?;
        voters.add(record, groups.iter().map(|group| group.iter().map(String::as_str).collect()).collect(), collector)
    })
}
