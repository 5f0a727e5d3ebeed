//! A row for each person and a column for each item, as surveys arrive.

use hashbrown::HashSet;

use super::Table;
use super::columns::Columns;
use super::record::Record;
use crate::formats::collector::{Collector, require_id};
use crate::formats::error::{listed, quoted};
use crate::formats::names::{Role, has_word, normalised};
use crate::formats::numbers::{Numbers, approximate};
use crate::formats::times::{Times, is_time};
use crate::formats::{Format, ReadError, ReadOptions};

const ROW_LABELS: &str = " id responseid index unnamed row no nr";
const SUMMARIES: &str = "total totals sum mean average avg median";

const PERSONAL: &str = "age agegroup gender sex zip zipcode postcode occupation income education birthyear";

/// What the sample shows of one column.
struct Profile {
    column: usize,
    /// Ascending.
    numbers: Vec<f64>,
    times: usize,
    words: usize,
}

impl Profile {
    fn new(table: &Table, column: usize, reader: &Numbers) -> Self {
        let mut profile = Self { column, numbers: Vec::new(), times: 0, words: 0 };
        for cell in table.column(column).filter(|cell| !reader.is_missing_word(cell)) {
            match approximate(cell) {
                _ if is_time(cell) => profile.times += 1,
                Some(number) => profile.numbers.extend(reader.unless_missing(number)),
                None => profile.words += 1,
            }
        }
        profile.numbers.sort_unstable_by(f64::total_cmp);
        profile
    }

    /// A column with a stray word is still one of ratings, so that the word is reported and not the column dropped.
    fn holds_ratings(&self) -> bool {
        self.numbers.len() * 2 >= self.times + self.words
    }
}

/// How many columns have some numbers that could be ratings.
pub fn rating_columns(table: &Table, columns: &Columns) -> usize {
    let is_small_number = |cell| approximate(cell).is_some_and(|number| number.abs() <= 100.0);
    columns.free().filter(|&column| table.column(column).any(is_small_number)).count()
}

