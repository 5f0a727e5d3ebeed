//! Best-worst (MaxDiff) tasks. Each is a comparison: the best, then the others that were shown, tied, then the worst.

use hashbrown::HashMap;

use super::entries;
use super::marked::mark;
use super::sheet::{Candidate, Evidence, RowReader, Sheet, Started, each_row};
use super::tasks::{self, Task, Tasks};
use crate::formats::collector::Collector;
use crate::formats::error::quoted;
use crate::formats::names::{Role, has_word, words};
use crate::formats::numbers::is_not_available;
use crate::formats::table::columns::Columns;
use crate::formats::table::record::Record;
use crate::formats::text::trim;
use crate::formats::{Format, ReadError};

const CONDITION: &str = "the best and the worst of a few items are chosen";
const CHOSEN: &str = "choice chosen selected selection pick picked response answer bw bestworst winner value score";
const OPTIONS: &str = "item option opt alt alternative shown concept attribute statement product feature stimulus word";
const LISTS_OF_OPTIONS: &str = "items options shown itemsshown shownitems alternatives";

pub fn weigh(sheet: Sheet) -> Vec<Candidate> {
    item_in_each_row(sheet).or_else(|| task_in_each_row(sheet)).into_iter().collect()
}

fn item_in_each_row(sheet: Sheet) -> Option<Candidate> {
    let mut columns = sheet.columns.clone();
    let holds_marks = |&column: &usize| {
        sheet.table.values(column).all(|cell| mark(cell).is_some())
            && sheet.table.values(column).any(|cell| mark(cell) != Some(0.0))
    };
    columns.offer(Role::Group, columns.likeliest(Role::Group).or(columns.called("question questionid block")));
    for role in [Role::Best, Role::Worst] {
        columns.offer(role, columns.likeliest(role).filter(holds_marks));
    }
    let chosen: Vec<usize> = CHOSEN.split(' ').filter_map(|name| columns.called(name)).collect();
    columns.offer(Role::Best, chosen.into_iter().find(holds_marks));
    columns.offer(Role::Item, columns.likeliest(Role::Item).or(columns.called(OPTIONS)));
    let (group, item) = columns.get(Role::Group).zip(columns.get(Role::Item))?;
    let best = columns.get(Role::Best)?;
    // A set may also be a split of the data.
    if sheet.table.values(group).any(|cell| has_word("train test", cell)) {
        return None;
    }
    entries::assign_respondent(&mut columns);
    // Scores of 0 and 1 beside some other kind of group are ratings.
    let mut bests = HashMap::new();
    for row in &sheet.table.sample {
        *bests.entry((row.cell_in(columns.get(Role::User)), row.cell(group))).or_insert(0) +=
            usize::from(mark(row.cell(best)) == Some(1.0));
    }
    let has_one_best = bests.values().filter(|&&count| count == 1).count() * 5 >= bests.len() * 4
        && bests.len() * 2 <= sheet.table.sample.len();
    let evidence = if has_one_best {
        Evidence::Overriding
    } else if columns.has(Role::Worst) {
        Evidence::Complete
    } else {
        Evidence::Possible
    };
    let flag = columns.flag();
    let begin = move |collector: &mut Collector| -> Started {
        sheet.describe("a row for each item of a best-worst task", &columns, None, collector);
        let user = columns.get(Role::User);
        let worst = columns.get(Role::Worst);
        let width = columns.width;
        Ok(Box::new(Shown { user, group, item, best, worst, width, tasks: Tasks::default() }))
    };
    Some(Candidate::new(evidence, Format::BestWorst, CONDITION, begin).with_columns(flag))
}

struct Shown {
    user: Option<usize>,
    group: usize,
    item: usize,
    best: usize,
    worst: Option<usize>,
    width: usize,
    tasks: Tasks,
}

impl RowReader for Shown {
    fn add(&mut self, record: &Record, collector: &mut Collector) -> Result<(), ReadError> {
        record.require_width(self.item.max(self.group) + 1, self.width)?;
        let read =
            |cell| mark(cell).ok_or_else(|| ReadError::content(format!("expected 1, 0 or -1, not {}", quoted(cell))));
        let value = read(record.cell(self.best))? - record.cell_in(self.worst).map_or(Ok(0.0), read)?.abs();
        let task =
            Task { user: record.cell_in(self.user).map(str::to_owned), name: record.cell(self.group).to_owned() };
        self.tasks.add(task, record.cell(self.item), value, collector)
    }

    fn finish(&mut self, collector: &mut Collector) -> Result<(), ReadError> {
        self.tasks.finish(collector)
    }
}

#[derive(Clone, Copy)]
struct Ends {
    best: usize,
    worst: Option<usize>,
}

