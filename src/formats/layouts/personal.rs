//! Tables of items with no users: one person's own export, or a catalogue.

use xxhash_rust::xxh3::xxh3_64;

use super::entries::{self, Owner};
use super::sheet::{Candidate, Evidence, Sheet, Started};
use super::{events, ratings};
use crate::formats::Format;
use crate::formats::ballots::generated_id;
use crate::formats::collector::Collector;
use crate::formats::names::{BY_NAME, Role};
use crate::formats::table::columns::Columns;

/// Columns that only the exports of Letterboxd, IMDb, Goodreads, MyAnimeList, Last.fm and Spotify have.
const OWN: &str = "letterboxduri yourrating yourated myrating myscore exclusiveshelf utctime msplayed";
const OWN_ITEMS: &str = "const spotifytrackuri track trackname mastermetadatatrackname seriesanimedbid";
const OWN_TITLES: &str = "title name mastermetadatatrackname seriestitle";
/// What a catalogue says of an item.
const FACTS: &str =
    "members votes numvotes votecount ratingscount numratings reviews averagerating price episodes author year";

pub fn weigh(sheet: Sheet) -> Vec<Candidate> {
    let given = sheet.columns;
    let table = sheet.table;
    if !given.has_header() || entries::has_sure_user(given) || given.has(Role::Rank) {
        return Vec::new();
    }
    let rating = ratings::column(sheet).or(given.called("yourated"));
    let format = if rating.is_some() { Format::Long } else { Format::Events };
    let item = given.get(Role::Item).or(given.called(OWN_ITEMS)).or(given.likeliest(Role::Item));
    if given.called(OWN).is_some() || sheet.options.person.is_some() {
        let begin = move |collector: &mut Collector| start(sheet, item, rating, collector);
        let is_rival = !entries::users(given).iter().all(|&user| Role::User.fit(given.key(user)) == Some(BY_NAME));
        let is_own = sheet.options.person.is_some() || !is_rival;
        return Vec::from_iter(
            is_own.then(|| Candidate::new(Evidence::Complete, format, "it is one person's own", begin)),
        );
    }
    let titled_id = if given.likeliest(Role::Title).is_some() { given.called("id") } else { None };
    let Some(item) = item.or(titled_id) else {
        return Vec::new();
    };
    let rows = table.sample.len();
    let user = entries::users(given).first().copied();
    let has_facts = given.likeliest(Role::Tags).or(given.called(FACTS)).is_some();
    let is_listed_once = table.distinct(item) == rows;
    let is_catalogue = match user {
        // `name` is that of the item if the item has only an id.
        Some(user) => {
            let is_id = given.key(item).ends_with("id") || Role::Item.fit(given.key(item)) == Some(2);
            given.key(user) == "name"
                && is_id
                && is_listed_once
                && table.distinct(user) * 3 > rows * 2
                && (has_facts || rating.is_none())
        }
        None => {
            is_listed_once && (has_facts || (given.called("id").is_some() && rows > 2 && table.distinct(0) == rows))
        }
    };
    let is_about_items = rating.is_some() || given.likeliest(Role::Title).or(given.likeliest(Role::Time)).is_some();
    let evidence = match user {
        Some(_) if is_catalogue => Evidence::Overriding,
        None if is_catalogue && (is_about_items || has_facts) => Evidence::Names,
        None if is_about_items => Evidence::Possible,
        _ => return Vec::new(),
    };
    let refuse = move |_: &mut Collector| -> Started {
        Err(given.complaint(
            "each row is an item, and no column is known as the user. A catalogue goes with --items; for one person's \
             own list, say --person ID; or else name the users with --columns user=NAME",
        ))
    };
    let flags = format!("{} --person me", given.flag_with(&[], &[])).trim_start().to_owned();
    vec![Candidate::new(evidence, format, "it is one person's own list", refuse).with_columns(flags)]
}

fn start(sheet: Sheet, item: Option<usize>, rating: Option<usize>, collector: &mut Collector) -> Started {
    let mut columns: Columns = sheet.columns.clone();
    columns.offer(Role::Item, item.or(columns.called(OWN_TITLES)));
    columns.offer(Role::Rating, rating);
    let key = columns.get(Role::Item).map_or("", |item| columns.key(item)).to_owned();
    let qualifier = match key.as_str() {
        "name" | "title" => columns.called("year"),
        "track" | "trackname" => columns.called("artist artistname"),
        _ => None,
    };
    if qualifier.is_none() {
        columns.offer(Role::Title, columns.called(OWN_TITLES));
    }
    qualifier.into_iter().for_each(|column| columns.ignore(column));
    columns.offer(Role::Time, columns.called("watcheddate uts endtime"));
    let id = sheet.options.person.clone().unwrap_or_else(|| {
        let rows = sheet.table.sample.iter().filter_map(|row| row.cell_in(columns.get(Role::Item)));
        generated_id(rows.map(|item| xxh3_64(item.as_bytes())).fold(0, u64::wrapping_add), 1)
    });
    if sheet.options.person.is_none() {
        collector.warn(format!(
            "this is one person's own export, stored as the user {id}; --person gives them a name. Recommendations \
             need other people's data with the same ids for items"
        ));
    }
    let skips_zeros = rating.is_some_and(|rating| columns.key(rating).starts_with("my"));
    let owner = Some(Owner { id, qualifier, skips_zeros });
    if rating.is_some() {
        ratings::start(sheet, columns, owner, collector)
    } else {
        events::start(sheet, columns, owner, collector)
    }
}
