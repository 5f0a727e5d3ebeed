//! A row for each rating.

use hashbrown::HashMap;

use super::entries::{self, Ids, Owner, TimeColumn};
use super::sheet::{Candidate, Evidence, Sheet, Started, each_row};
use crate::dataset::Logged;
use crate::formats::collector::{Answer, Collector, require_id};
use crate::formats::names::{Role, has_word};
use crate::formats::numbers::{Numbers, approximate, is_not_available};
use crate::formats::table::columns::Columns;
use crate::formats::{Format, ReadError};
use crate::ranking::check_kind;

/// The column of ratings. A log's `value` is a price or a duration.
pub fn column(sheet: Sheet) -> Option<usize> {
    let columns = sheet.columns;
    let is_of_log =
        |column| has_word("value points rate", columns.key(column)) && entries::known_kinds(sheet, columns).is_some();
    let is_text = |column| columns.key(column) == "note" && !sheet.holds_numbers(column);
    let is_ruled_out = columns.has_any(&[Role::Rank, Role::Clicked]) || sheet.is_asked(Format::Events);
    let named =
        || columns.likeliest(Role::Rating).filter(|&column| !is_ruled_out && !is_of_log(column) && !is_text(column));
    columns.get(Role::Rating).or_else(named)
}

pub fn weigh(sheet: Sheet) -> Vec<Candidate> {
    if !sheet.columns.has_header() {
        return Vec::new();
    }
    let Some(rating) = column(sheet) else { return Vec::new() };
    let mut columns = sheet.columns.clone();
    columns.offer(Role::Rating, Some(rating));
    let flag = columns.flag();
    columns.offer(Role::User, entries::users(&columns).first().copied());
    columns.offer(Role::Item, columns.likeliest(Role::Item));
    // A game has a score too, and a ranking may come with one.
    let is_beyond_doubt = has_word("rating stars overall", columns.key(rating))
        && entries::has_sure_user(sheet.columns)
        && columns.likeliest(Role::Rank).is_none();
    let evidence = match (columns.has(Role::User), columns.has(Role::Item)) {
        (true, true) if sheet.holds_numbers(rating) && is_beyond_doubt => Evidence::Overriding,
        (true, true) if sheet.holds_numbers(rating) => Evidence::Complete,
        (true, true) => Evidence::Names,
        _ if entries::the_one_left(&columns).is_some() => Evidence::Shape,
        _ if sheet.columns.has(Role::Rating) => Evidence::Shape,
        _ => return Vec::new(),
    };
    let begin = move |collector: &mut Collector| {
        let mut columns = sheet.columns.clone();
        entries::assign_user(&mut columns)?;
        columns.assign_by_name(Role::Item)?;
        columns.assign_by_name(Role::Rating)?;
        let mut timed = columns.clone();
        timed.offer(Role::Time, columns.likeliest(Role::Time));
        entries::assign_the_one_left(&mut timed, collector);
        [Role::User, Role::Item].into_iter().for_each(|role| columns.offer(role, timed.get(role)));
        if !sheet.columns.has(Role::Rating) && has_word("preference value vote", columns.key(rating)) {
            require_no_ranks(sheet, &columns)?;
        }
        start(sheet, columns, None, collector)
    };
    let condition = format!("{} holds ratings, a higher one being better", sheet.columns.names(&[rating]));
    vec![Candidate::new(evidence, Format::Long, condition, begin).with_columns(flag)]
}

/// Refuses a column whose name leaves it open, if each user's numbers there run 1, 2, 3…
pub fn require_no_ranks(sheet: Sheet, columns: &Columns) -> Result<(), ReadError> {
    let Some((user, rating)) = columns.get(Role::User).zip(columns.get(Role::Rating)) else { return Ok(()) };
    let mut given: HashMap<&str, Vec<f64>> = HashMap::new();
    for row in &sheet.table.sample {
        given.entry(row.cell(user)).or_default().extend(approximate(row.cell(rating)));
    }
    given.retain(|_, values| values.len() > 2);
    given.values_mut().for_each(|values| values.sort_unstable_by(f64::total_cmp));
    let orderings =
        given.values().filter(|values| values.iter().zip(1..).all(|(&value, place)| value == f64::from(place)));
    if given.len() < 2 || orderings.count() * 4 < given.len() * 3 {
        return Ok(());
    }
    let [ranks, ratings] = [Role::Rank, Role::Rating].map(|role| sheet.columns.flag_with(&[(role, rating)], &[]));
    Err(columns.complaint(format!(
        "each user's numbers under {} run 1, 2, 3…; say `{ranks}` if 1 is best; say `{ratings}` if 1 is worst",
        columns.names(&[rating])
    )))
}