pub fn read(
    table: Table,
    mut columns: Columns,
    options: &ReadOptions,
    collector: &mut Collector,
) -> Result<(), ReadError> {
    let numbers = Numbers::new(options, table.sample.iter().flat_map(Record::cells));
    let profiles: Vec<Profile> = columns.free().map(|column| Profile::new(&table, column, &numbers)).collect();
    assign_labels(&profiles, &mut columns);
    let is_item = |profile: &Profile| {
        let name = columns.header.cell(profile.column);
        let is_label = name.is_empty() || (profile.column < 2 && has_word(ROW_LABELS, &normalised(name)));
        profile.holds_ratings() && !(columns.has_header() && (is_label || has_word(SUMMARIES, &name.to_lowercase())))
    };
    let (rated, ignored): (Vec<_>, Vec<_>) =
        profiles.into_iter().filter(|profile| columns.is_free(profile.column)).partition(is_item);
    if options.format.is_none() {
        require_plainly_wide(&table, &columns, &rated, &ignored)?;
    }
    let items = enlist_items(&columns, &rated, collector)?;
    let scored = options.format != Some(Format::WideRanks);
    describe(&table, &columns, &items, &ignored, scored, collector);

    let user = columns.get(Role::User);
    let times = columns.get(Role::Time).map(|column| (column, Times::new(options, table.column(column))));
    table.each_row(&columns.header, collector, |record, collector| {
        record.require_width(0, columns.width)?;
        let id = user.map(|column| record.cell(column));
        id.map_or(Ok(()), require_person)?;
        let mut values = Vec::new();
        for &(column, item) in items.iter().take_while(|item| item.0 < record.len()) {
            let in_column = |error: ReadError| {
                ReadError::content(format!("under {}, {}", quoted(&columns.name(column)), error.cause))
            };
            values.extend(
                numbers
                    .read(record.cell(column))
                    .map_err(in_column)?
                    .map(|value| (item, if scored { value } else { -value })),
            );
        }
        if !scored {
            collector.require_first_ranking(id)?;
        }
        collector.report.skipped.missing += items.len() - values.len();
        let time =
            times.as_ref().and_then(|(column, times)| times.read(record.cell(*column), &mut collector.unreadable_time));
        if values.is_empty() { Ok(()) } else { collector.person(id, values, scored, time) }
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

/// Finds the columns that say who answered, and when.
fn assign_labels(profiles: &[Profile], columns: &mut Columns) {
    let time = profiles.iter().find(|profile| {
        // A long number under "ID" is not a timestamp.
        let name = normalised(columns.header.cell(profile.column));
        profile.times > profile.numbers.len() + profile.words
            && !name.ends_with("id")
            && Role::User.fit(&name).is_none()
    });
    if let (None, Some(time)) = (columns.get(Role::Time), time) {
        columns.assign(Role::Time, time.column);
    }
    let claim = |profile: &Profile| {
        let (name, is_text) = (normalised(columns.header.cell(profile.column)), !profile.holds_ratings());
        let (is_first, is_used) = (profile.column == 0, is_text || !profile.numbers.is_empty());
        // Further right, a column of numbers called "Judge" or "Visitor" is an item.
        let by_name = Role::User.fit(&name).filter(|&fit| is_used && (is_text || is_first || fit <= 2));
        let is_label = is_first && is_used && (is_text || (columns.has_header() && has_word(ROW_LABELS, &name)));
        Some((by_name.or(is_label.then_some(usize::MAX))?, profile.column))
    };
    let best = profiles.iter().filter(|profile| columns.is_free(profile.column)).filter_map(claim).min();
    if let (None, Some((_, column))) = (columns.get(Role::User), best) {
        columns.assign(Role::User, column);
    }
}

/// Refuses a sheet that could as well be something else.
fn require_plainly_wide(
    table: &Table,
    columns: &Columns,
    rated: &[Profile],
    ignored: &[Profile],
) -> Result<(), ReadError> {
    let rows = table.sample.len();
    let has_gaps = rated.iter().take(3).any(|profile| profile.numbers.len() < rows);
    let has_people = match columns.get(Role::User) {
        Some(user) => {
            table.column(user).collect::<HashSet<_>>().len() * 3 > rows * 2 && (rated.len() > 2 || ignored.is_empty())
        }
        None => rated.len() > 4 || has_gaps || columns.get(Role::Time) == Some(0),
    };
    if rated.len() < 2 || !has_people {
        return Err(columns.complaint(format!(
            "cannot tell what the columns {} are; say which is which, as in --columns user=1,item=2,rating=3, or \
             --format wide if each row is a person and each column an item",
            listed((0..columns.width).map(|column| columns.name(column)))
        )));
    }
    let personal =
        rated.iter().map(|profile| profile.column).find(|&at| has_word(PERSONAL, &normalised(&columns.name(at))));
    if let Some(odd) = odd_one_out(rated, rows, columns.get(Role::User).is_none()).or(personal) {
        let (name, number) = (quoted(&columns.name(odd)), odd + 1);
        return Err(columns.complaint(format!(
            "the numbers under {name} may not be ratings like the others; say --columns ignore={number} or --columns \
             user={number}, or --format wide if it is an item"
        )));
    }
    let is_ordering = |row: &Record| {
        let mut values: Vec<f64> = rated.iter().filter_map(|profile| approximate(row.cell(profile.column))).collect();
        values.sort_unstable_by(f64::total_cmp);
        values.iter().zip(1..).all(|(&value, place)| value == f64::from(place))
    };
    if rows >= 2
        && table.sample.iter().all(is_ordering)
        && rated.iter().any(|profile| profile.numbers.last() > Some(&1.0))
    {
        return Err(columns.complaint(
            "each row holds 1, 2, 3… once, as ranks do; say --format wide-ranks if 1 is best, or --format wide if it is worst",
        ));
    }
    Ok(())
}

/// A column such as an age, far above the usual scale, or one that numbers the rows.
fn odd_one_out(rated: &[Profile], rows: usize, lacks_user: bool) -> Option<usize> {
    let mut tops: Vec<f64> = rated.iter().filter_map(|profile| profile.numbers.last().copied()).collect();
    tops.sort_unstable_by(f64::total_cmp);
    let usual_top = *tops.get(tops.len().saturating_sub(1) / 2)?;
    let is_odd = |profile: &&Profile| {
        let Some(&middle) = profile.numbers.get(profile.numbers.len() / 2) else { return false };
        let counts_rows = rows > 2
            && profile.numbers.len() == rows
            && profile.numbers.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
        (profile.numbers.len() * 2 > rows && middle > 10.0 && middle > 2.0 * usual_top.abs())
            || (lacks_user && profile.column == 0 && counts_rows)
    };
    rated.iter().find(is_odd).map(|profile| profile.column)
}

/// Each column of ratings with its item. With no header, items are numbered from 1.
fn enlist_items(
    columns: &Columns,
    rated: &[Profile],
    collector: &mut Collector,
) -> Result<Vec<(usize, u32)>, ReadError> {
    let (mut items, mut seen) = (Vec::new(), HashSet::new());
    for (at, &Profile { column, .. }) in rated.iter().enumerate() {
        let id = if columns.has_header() { columns.name(column) } else { (at + 1).to_string() };
        let item = collector.item(&id)?;
        if !seen.insert(item) {
            return Err(columns.complaint(format!(
                "two columns are called {}; rename one, or say --columns ignore={}",
                quoted(&id),
                column + 1
            )));
        }
        items.push((column, item));
    }
    if items.is_empty() {
        return Err(columns.complaint("no column holds numbers; write answers such as \"agree\" as numbers"));
    }
    Ok(items)
}

fn describe(
    table: &Table,
    columns: &Columns,
    items: &[(usize, u32)],
    ignored: &[Profile],
    scored: bool,
    collector: &mut Collector,
) {
    collector.report.format = format!("{}, a row for each person", table.medium);
    let mut summary = columns.summary();
    let (kind, names) =
        (if scored { "ratings" } else { "ranks, lower being better" }, items.iter().map(|item| columns.name(item.0)));
    summary.push(format!("{} of {kind}: {}", items.len(), listed(names)));
    collector.report.columns = Some(summary.join(", "));
    let used: Vec<_> =
        ignored.iter().filter(|profile| profile.numbers.len() + profile.times + profile.words > 0).collect();
    if !used.is_empty() {
        let names = listed(used.iter().map(|profile| columns.name(profile.column)));
        collector.warn(format!("ignored {names}, as not an item's name over numbers"));
    }
}
