//! A row for each rank: on a voter's ballot, in a race, or in one of a person's several tasks.

use hashbrown::HashMap;

use super::entries::{self, TimeColumn};
use super::sheet::{Candidate, Evidence, RowReader, Sheet, Started};
use super::tasks::{Task, Tasks};
use crate::formats::collector::{Answer, Collector, require_id};
use crate::formats::names::{Role, has_word, letters, places};
use crate::formats::numbers::{Numbers, approximate};
use crate::formats::table::columns::Columns;
use crate::formats::table::record::Record;
use crate::formats::{Format, ReadError};

const FINISHES: &str = "positionorder finishposition finishingposition finalposition finish position pos place placing \
    placement rank ranking result";
const ENTRANTS: &str = "driver horse runner rider athlete skater competitor contestant racer swimmer boat dog player \
    choice team country";
/// Without `Role::Group`, these tell one race from another.
const OCCASIONS: &str = "eventid event eventname gameid matchid match track circuit round stage date season year";
/// Two races of one name differ in these.
const EDITIONS: &str = "season year date round stage heat session division";
/// Took part and has no place, and so is behind all who have.
const UNPLACED: &str = "dnf dsq dq dqd ret retired nc dnq dnpq disqualified didnotfinish otl cut mc pu ur f bd r d";
/// Did not take part.
const ABSENT: &str = "dns wd wv wva w scr scratched nr didnotstart withdrawn";
const LAST: f64 = 1e15;

pub fn weigh(sheet: Sheet) -> Vec<Candidate> {
    let given = sheet.columns;
    let is_log = entries::known_kinds(sheet, given).or(entries::clicked(sheet, given)).is_some();
    if !given.has_header() || given.has(Role::Rating) || (is_log && !given.has(Role::Rank)) {
        return Vec::new();
    }
    race(sheet).or_else(|| ballots(sheet)).into_iter().collect()
}

fn entrant(columns: &Columns) -> Option<usize> {
    let spellings = |noun| ["id", "", "name"].map(|ending| format!("{noun}{ending}"));
    let (own, others) = ENTRANTS.split_at(ENTRANTS.find("team").unwrap_or(0));
    let called = |nouns: &'static str| {
        columns.called(&nouns.split_whitespace().flat_map(spellings).collect::<Vec<_>>().join(" "))
    };
    columns.get(Role::Item).or_else(|| called(own)).or_else(|| columns.called("name")).or_else(|| called(others))
}

fn condition(columns: &Columns, rank: usize) -> String {
    format!("{} holds ranks, 1 being best", columns.names(&[rank]))
}

/// Results with no user, in which each race stands for one.
fn race(sheet: Sheet) -> Option<Candidate> {
    let mut columns = sheet.columns.clone();
    let numbers = Numbers::new(sheet.options, std::iter::empty());
    let finish =
        columns.called(FINISHES).filter(|&column| sheet.table.mostly(column, |cell| place(cell, &numbers).is_ok()));
    columns.offer(Role::Rank, finish);
    columns.offer(Role::Group, columns.likeliest(Role::Group).or(columns.called(OCCASIONS)));
    let (rank, group) = columns.get(Role::Rank).zip(columns.get(Role::Group))?;
    // A chart of films has a year too, but is one order throughout.
    let groups = sheet.table.distinct(group);
    let is_named = Role::Group.fit(columns.key(group)).is_some() || sheet.columns.has(Role::Group);
    if !is_named
        && (groups * 2 > sheet.table.sample.len() || (groups > 1 && !restarts_in_groups(sheet, &columns, group)))
    {
        return None;
    }
    let is_plain_item = |&column: &usize| !has_word("course track", columns.key(column));
    let named_item = columns.likeliest(Role::Item).filter(is_plain_item);
    if entries::has_sure_user(&columns) || (named_item.is_some() && !entries::users(&columns).is_empty()) {
        return None;
    }
    columns.offer(Role::Item, entrant(&columns).or(named_item));
    columns.get(Role::Item)?;
    let mut key = Vec::new();
    if !columns.key(group).ends_with("id") {
        key.extend(columns.free().filter(|&column| has_word(EDITIONS, columns.key(column))));
    }
    key.iter().for_each(|&column| columns.ignore(column));
    key.push(group);
    let condition = condition(&columns, rank);
    let flag = columns.flag();
    let begin = move |collector: &mut Collector| start(sheet, columns, key, collector);
    Some(Candidate::new(Evidence::Complete, Format::Long, condition, begin).with_columns(flag))
}

