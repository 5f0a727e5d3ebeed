//! A row for each click, purchase or play.

use hashbrown::HashMap;

use super::entries::{self, Ids, Owner, TimeColumn};
use super::ratings;
use super::sheet::{Candidate, Evidence, RowReader, Sheet, Started};
use crate::dataset::Logged;
use crate::formats::collector::{Collector, require_id};
use crate::formats::error::quoted;
use crate::formats::names::{BY_NAME, ORDERS, Role, has_word};
use crate::formats::numbers::{Numbers, approximate, is_not_available};
use crate::formats::table::columns::Columns;
use crate::formats::table::record::Record;
use crate::formats::times::is_date;
use crate::formats::{Format, ReadError};
use crate::ranking::{check_count, check_kind};

/// What logs write where they have no user or no item.
const NOBODY: [&str; 6] = ["(not set)", "guest", "anonymous", "undefined", "unknown", "nil"];
/// Parts of the names of numbers that are no ratings.
const MEASURES: [&str; 21] = [
    "price", "amount", "cost", "revenue", "sales", "total", "discount", "duration", "hour", "day", "week", "month",
    "year", "time", "categ", "channel", "order", "index", "unnamed", "played", "page",
];
/// Parts of the names of dates that are not the event's.
const OTHER_DATES: [&str; 9] = ["birth", "dob", "release", "publi", "sign", "join", "regist", "since", "expir"];
const VERDICTS: &str = "liked like isliked recommended isrecommended votedup thumbsup";
/// The fields of `POST /events`.
const OWN_FIELDS: &str = "id user item event time count";

pub fn weigh(sheet: Sheet) -> Vec<Candidate> {
    let given = sheet.columns;
    if !given.has_header() || entries::users(given).is_empty() || ratings::column(sheet).is_some() {
        return Vec::new();
    }
    let mut columns = given.clone();
    columns.offer(Role::User, entries::users(given).first().copied());
    columns.offer(Role::Item, columns.likeliest(Role::Item));
    let Some((user, item)) = columns.get(Role::User).zip(columns.get(Role::Item)) else { return Vec::new() };
    let is_plainly_log = entries::known_kinds(sheet, &columns).or(entries::clicked(sheet, &columns)).is_some();
    let has_verdicts = columns.called(VERDICTS).is_some_and(|column| entries::holds_truths(sheet, column));
    let mut unknown = Vec::new();
    let evidence = match columns.likeliest(Role::Rank) {
        Some(_) if is_plainly_log || is_position_on_page(sheet, &columns, user) => Evidence::Complete,
        Some(_) => Evidence::Possible,
        None if is_plainly_log || has_verdicts || columns.likeliest(Role::Count).is_some() => Evidence::Names,
        None => {
            unknown = columns.free().take(100).filter(|&column| could_be_ratings(sheet, column)).collect();
            // A form asks for a name and a favourite film among many other things.
            let is_form = !entries::has_sure_user(given) && given.key(user) == "name" && columns.free().count() > 2;
            let is_wide =
                !given.has(Role::Item) && Role::Item.fit(given.key(item)) > Some(2) && could_be_ratings(sheet, item);
            if unknown.is_empty() && !is_form && !(is_wide && given.key(item) != "item") {
                Evidence::Names
            } else {
                Evidence::Possible
            }
        }
    };
    let begin = move |collector: &mut Collector| {
        let mut columns = sheet.columns.clone();
        assign_ids(sheet, &mut columns)?;
        start(sheet, columns, None, collector)
    };
    let mut candidates = vec![Candidate::new(evidence, Format::Events, "each row is an item that a user took", begin)];
    // These only give their hints: the flags lead to the layouts of ratings and ranks.
    let hint_count = if sheet.options.format.is_none() { 2 } else { 0 };
    for &column in unknown.iter().take(hint_count) {
        for (role, meaning) in
            [(Role::Rating, "ratings, a higher one being better"), (Role::Rank, "ranks, 1 being best")]
        {
            let condition = format!("{} holds {meaning}", given.names(&[column]));
            let candidate = Candidate::new(Evidence::Possible, Format::Long, condition, begin);
            candidates.push(candidate.with_columns(given.flag_with(&[(role, column)], &[])));
        }
    }
    candidates
}