pub fn start(sheet: Sheet, mut columns: Columns, owner: Option<Owner>, collector: &mut Collector) -> Started {
    let skips_zeros = owner.as_ref().is_some_and(|owner| owner.skips_zeros);
    let mut ids = Ids::new(&columns, owner)?;
    let rating =
        columns.get(Role::Rating).ok_or_else(|| columns.complaint("name the ratings with --columns rating=NAME"))?;
    if Role::Rank.fit(columns.key(rating)).is_some() {
        let name = columns.names(&[rating]);
        let number = rating + 1;
        collector
            .warn(format!("{name} was read as ratings, with 1 the worst; if 1 is best, say rank={number} for rating="));
    }
    let mut times = TimeColumn::assign(sheet, &mut columns);
    columns.offer(Role::Event, entries::known_kinds(sheet, &columns));
    sheet.describe("a row for each rating", &columns, None, collector);
    let numbers = Numbers::new(sheet.options, sheet.table.column(rating));
    let kinds = columns.get(Role::Event);
    let reach = columns.reach();
    let width = columns.width;
    // The commonest layout, and that of the largest files, has a loop of its own.
    if let Some([user, item]) = columns.both([Role::User, Role::Item])
        && kinds.is_none()
        && !columns.has(Role::Title)
    {
        return each_row(move |record, collector| {
            record.require_width(reach, width)?;
            let user = record.cell(user);
            let item = record.cell(item);
            let value = numbers.read(record.cell(rating))?;
            require_id("user", user)?;
            require_id("item", item)?;
            let Some(value) = value else {
                collector.report.skipped.missing += 1;
                return Ok(());
            };
            let time = match &mut times {
                Some(times) => times.read_or_warn(record, collector),
                None => None,
            };
            let user = collector.user(user, true)?;
            let item = collector.item(item)?;
            collector.rate(Answer { user, item, value, time })
        });
    }
    each_row(move |record, collector| {
        record.require_width(reach, width)?;
        let value = numbers.read(record.cell(rating))?.filter(|&value| !skips_zeros || value != 0.0);
        let kind = record.cell_in(kinds).filter(|kind| !is_not_available(kind) && check_kind(kind).is_ok());
        let (user, item) = ids.of(record);
        if value.is_none() && kind.is_some() && (user.is_empty() || item.is_empty()) {
            let skipped = &mut collector.report.skipped;
            *if user.is_empty() { &mut skipped.guests } else { &mut skipped.without_item } += 1;
            return Ok(());
        }
        require_id("user", user)?;
        require_id("item", &item)?;
        let (user, time) = match (value, &mut times) {
            (None, _) if kind.is_none() => {
                collector.report.skipped.missing += 1;
                return Ok(());
            }
            (None, times) => {
                let time = times.as_mut().map(|times| times.read(record, collector)).transpose()?.flatten();
                (collector.any_user(user)?, time)
            }
            (Some(_), times) => {
                (collector.user(user, true)?, times.as_mut().and_then(|times| times.read_or_warn(record, collector)))
            }
        };
        let item = collector.item(&item)?;
        ids.describe(record, item, collector)?;
        let answer = value.map(|value| Answer { user, item, value, time });
        if kind.is_none() {
            return answer.map_or(Ok(()), |answer| collector.rate(answer));
        }
        collector.event(user, Logged { kind, time, ..Logged::of(item) }, times.is_some())?;
        answer.map_or(Ok(()), |answer| collector.answer(answer, true))
    })
}