/// Every pair of columns such as `Q1_best` and `Q1_worst`.
fn paired_ends(columns: &Columns) -> Vec<Ends> {
    let names: Vec<(usize, Vec<String>)> =
        columns.free().take(400).map(|column| (column, words(columns.header.cell(column)))).collect();
    let ends = |(best, name): &(usize, Vec<String>)| {
        let at = name.iter().rposition(|word| has_word("best most", word))?;
        let mut other = name.clone();
        other[at] = if name[at] == "best" { "worst" } else { "least" }.to_owned();
        Some(Ends { best: *best, worst: Some(names.iter().find(|name| name.1 == other)?.0) })
    };
    names.iter().filter_map(ends).collect()
}

fn task_in_each_row(sheet: Sheet) -> Option<Candidate> {
    let mut columns = sheet.columns.clone();
    let table = sheet.table;
    let is_option = |&column: &usize| {
        let key = columns.key(column);
        let stem = key.strip_suffix(|last: char| last.is_ascii_digit() || ('a'..='h').contains(&last));
        stem.is_some_and(|stem| has_word(OPTIONS, stem.trim_end_matches(|last: char| last.is_ascii_digit())))
    };
    let options: Vec<usize> = columns.free().take(100).filter(is_option).collect();
    let list = if options.is_empty() { columns.called(LISTS_OF_OPTIONS) } else { None };
    let named = columns.likeliest(Role::Best).map(|best| Ends { best, worst: columns.likeliest(Role::Worst) });
    let only_best = if options.len() > 2 { columns.called("choice chosen selected pick picked winner") } else { None };
    let mut tasks = if columns.has(Role::Best) { Vec::new() } else { paired_ends(&columns) };
    if tasks.is_empty() {
        tasks.extend(named.or(only_best.map(|best| Ends { best, worst: None })));
    }
    let has_options = tasks.len() == 1 && (options.len() > 1 || list.is_some());
    let first = *tasks.first().filter(|ends| ends.worst.is_some() || has_options)?;
    // Numbers with nothing shown may be ratings, or positions in a design that is kept elsewhere.
    let is_sure = has_options || !sheet.holds_numbers(first.best) || columns.has(Role::Best);
    let (options, list) = if has_options { (options, list) } else { (Vec::new(), None) };
    let used: Vec<usize> = tasks
        .iter()
        .flat_map(|ends| [Some(ends.best), ends.worst])
        .flatten()
        .chain(options.clone())
        .chain(list)
        .collect();
    let is_listed = |row: &Record| {
        let shown = shown(row, &options, list);
        [Some(first.best), first.worst]
            .into_iter()
            .flatten()
            .all(|end| is_not_available(row.cell(end)) || shown.contains(&row.cell(end)))
    };
    let by_position = has_options && sheet.holds_numbers(first.best) && !table.sample.iter().all(is_listed);
    let begin = move |collector: &mut Collector| {
        used.iter().for_each(|&column| columns.ignore(column));
        entries::assign_respondent(&mut columns);
        sheet.describe(
            "a row for each best-worst task",
            &columns,
            Some(format!("the tasks {}", columns.names(&used))),
            collector,
        );
        let user = columns.get(Role::User);
        let width = columns.width;
        each_row(move |record, collector| {
            record.require_width(0, width)?;
            let shown = shown(record, &options, list);
            let orders =
                tasks.iter().map(|&ends| order(record, ends, &shown, by_position)).collect::<Result<Vec<_>, _>>()?;
            tasks::add_row(record.cell_in(user), orders, collector)
        })
    };
    Some(Candidate::new(
        if is_sure { Evidence::Complete } else { Evidence::Possible },
        Format::BestWorst,
        CONDITION,
        begin,
    ))
}

fn shown<'r>(record: &'r Record, options: &[usize], list: Option<usize>) -> Vec<&'r str> {
    let Some(cell) = record.cell_in(list) else { return options.iter().map(|&column| record.cell(column)).collect() };
    cell.split([';', '|', ','].into_iter().find(|&mark| cell.contains(mark)).unwrap_or(';')).map(trim).collect()
}

/// The tie groups of one task, best first.
fn order<'r>(
    record: &'r Record,
    ends: Ends,
    shown: &[&'r str],
    by_position: bool,
) -> Result<Vec<Vec<&'r str>>, ReadError> {
    let chosen = |column: Option<usize>| {
        let Some(cell) = record.cell_in(column).filter(|cell| !is_not_available(cell)) else { return Ok(None) };
        let item = match by_position {
            true => cell.parse::<usize>().ok().and_then(|position| shown.get(position.checked_sub(1)?)).copied(),
            false => Some(cell).filter(|cell| shown.is_empty() || shown.contains(cell)),
        };
        item.map(Some).ok_or_else(|| ReadError::content(format!("{} is not one of the items shown", quoted(cell))))
    };
    let best = chosen(Some(ends.best))?;
    let worst = chosen(ends.worst)?;
    if best == worst
        && let Some(both) = best
    {
        return Err(ReadError::content(format!("{} is both the best and the worst", quoted(both))));
    }
    let mut seen: hashbrown::HashSet<&str> = best.into_iter().chain(worst).collect();
    let others = shown.iter().copied().filter(|item| !is_not_available(item) && seen.insert(item)).collect();
    Ok(vec![Vec::from_iter(best), others, Vec::from_iter(worst)])
}