/// Whether a user has positions at several times or on several pages, as a log has and a ranking has not.
fn is_position_on_page(sheet: Sheet, columns: &Columns, user: usize) -> bool {
    let Some(position) = columns.called("position") else { return false };
    let visit =
        columns.called("session sessionid query queryid searchid impressionid page").or(columns.likeliest(Role::Time));
    let mut visits = HashMap::new();
    let varies = |row: &Record| {
        visit.is_some_and(|visit| {
            visits
                .insert(row.cell(user).to_owned(), row.cell(visit).to_owned())
                .is_some_and(|last| last != row.cell(visit))
        })
    };
    columns.likeliest(Role::Rank) == Some(position) && sheet.table.sample.iter().any(varies)
}

/// A column of small numbers with an unknown name.
fn could_be_ratings(sheet: Sheet, column: usize) -> bool {
    let key = sheet.columns.key(column);
    let is_known = key.is_empty()
        || key.ends_with("id")
        || MEASURES.iter().any(|part| key.contains(part))
        || has_word(VERDICTS, key)
        || has_word("age gender row lat lon lng latitude longitude", key)
        || [Role::Time, Role::Event, Role::User].iter().any(|role| role.fit(key).is_some());
    let is_small = |cell: &str| approximate(cell).is_none_or(|number| number.abs() <= 100.0);
    !is_known && sheet.holds_numbers(column) && sheet.table.values(column).all(is_small)
}

fn is_nobody(cell: &str) -> bool {
    !cell.starts_with(|symbol: char| symbol.is_ascii_digit())
        && (is_not_available(cell) || NOBODY.iter().any(|word| cell.eq_ignore_ascii_case(word)))
}

fn assign_ids(sheet: Sheet, columns: &mut Columns) -> Result<(), ReadError> {
    // Analytics tools have a column for those who signed in, and a fuller one for every browser or session.
    let is_sparse = |column: usize| {
        sheet.table.column(column).filter(|cell| is_nobody(cell)).count() * 2 > sheet.table.sample.len()
    };
    let mut others = columns.clone();
    others
        .candidates(Role::User)
        .into_iter()
        .filter(|&column| is_sparse(column))
        .for_each(|column| others.ignore(column));
    if others.free().count() < columns.free().count() {
        let is_person = |&column: &usize| {
            !is_sparse(column) && !has_word(ORDERS, columns.key(column)) && columns.key(column) != "name"
        };
        columns.offer(Role::User, others.likeliest(Role::User).filter(is_person));
    }
    entries::assign_user(columns)?;
    assign_item(columns)
}

/// Of an artist, an album and a track, it is the track that is played.
pub fn assign_item(columns: &mut Columns) -> Result<(), ReadError> {
    let is_coarse = |column: usize| ["art", "album", "show"].iter().any(|noun| columns.key(column).starts_with(noun));
    let (coarse, fine): (Vec<usize>, Vec<usize>) = columns
        .candidates(Role::Item)
        .into_iter()
        .partition(|&column| is_coarse(column) && !columns.key(column).starts_with("artic"));
    if let ([_, ..], &[column]) = (&coarse[..], &fine[..]) {
        columns.offer(Role::Item, Some(column));
    }
    columns.assign_by_name(Role::Item)?;
    let Some(item) = columns.get(Role::Item).map(|column| columns.key(column).to_owned()) else { return Ok(()) };
    if Role::Item.fit(&item).is_some_and(|fit| fit < 4 || fit == BY_NAME + 1) {
        let noun = ["id", "sku", "code"].iter().find_map(|ending| item.strip_suffix(ending)).unwrap_or(&item);
        columns.offer(
            Role::Title,
            columns.called(&format!("{noun}name {noun}title itemname productname title description")),
        );
    }
    Ok(())
}

