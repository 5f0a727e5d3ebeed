//! Reads one block of a wide sheet.

use hashbrown::HashSet;

use super::answers::{self, SUMMARIES, Survey};
use super::blocks::Block;
use crate::formats::ReadError;
use crate::formats::ballots::{Ballot, Kind};
use crate::formats::collector::{Collector, require_id};
use crate::formats::error::{listed, quoted};
use crate::formats::layouts::entries::TimeColumn;
use crate::formats::layouts::respondents::{self, Voters};
use crate::formats::layouts::sheet::{Sheet, Started, each_row};
use crate::formats::names::{Role, has_word};

pub fn start(sheet: Sheet, survey: &Survey, block: &Block, scored: bool, collector: &mut Collector) -> Started {
    let mut columns = survey.columns.clone();
    let items = enlist_items(survey, block, collector)?;
    describe(sheet, survey, block, scored, collector);
    // Ranks that count from 0 have it once in each row. Otherwise it stands for "not ranked", as a negative code does.
    let has_one_zero =
        |row: usize| match block.profiles.iter().filter_map(|profile| profile.values[row]).collect::<Vec<_>>() {
            values if values.is_empty() => true,
            values => values.iter().filter(|&&value| value == 0.0).count() == 1,
        };
    let zero_is_a_place = (0..sheet.table.sample.len()).all(has_one_zero);
    let is_answer = move |&value: &f64| scored || value > 0.0 || (value == 0.0 && zero_is_a_place);
    let user = columns.get(Role::User);
    let count = columns.get(Role::Count);
    let mut times = if user.is_some() && scored && columns.has(Role::Time) {
        TimeColumn::assign(sheet, &mut columns)
    } else {
        None
    };
    let voters = Voters::new(sheet, &columns);
    let numbers = sheet.numbers();
    let is_in_words = block.is_in_words();
    each_row(move |record, collector| {
        record.require_width(0, columns.width)?;
        let id = voters.user(record);
        id.map_or(Ok(()), require_person)?;
        let mut values = Vec::new();
        for &(column, item) in items.iter().filter(|item| item.0 < record.len()) {
            let in_column =
                |error: ReadError| ReadError::content(format!("under {}, {}", columns.names(&[column]), error.cause));
            let value = answers::read(record.cell(column), &numbers, is_in_words).map_err(in_column)?;
            values.extend(value.filter(is_answer).map(|value| (item, if scored { value } else { -value })));
        }
        let missing = items.len() - values.len();
        match id {
            _ if values.is_empty() => {}
            _ if !scored => voters.cast(record, collector, |_| Ok(values))?,
            Some(_) => {
                let time = times.as_mut().and_then(|times| times.read_or_warn(record, collector));
                collector.person(id, values, true, time)?;
            }
            None => collector.ballot(Ballot {
                values,
                kind: Kind::Ratings,
                voters: respondents::count(record, count, &numbers)?,
            })?,
        }
        collector.report.skipped.missing += missing;
        Ok(())
    })
}

fn require_person(id: &str) -> Result<(), ReadError> {
    if has_word(SUMMARIES, &id.to_lowercase()) {
        return Err(ReadError::content(format!(
            "the row {} looks like a summary, not a person; remove it",
            quoted(id)
        )));
    }
    require_id("user", id)
}

/// Each column with its item.
fn enlist_items(survey: &Survey, block: &Block, collector: &mut Collector) -> Result<Vec<(usize, u32)>, ReadError> {
    let mut items = Vec::new();
    let mut seen = HashSet::new();
    for (column, id) in block.columns().zip(&block.items) {
        let item = collector.item(id)?;
        if !seen.insert(item) {
            let id = quoted(id);
            let flag = survey.columns.flag_with(&[], &[column]);
            return Err(survey.columns.complaint(format!("two columns are called {id}; rename one, or say {flag}")));
        }
        items.push((column, item));
    }
    if items.is_empty() {
        return Err(survey.columns.complaint("no column holds numbers; write the answers as numbers"));
    }
    Ok(items)
}

fn describe(sheet: Sheet, survey: &Survey, block: &Block, scored: bool, collector: &mut Collector) {
    collector.report.format = format!("{}, a row for each person", sheet.table.medium);
    let mut summary = survey.columns.summary();
    let kind = if scored { "ratings" } else { "ranks, lower being better" };
    summary.push(format!("{} of {kind}: {}", block.items.len(), listed(&block.items)));
    collector.report.columns = Some(summary.join(", "));
    if block.is_in_words() {
        collector.note("answers in words became 1 for the lowest, such as \"Strongly disagree\", up to 5");
    }
    if !survey.others.is_empty() {
        collector.warn(format!("ignored {}, as not an item's name over numbers", survey.columns.names(&survey.others)));
    }
    let own: HashSet<usize> = block.columns().collect();
    let unread = survey.answers.iter().filter(|profile| profile.is_used() && !own.contains(&profile.column));
    let unread: Vec<usize> = unread.map(|profile| profile.column).collect();
    if !unread.is_empty() && sheet.options.question.is_none() {
        collector.warn(format!(
            "ignored the numbers under {}, as not part of the same question",
            survey.columns.names(&unread)
        ));
    }
}
