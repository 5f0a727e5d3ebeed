//! A row for each person and a column for each place, whose cells name items, as ranked-choice ballots arrive.

use super::respondents::{self, Voters};
use super::sheet::{Candidate, Evidence, Sheet, Started, each_row};
use crate::formats::Format;
use crate::formats::collector::Collector;
use crate::formats::names::places::{self, NamedPlace};
use crate::formats::numbers::approximate;
use crate::formats::table::columns::Columns;

const CONDITION: &str = "the cells are items, from the first place on";

/// The columns that are named for the places of one contest, from the first on.
pub struct Contest {
    pub places: Vec<usize>,
    name: String,
    is_sure: bool,
}

pub fn contests(columns: &Columns) -> Vec<Contest> {
    let mut named: Vec<(NamedPlace, usize)> =
        columns.free().filter_map(|column| Some((places::in_name(columns.header.cell(column))?, column))).collect();
    let contest = |own: &[(NamedPlace, usize)]| {
        (own.len() > 1 && own.iter().zip(1..).all(|(found, place)| found.0.place == place)).then(|| Contest {
            places: own.iter().map(|found| found.1).collect(),
            name: own[0].0.contest.clone(),
            is_sure: own[0].0.is_sure,
        })
    };
    named.sort_by_key(|found| found.0.place);
    if let Some(only) = contest(&named) {
        return vec![only];
    }
    named.sort_by(|a, b| a.0.contest.cmp(&b.0.contest));
    let mut contests: Vec<Contest> = named.chunk_by(|a, b| a.0.contest == b.0.contest).filter_map(contest).collect();
    contests.sort_by_key(|contest| contest.places[0]);
    contests
}

pub fn weigh(sheet: Sheet) -> Vec<Candidate> {
    let numbers = sheet.numbers();
    let candidate = |contest: Contest| {
        let is_name = |cell: &str| {
            let is_answer = approximate(cell).is_some_and(|number| number < 1000.0) || places::in_cell(cell).is_some();
            !numbers.is_missing_word(cell) && !is_answer
        };
        let has_names = sheet.table.column(contest.places[0]).any(is_name);
        let evidence = if has_names || contest.is_sure { Evidence::Names } else { Evidence::Possible };
        let begin = move |collector: &mut Collector| start(sheet, Some(contest.places), collector);
        Candidate::new(evidence, Format::Choices, CONDITION, begin).for_question(Some(contest.name))
    };
    let mut candidates: Vec<Candidate> = contests(sheet.columns).into_iter().map(candidate).collect();
    let last = sheet.columns.width.saturating_sub(1);
    if candidates.is_empty() && (sheet.is_asked(Format::Choices) || (last > 1 && sheet.share_names([last - 1, last]))) {
        let begin = move |collector: &mut Collector| start(sheet, None, collector);
        candidates.push(Candidate::new(Evidence::Possible, Format::Choices, CONDITION, begin));
    }
    candidates
}

/// With no `places`, they are all the columns that hold answers, from left to right.
fn start(sheet: Sheet, places: Option<Vec<usize>>, collector: &mut Collector) -> Started {
    let mut columns = sheet.columns.clone();
    places.iter().flatten().for_each(|&column| columns.ignore(column));
    respondents::assign(sheet, &mut columns)?;
    let places = places.unwrap_or_else(|| {
        // A first column whose values never turn up again says who voted, or where.
        let mut free: Vec<usize> = columns.free().collect();
        if free.len() > 2
            && sheet.share_names([free[1], free[2]])
            && !free[1..].iter().any(|&other| sheet.share_names([free[0], other]))
        {
            free.remove(0);
        }
        free
    });
    places.iter().for_each(|&column| columns.ignore(column));
    let layout = "a row for each person and a column for each place";
    sheet.describe(layout, &columns, Some(format!("the places {}", columns.names(&places))), collector);
    let voters = Voters::new(sheet, &columns);
    let numbers = sheet.numbers();
    each_row(move |record, collector| {
        let mut groups = Vec::new();
        for cell in places.iter().map(|&column| record.cell(column)) {
            if numbers.is_missing_word(cell)
                || approximate(cell).is_some_and(|value| numbers.unless_missing(value).is_none())
            {
                collector.report.skipped.missing += 1;
            } else if places::is_mark(cell) {
                collector.report.skipped.void_places += 1;
            } else {
                groups.push(vec![cell]);
            }
        }
        voters.add(record, groups, collector)
    })
}