fn ballots(sheet: Sheet) -> Option<Candidate> {
    let given = sheet.columns;
    let mut columns = given.clone();
    let has_ratings =
        !given.has(Role::Rank) && given.likeliest(Role::Rating).is_some_and(|column| sheet.holds_numbers(column));
    columns.offer(Role::Rank, given.likeliest(Role::Rank));
    // Beside ratings, a position is that on the page.
    let rank = columns.get(Role::Rank).filter(|&rank| !(has_ratings && given.key(rank) == "position"))?;
    if sheet.table.mostly(rank, |cell| cell.contains(['>', '≺', '|', ';'])) {
        return None;
    }
    let flag = columns.flag();
    columns.offer(Role::User, entries::users(&columns).first().copied());
    let unusual_item = if columns.likeliest(Role::Item).is_none() { entrant(&columns) } else { None };
    columns.offer(Role::Item, columns.likeliest(Role::Item).or(unusual_item));
    columns.offer(Role::Time, columns.likeliest(Role::Time));
    let evidence = match (columns.has(Role::User), columns.has(Role::Item)) {
        (true, true) => Evidence::Complete,
        _ if entries::the_one_left(&columns).is_some() => Evidence::Shape,
        _ => return None,
    };
    let begin = move |collector: &mut Collector| {
        let mut columns = given.clone();
        entries::assign_user(&mut columns)?;
        columns.assign_by_name(Role::Rank)?;
        columns.offer(Role::Item, unusual_item);
        columns.assign_by_name(Role::Item)?;
        columns.offer(Role::Time, columns.likeliest(Role::Time));
        entries::assign_the_one_left(&mut columns, collector);
        let group = columns.likeliest(Role::Group).or(columns.called("question questionid round event"));
        columns.offer(Role::Group, group.filter(|&group| restarts_in_groups(sheet, &columns, group)));
        let key = Vec::from_iter(columns.get(Role::Group));
        start(sheet, columns, key, collector)
    };
    Some(Candidate::new(evidence, Format::Long, condition(given, rank), begin).with_columns(flag))
}

/// Whether some user gives one rank in two groups, so that each group is a ranking of its own.
fn restarts_in_groups(sheet: Sheet, columns: &Columns, group: usize) -> bool {
    let mut groups = HashMap::new();
    sheet.table.sample.iter().any(|row| {
        let given = [Role::User, Role::Rank].map(|role| row.cell_in(columns.get(role)));
        groups.insert(given, row.cell(group)).is_some_and(|other| other != row.cell(group))
    })
}

/// A number, `3rd`, a shared place such as `T3`, `=3` or `3 DH`, or a word for having none.
fn place(cell: &str, numbers: &Numbers) -> Result<Option<f64>, ReadError> {
    numbers.read(cell).or_else(|error| {
        let shared = cell.trim_start_matches(['T', 'P', '=', '-']).trim_end_matches(['=', 'T', 'D', 'H', ' ']);
        match (places::in_cell(cell).map(|place| place as f64).or(approximate(shared)), letters(cell)) {
            (Some(place), _) => Ok(Some(place)),
            (_, word) if has_word(UNPLACED, &word) => Ok(Some(LAST)),
            (_, word) if has_word(ABSENT, &word) => Ok(None),
            _ => Err(error),
        }
    })
}

/// The cells of `key` name a race or a task.
pub fn start(sheet: Sheet, mut columns: Columns, key: Vec<usize>, collector: &mut Collector) -> Started {
    let user = columns.get(Role::User);
    let item = columns.get(Role::Item);
    let rank = columns.get(Role::Rank);
    let has_owner = user.is_some() || !key.is_empty();
    let (Some(item), Some(rank), true) = (item, rank, has_owner) else {
        return Err(columns.complaint("name the columns with --columns user=NAME,item=NAME,rank=NAME"));
    };
    let times = if key.is_empty() { TimeColumn::assign(sheet, &mut columns) } else { None };
    sheet.describe("a row for each rank", &columns, None, collector);
    collector.note("a lower rank is better");
    if user.is_none() {
        collector.note(format!("each {} became a user, whose ranking is its result", columns.names(&key)));
    }
    let numbers = Numbers::new(sheet.options, sheet.table.column(rank));
    let reach = columns.reach();
    let width = columns.width;
    Ok(Box::new(Ranks { user, item, rank, key, times, numbers, reach, width, tasks: Tasks::default() }))
}

struct Ranks {
    user: Option<usize>,
    item: usize,
    rank: usize,
    key: Vec<usize>,
    times: Option<TimeColumn>,
    numbers: Numbers,
    reach: usize,
    width: usize,
    tasks: Tasks,
}

impl RowReader for Ranks {
    fn add(&mut self, record: &Record, collector: &mut Collector) -> Result<(), ReadError> {
        record.require_width(self.reach, self.width)?;
        let name = self.key.iter().map(|&column| record.cell(column)).collect::<Vec<_>>().join(" ");
        let user = record.cell_in(self.user).unwrap_or(name.trim());
        let item = record.cell(self.item);
        if places::is_mark(item) {
            collector.report.skipped.void_places += 1;
            return Ok(());
        }
        let place = place(record.cell(self.rank), &self.numbers)?;
        require_id("user", user)?;
        require_id("item", item)?;
        let Some(value) = place.map(|place| -place) else {
            collector.report.skipped.missing += 1;
            return Ok(());
        };
        if self.user.is_some() && !self.key.is_empty() {
            return self.tasks.add(Task { user: Some(user.to_owned()), name: name.clone() }, item, value, collector);
        }
        let time = self.times.as_mut().and_then(|times| times.read_or_warn(record, collector));
        let user = collector.user(user, false)?;
        let item = collector.item(item)?;
        collector.answer(Answer { user, item, value, time }, false)
    }

    fn finish(&mut self, collector: &mut Collector) -> Result<(), ReadError> {
        self.tasks.finish(collector)
    }
}