pub fn start(sheet: Sheet, mut columns: Columns, owner: Option<Owner>, collector: &mut Collector) -> Started {
    let ids = Ids::new(&columns, owner)?;
    let is_own_date = |&column: &usize| {
        !OTHER_DATES.iter().any(|part| columns.key(column).contains(part)) && sheet.table.mostly(column, is_date)
    };
    if columns.likeliest(Role::Time).is_none() {
        let dated = columns.free().take(100).find(is_own_date);
        columns.offer(Role::Time, dated);
    }
    let times = TimeColumn::assign(sheet, &mut columns);
    let is_kind = |&column: &usize| match Role::Event.fit(columns.key(column)) {
        Some(0) => true,
        Some(1) => sheet.table.distinct(column) <= 50,
        _ => sheet.table.mostly(column, entries::is_known_kind),
    };
    columns.offer(Role::Event, columns.candidates(Role::Event).into_iter().find(is_kind));
    columns.offer(Role::Clicked, entries::clicked(sheet, &columns));
    columns.offer(Role::Count, columns.likeliest(Role::Count));
    // Any other `id` may only number the rows, and the next file would then pass for a retry of this one.
    let is_own = (0..columns.width).all(|column| has_word(OWN_FIELDS, columns.key(column)));
    let is_unique = |&column: &usize| {
        !sheet.holds_numbers(column) && sheet.table.distinct(column) == sheet.table.values(column).count()
    };
    if is_own {
        columns.offer(Role::Id, columns.called("id").filter(is_unique));
    }
    let verdict =
        columns.called(VERDICTS).filter(|&column| !columns.has(Role::Event) && entries::holds_truths(sheet, column));
    columns.offer(Role::Event, verdict);
    let is_invoice = (0..columns.width).any(|column| has_word(ORDERS, columns.key(column))) && columns.has(Role::Count);
    sheet.describe("a row for each event", &columns, None, collector);
    if times.is_none() {
        collector.note("with no times, the events are in no order");
    }
    let is_float = |cell: &str| cell.strip_suffix(".0").is_some_and(|whole| whole.parse::<u64>().is_ok());
    let has_float_users = columns.get(Role::User).is_some_and(|user| sheet.table.mostly(user, is_float));
    if has_float_users {
        collector.note("dropped the `.0` that an export added to the users' numbers");
    }
    Ok(Box::new(Log {
        ids,
        times,
        kind: columns.get(Role::Event),
        has_verdicts: verdict.is_some(),
        clicked: columns.get(Role::Clicked),
        count: columns.get(Role::Count),
        id: columns.get(Role::Id),
        numbers: Numbers::new(
            sheet.options,
            columns.get(Role::Count).into_iter().flat_map(|column| sheet.table.column(column)),
        ),
        is_invoice,
        has_float_users,
        reach: columns.reach(),
        width: columns.width,
    }))
}

struct Log {
    ids: Ids,
    times: Option<TimeColumn>,
    kind: Option<usize>,
    /// The column of kinds says yes or no to liking.
    has_verdicts: bool,
    clicked: Option<usize>,
    count: Option<usize>,
    id: Option<usize>,
    numbers: Numbers,
    /// A quantity below 0 is a return, and not a mistake.
    is_invoice: bool,
    /// pandas writes 17850.0 in a column that has gaps.
    has_float_users: bool,
    reach: usize,
    width: usize,
}

fn yes_or_no(cell: &str) -> Result<bool, ReadError> {
    let refusal = || ReadError::content(format!("expected 1 or 0, or true or false, not {}", quoted(cell)));
    entries::truth(cell).or(is_not_available(cell).then_some(false)).ok_or_else(refusal)
}

impl RowReader for Log {
    fn add(&mut self, record: &Record, collector: &mut Collector) -> Result<(), ReadError> {
        record.require_width(self.reach, self.width)?;
        let (user, item) = self.ids.of(record);
        let user = if self.has_float_users { user.strip_suffix(".0").unwrap_or(user) } else { user };
        let skipped = &mut collector.report.skipped;
        if is_nobody(user) || is_nobody(&item) {
            *if is_nobody(user) { &mut skipped.guests } else { &mut skipped.without_item } += 1;
            return Ok(());
        }
        if record.cell_in(self.clicked).map(yes_or_no).transpose()? == Some(false) {
            skipped.not_clicked += 1;
            return Ok(());
        }
        let count =
            record.cell_in(self.count).map(|cell| self.numbers.read(cell)).transpose()?.flatten().unwrap_or(1.0);
        if count < 0.0 && self.is_invoice {
            skipped.returns += 1;
            return Ok(());
        }
        check_count(count).map_err(ReadError::content)?;
        let given = |column| record.cell_in(column).filter(|cell| !is_not_available(cell));
        let kind = match given(self.kind) {
            Some(verdict) if self.has_verdicts => Some(if yes_or_no(verdict)? { "like" } else { "dislike" }),
            kind => kind,
        };
        kind.map_or(Ok(()), check_kind).map_err(ReadError::content)?;
        let time = self.times.as_mut().map(|times| times.read(record, collector)).transpose()?.flatten();
        let id = given(self.id);
        id.map_or(Ok(()), |id| require_id("event's id", id))?;
        require_id("item", &item)?;
        let user = collector.any_user(user)?;
        let item = collector.item(&item)?;
        self.ids.describe(record, item, collector)?;
        collector.event(user, Logged { kind, time, count, id, ..Logged::of(item) }, self.times.is_some())
    }
}
