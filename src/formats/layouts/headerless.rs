//! With no header, the columns are the user, the item, and whichever of a rating, a kind and a time their values show.

use hashbrown::HashSet;

use super::sheet::{Candidate, Evidence, Sheet, Started};
use super::{entries, events, ranks, ratings};
use crate::formats::collector::Collector;
use crate::formats::names::Role;
use crate::formats::numbers::approximate;
use crate::formats::table::columns::Columns;
use crate::formats::table::record::Record;
use crate::formats::times::{is_date, is_time};
use crate::formats::{Format, ReadError, advice};

pub fn weigh(sheet: Sheet) -> Vec<Candidate> {
    let given = sheet.columns;
    let table = sheet.table;
    if given.has_header() || given.width < 2 {
        return Vec::new();
    }
    let mut columns = given.clone();
    let find = |columns: &Columns, test: &dyn Fn(usize) -> bool| columns.free().take(100).find(|&column| test(column));
    // A date is no id, wherever it stands.
    columns.offer(Role::Time, find(&columns, &|column| column < 2 && table.mostly(column, is_date)));
    let is_time_first = columns.has(Role::Time) && !given.has(Role::Time);
    columns.offer(Role::User, find(&columns, &|_| true));
    let could_be_items: Vec<usize> =
        if is_time_first && !given.has(Role::Item) { columns.free().take(8).collect() } else { Vec::new() };
    columns.offer(Role::Item, find(&columns, &|_| true));
    columns.offer(Role::Event, find(&columns, &|column| table.mostly(column, entries::is_known_kind)));
    let is_score = |cell: &str| approximate(cell).is_some_and(|number| number.abs() <= 10.0);
    let is_log = sheet.is_asked(Format::Events) || given.has_any(&[Role::Rank, Role::Count, Role::Clicked]);
    let rating = find(&columns, &|_| true).filter(|&column| {
        // In a log, a number after the item is as likely its category.
        let is_unsure = is_time_first
            || columns.get(Role::Event).is_some_and(|kind| kind < column || !table.mostly(column, is_score));
        !is_log && !table.mostly(column, is_time) && !is_unsure
    });
    columns.offer(Role::Rating, rating);
    columns.offer(Role::Time, find(&columns, &|column| table.mostly(column, is_time)));

    let is_dictated = sheet.options.format.is_some() || given.reach() > 0;
    let format = if columns.has_any(&[Role::Rating, Role::Rank]) { Format::Long } else { Format::Events };
    let could_be_games = format == Format::Events && given.width == 2 && sheet.share_names([0, 1]);
    let is_lists = !is_dictated && columns.get(Role::Rating).is_some_and(|rating| sheet.share_names([1, rating]));
    let evidence = if could_be_games || is_lists { Evidence::Possible } else { Evidence::Shape };
    let begin = move |collector: &mut Collector| {
        if could_be_items.len() > 1 {
            return Err(given.tie(Role::Item, &could_be_items));
        }
        start(sheet, columns, is_dictated, collector)
    };
    let condition =
        if format == Format::Long { "they are a user, an item and a rating" } else { "they are a user and an item" };
    Vec::from_iter((!is_lists).then(|| Candidate::new(evidence, format, condition, begin)))
}

fn start(sheet: Sheet, columns: Columns, is_dictated: bool, collector: &mut Collector) -> Started {
    let roles = [Role::User, Role::Item, Role::Rating, Role::Event, Role::Time];
    let assumed: Vec<&str> =
        roles.iter().filter(|&&role| columns.has(role) && !sheet.columns.has(role)).map(|role| role.name()).collect();
    if !assumed.is_empty() {
        collector.note(format!("there is no header, so the columns were taken as {}", assumed.join(", ")));
    }
    if !is_dictated {
        require_plain(sheet, &columns)?;
        advise(sheet, &columns, collector);
    }
    if columns.has(Role::Rank) {
        let key = Vec::from_iter(columns.get(Role::Group));
        ranks::start(sheet, columns, key, collector)
    } else if columns.has(Role::Rating) {
        ratings::start(sheet, columns, None, collector)
    } else {
        events::start(sheet, columns, None, collector)
    }
}

fn require_plain(sheet: Sheet, columns: &Columns) -> Result<(), ReadError> {
    let table = sheet.table;
    let cells: HashSet<&str> = table.sample.iter().flat_map(Record::cells).collect();
    let is_ordering = |row: &Record| row.cells().collect::<HashSet<_>>() == cells;
    if cells.len() >= 3 && table.distinct(0) > 1 && table.sample.iter().all(is_ordering) {
        return Err(ReadError::content(
            "every row has the same values in some order; say `--format choices` if they are items, best first, or \
             `--format wide-ranks` if they are ranks",
        ));
    }
    let has_more_numbers = columns.free().any(|column| sheet.holds_numbers(column));
    if columns.has(Role::Rating) && has_more_numbers && !columns.has(Role::Time) {
        return Err(ReadError::content(format!(
            "there is no header to say what the {} columns are; name them with --columns user=N,item=N and rating=N or \
             rank=N. If each is an item, say --format wide for ratings or --format wide-ranks for ranks, with --header \
             true if the first row names them",
            columns.width
        )));
    }
    ratings::require_no_ranks(sheet, columns)
}

fn advise(sheet: Sheet, columns: &Columns, collector: &mut Collector) {
    let table = sheet.table;
    collector.ids_by_position = columns.get(Role::User) == Some(0) && columns.get(Role::Item) == Some(1);
    if collector.ids_by_position && table.mostly(0, is_items_id) && !table.mostly(1, is_items_id) {
        collector.warn(advice::SWAPPED);
    }
    if columns.get(Role::Rating) != Some(2) {
        return;
    }
    let is_count = |cell: &str| cell.parse::<u32>().is_ok_and(|count| count > 0);
    if sheet.holds_numbers(1) && table.distinct(1) <= 10 && table.distinct(2) > 20 {
        collector.warn("column 2 looks more like ratings than column 3; if so, say --columns user=1,rating=2,item=3");
    } else if table.values(2).all(is_count) && table.values(2).any(|cell| cell.len() > 2 && cell != "100") {
        collector.warn("column 3 looks more like counts than ratings; if so, say --columns count=3");
    } else if table.mostly(2, |cell| cell == "1") && table.distinct(2) > 10 {
        collector.warn("column 3 is mostly 1, as counts are; if it holds counts, say --columns count=3");
    }
}

/// An ASIN, an ISBN, an IMDb title, or a number after a word for an item.
fn is_items_id(cell: &str) -> bool {
    let word = cell.trim_end_matches(|symbol: char| symbol.is_ascii_digit());
    let is_isbn = matches!(cell.len(), 10 | 13) && (cell.starts_with('0') || cell.starts_with("978"));
    let is_numbered = word.len() < cell.len()
        && (word == "tt" || Role::Item.fit(&word.trim_end_matches(['_', '-']).to_lowercase()).is_some());
    (cell.len() == 10 && cell.starts_with("B0")) || is_isbn || is_numbered
}
