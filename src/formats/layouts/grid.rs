//! Ballots with a column for each candidate in each place, and a 1 for each mark.

use super::entries::truth;
use super::respondents::{self, Voters};
use super::sheet::{Candidate, Evidence, Sheet, Started, each_row};
use crate::formats::Format;
use crate::formats::collector::Collector;
use crate::formats::names::forms;

#[derive(Clone)]
struct Oval {
    column: usize,
    contest: String,
    candidate: String,
    place: u8,
}

/// Dominion writes `Mayor [Ann(2)]`, once its header's rows are joined, and Clear Ballot `Choice_1_1:Mayor:2:…:Ann:…`.
fn oval(column: usize, name: &str) -> Option<Oval> {
    let (contest, candidate, place) = match name.split(':').take(7).collect::<Vec<_>>()[..] {
        [code, contest, place, _, candidate, _] if code.starts_with("Choice_") => (contest, candidate, place),
        _ => {
            let (contest, choice) = forms::heading(name).map_or(("", name), |heading| (heading.question, heading.item));
            let (candidate, place) = choice.strip_suffix(')')?.rsplit_once('(')?;
            (contest, candidate, place)
        }
    };
    Some(Oval {
        column,
        contest: contest.to_owned(),
        candidate: candidate.trim().to_owned(),
        place: place.parse().ok()?,
    })
}

pub fn weigh(sheet: Sheet) -> Vec<Candidate> {
    let columns = sheet.columns;
    let ovals: Vec<Oval> = columns.free().filter_map(|column| oval(column, columns.header.cell(column))).collect();
    let is_grid = |ovals: &&[Oval]| {
        ovals.iter().skip(1).any(|other| other.candidate == ovals[0].candidate && other.place != ovals[0].place)
            && ovals.iter().all(|oval| !sheet.table.mostly(oval.column, |cell| truth(cell).is_none()))
    };
    let candidate = |ovals: &[Oval]| {
        let contest = ovals[0].contest.clone();
        let ovals = ovals.to_vec();
        let begin = move |collector: &mut Collector| start(sheet, ovals, collector);
        Candidate::new(Evidence::Complete, Format::Choices, "a 1 marks a candidate's place", begin)
            .for_question(Some(contest))
    };
    ovals.chunk_by(|a, b| a.contest == b.contest).filter(is_grid).map(candidate).collect()
}

fn start(sheet: Sheet, mut ovals: Vec<Oval>, collector: &mut Collector) -> Started {
    let mut columns = sheet.columns.clone();
    ovals.iter().for_each(|oval| columns.ignore(oval.column));
    respondents::assign(sheet, &mut columns)?;
    let marks = format!("{} marks from {} on", ovals.len(), columns.names(&[ovals[0].column]));
    sheet.describe("a row for each ballot and a column for each mark", &columns, Some(marks), collector);
    ovals.sort_by_key(|oval| oval.place);
    let voters = Voters::new(sheet, &columns);
    each_row(move |record, collector| {
        let mut groups = Vec::new();
        for place in ovals.chunk_by(|a, b| a.place == b.place) {
            let marked = place.iter().filter(|oval| truth(record.cell(oval.column)) == Some(true));
            match marked.map(|oval| oval.candidate.as_str()).collect::<Vec<_>>() {
                // Two marks in one place are an overvote, as the other records call it.
                several if several.len() > 1 => collector.report.skipped.void_places += 1,
                one => groups.push(one),
            }
        }
        voters.add(record, groups, collector)
    })
}
