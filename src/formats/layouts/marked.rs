//! Best-worst tasks with a column for each item, in which one cell of a row says best and one says worst.

use super::sheet::{Candidate, Evidence, Sheet, Started, each_row};
use super::{entries, tasks};
use crate::formats::collector::Collector;
use crate::formats::error::quoted;
use crate::formats::names::{Role, forms, has_word, words};
use crate::formats::numbers::{approximate, is_not_available};
use crate::formats::table::record::Record;
use crate::formats::{Format, ReadError};

/// 1 for the best, -1 for the worst, and 0 for another item that was shown.
pub fn mark(cell: &str) -> Option<f64> {
    if let Some(number) = approximate(cell) {
        return [-1.0, 0.0, 1.0].contains(&number).then_some(number);
    }
    let first = words(cell).into_iter().next().unwrap_or_default();
    let known = [("best b most true yes x", 1.0), ("worst w least", -1.0), ("none neither false no", 0.0)];
    known.iter().find(|known| has_word(known.0, &first)).map(|known| known.1).or(is_not_available(cell).then_some(0.0))
}

/// The columns of one task, each with its item.
struct Task {
    items: Vec<(usize, String)>,
    /// Otherwise a blank is an item that was not shown.
    shows_blanks: bool,
}

impl Task {
    fn marks<'r>(&self, record: &'r Record) -> impl Iterator<Item = (&str, &'r str)> {
        let cells = self.items.iter().map(|(column, item)| (item.as_str(), record.cell(*column)));
        cells.filter(|(_, cell)| self.shows_blanks || !is_not_available(cell))
    }

    /// The best, the others and the worst. Of two columns with one name, the better counts.
    fn groups(&self, record: &Record) -> Vec<Vec<&str>> {
        let mut seen = hashbrown::HashSet::new();
        let group = |level| {
            self.marks(record)
                .filter(|&(item, cell)| mark(cell) == Some(level) && seen.insert(item))
                .map(|own| own.0)
                .collect()
        };
        [1.0, 0.0, -1.0].into_iter().map(group).collect()
    }

    fn has_both_ends(&self, record: &Record) -> bool {
        [1.0, -1.0].iter().all(|end| self.marks(record).filter(|(_, cell)| mark(cell) == Some(*end)).count() == 1)
    }
}

pub fn weigh(sheet: Sheet) -> Vec<Candidate> {
    let given = sheet.columns;
    let table = sheet.table;
    let holds_marks = |&column: &usize| {
        let is_label = Role::User.fit(given.key(column)).or(Role::Group.fit(given.key(column))).is_some()
            || given.key(column) == "id";
        !is_label && !given.key(column).is_empty() && table.values(column).all(|cell| mark(cell).is_some())
    };
    let marked: Vec<usize> = given.free().take(2000).filter(holds_marks).collect();
    let heading = |column: usize| forms::heading(given.header.cell(column));
    let question = |column: usize| heading(column).map(|heading| heading.question);
    let task = |columns: &[usize]| Task {
        items: columns
            .iter()
            .map(|&column| (column, heading(column).map_or(given.header.cell(column), |own| own.item).to_owned()))
            .collect(),
        shows_blanks: question(columns[0]).is_some()
            && columns.iter().all(|&column| table.values(column).all(|cell| mark(cell) != Some(0.0))),
    };
    let is_task = |task: &Task| {
        let answered = table.sample.iter().filter(|row| task.marks(row).any(|(_, cell)| !is_not_available(cell)));
        task.items.len() > 2
            && answered.clone().filter(|row| task.has_both_ends(row)).count() * 10 > answered.count() * 9
    };
    let tasks: Vec<Task> = marked.chunk_by(|&a, &b| question(a) == question(b)).map(task).filter(is_task).collect();
    // A few thumbs up and down can fall so by chance.
    let is_worded =
        |task: &Task| task.items.iter().any(|item| table.values(item.0).any(|cell| approximate(cell).is_none()));
    let is_sure = table.sample.len() > 4 || tasks.iter().any(is_worded) || given.likeliest(Role::Group).is_some();
    if tasks.is_empty() || !(is_sure || sheet.is_asked(Format::BestWorst)) {
        return Vec::new();
    }
    let begin = move |collector: &mut Collector| start(sheet, tasks, collector);
    vec![Candidate::new(Evidence::Complete, Format::BestWorst, "each row marks a best and a worst item", begin)]
}

fn start(sheet: Sheet, tasks: Vec<Task>, collector: &mut Collector) -> Started {
    let mut columns = sheet.columns.clone();
    let marked: Vec<usize> = tasks.iter().flat_map(|task| &task.items).map(|item| item.0).collect();
    marked.iter().for_each(|&column| columns.ignore(column));
    entries::assign_respondent(&mut columns);
    sheet.describe(
        "a row of best-worst marks",
        &columns,
        Some(format!("the marks {}", columns.names(&marked))),
        collector,
    );
    let user = columns.get(Role::User);
    let width = columns.width;
    each_row(move |record, collector| {
        record.require_width(0, width)?;
        if let Some((_, cell)) = tasks.iter().flat_map(|task| task.marks(record)).find(|(_, cell)| mark(cell).is_none())
        {
            return Err(ReadError::content(format!("expected best or 1, worst or -1, or 0, not {}", quoted(cell))));
        }
        tasks::add_row(record.cell_in(user), tasks.iter().map(|task| task.groups(record)).collect(), collector)
    })
}
