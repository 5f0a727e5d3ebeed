//! A row for each item and a column for each person, as a jury's sheet has it.

use super::sheet::{Candidate, Evidence, Sheet, Started, each_row};
use crate::formats::Format;
use crate::formats::collector::{Answer, Collector, require_id};
use crate::formats::names::{Role, has_word, words};

/// The column of items, if it is the first, and none is there twice.
pub fn items(sheet: Sheet) -> Option<usize> {
    let columns = sheet.columns;
    let table = sheet.table;
    let is_first = columns.is_free(0) && Role::Item.fit(columns.key(0)).is_some() && !columns.has(Role::User);
    // Numbers under "Film" are ratings, unless they are ids.
    let holds_ids = !sheet.holds_numbers(0) || columns.key(0).ends_with("id");
    columns.get(Role::Item).or((is_first && holds_ids && table.distinct(0) == table.sample.len()).then_some(0))
}

pub fn weigh(sheet: Sheet) -> Vec<Candidate> {
    let given = sheet.columns;
    let Some(item) = items(sheet) else { return Vec::new() };
    let is_person = |&column: &usize| {
        column != item
            && words(given.header.cell(column)).last().is_none_or(|last| last != "id")
            && sheet.holds_numbers(column)
            && !has_word(" total sum mean average avg median year", given.key(column))
    };
    let people: Vec<usize> = given.free().filter(is_person).collect();
    let is_asked = |format| sheet.is_asked(format) && given.has(Role::Item);
    let meanings = [(Format::Wide, "ratings, a higher one being better"), (Format::WideRanks, "ranks, 1 being best")];
    let candidate = |(format, meaning)| {
        let people = people.clone();
        let begin = move |collector: &mut Collector| start(sheet, item, people, format == Format::Wide, collector);
        let evidence = if is_asked(format) { Evidence::Complete } else { Evidence::Possible };
        let condition = format!("each column is a person's {meaning}");
        Candidate::new(evidence, format, condition, begin).with_columns(given.flag_with(&[(Role::Item, item)], &[]))
    };
    // `--format wide` alone says that the rows are people.
    let is_open =
        |&(format, _): &(Format, &str)| people.len() > 1 && (is_asked(format) || sheet.options.format.is_none());
    meanings.into_iter().filter(is_open).map(candidate).collect()
}

fn start(sheet: Sheet, item: usize, people: Vec<usize>, scored: bool, collector: &mut Collector) -> Started {
    let mut columns = sheet.columns.clone();
    people.iter().for_each(|&column| columns.ignore(column));
    sheet.describe("a row for each item", &columns, Some(format!("the users {}", columns.names(&people))), collector);
    let users =
        people.iter().map(|&column| collector.user(&columns.name(column), scored)).collect::<Result<Vec<_>, _>>()?;
    let numbers = sheet.numbers();
    let width = columns.width;
    each_row(move |record, collector| {
        record.require_width(0, width)?;
        require_id("item", record.cell(item))?;
        let values = people.iter().map(|&column| numbers.read(record.cell(column))).collect::<Result<Vec<_>, _>>()?;
        let item = collector.item(record.cell(item))?;
        collector.report.skipped.missing += values.iter().filter(|value| value.is_none()).count();
        let mut answers = users.iter().zip(values).filter_map(|(&user, value)| Some((user, value?)));
        answers.try_for_each(|(user, value)| {
            collector.answer(Answer { user, item, value: if scored { value } else { -value }, time: None }, scored)
        })
    })
}
