//! The items file: titles, tags and descriptions.

use hashbrown::HashSet;

use super::collector::Collector;
use super::error::{listed, quoted};
use super::names::{BY_NAME, Role, has_word, normalised, roles_named};
use super::numbers::approximate;
use super::report::counted;
use super::table::Table;
use super::table::columns::{Columns, Request, Schema};
use super::table::record::{Record, Rows, usual_width};
use super::text::trim;
use super::{ReadError, ReadOptions};
use crate::dataset::Item;

pub const SCHEMA: Schema = Schema {
    flag: "--items-columns",
    roles: &[Role::Item, Role::Title, Role::Tags, Role::Hidden, Role::Description],
    usual: &[Role::Item, Role::Title, Role::Tags],
};

/// MovieLens 100K's u.item has five columns and then a flag for each of these.
const FLAGGED_GENRES: [&str; 19] = [
    "unknown",
    "Action",
    "Adventure",
    "Animation",
    "Children's",
    "Comedy",
    "Crime",
    "Documentary",
    "Drama",
    "Fantasy",
    "Film-Noir",
    "Horror",
    "Musical",
    "Mystery",
    "Romance",
    "Sci-Fi",
    "Thriller",
    "War",
    "Western",
];
const FIRST_FLAG: usize = 5;

pub fn split_tags(cell: &str, between: char) -> Vec<String> {
    let mut seen = HashSet::new();
    // pandas writes a list as ['Drama', 'Romance'].
    let list = cell
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'))
        .filter(|list| list.is_empty() || list.starts_with(['\'', '"']));
    let unquoted = |tag| if list.is_some() { trim(tag).trim_matches(['\'', '"']) } else { trim(tag) };
    let tags = list
        .unwrap_or(cell)
        .split(if list.is_some() { ',' } else { between })
        .map(unquoted)
        .filter(|tag| !matches!(*tag, "" | "(no genres listed)" | "\\N"));
    tags.filter(|tag| seen.insert(*tag)).map(str::to_owned).collect()
}

pub fn read(
    mut table: Table,
    rest: &mut dyn Rows,
    options: &ReadOptions,
    collector: &mut Collector,
) -> Result<(), ReadError> {
    let request = Request::parse(options.columns.as_deref(), &SCHEMA, table.top())?;
    let header = if table.has_names { Some(0) } else { find_header(&table, &request) };
    let start = header.or_else(|| table.top().iter().position(|row| row.filled().count() > 1)).unwrap_or(0);
    let (header, width) = table.start_at(start, options.header.unwrap_or(header.is_some()), collector);
    let mut columns = Columns::new(header, width, &request, &SCHEMA)?;
    let has_flags = !columns.has_header() && table.sample.first().is_some_and(has_genre_flags);
    assign(&mut columns, has_flags, collector)?;
    let Some(item) = columns.get(Role::Item) else {
        let names = listed(columns.header.cells());
        return Err(columns.complaint(format!("none of {names} is known as the item; say {} item=NAME", SCHEMA.flag)));
    };
    collector.report.format = format!("{}, a row for each item", table.medium);
    collector.report.columns = Some(columns.summary().join(", "));

    let cell_of = |role| columns.get(role).unwrap_or(usize::MAX);
    let title = cell_of(Role::Title);
    let tags = cell_of(Role::Tags);
    let hidden = cell_of(Role::Hidden);
    let description = cell_of(Role::Description);
    let between_tags = between_tags(&table, &columns, tags);
    let mut described = HashSet::new();
    let mut repeats = 0;
    table.each_row(rest, std::slice::from_ref(&columns.header), collector, |record, collector| {
        record.require_width(columns.width.min(2), columns.width)?;
        let text = |column| Some(record.cell(column).to_owned()).filter(|text| !text.is_empty());
        let is_hidden = is_yes(record.cell(hidden))?;
        let description = Item {
            description: text(description),
            title: text(title),
            tags: if has_flags { flagged_genres(record) } else { split_tags(record.cell(tags), between_tags) },
            ..Item::default()
        };
        repeats += usize::from(!described.insert(collector.item(record.cell(item))?));
        collector.describe_hidden(record.cell(item), description, is_hidden)
    })?;
    if repeats > 0 {
        collector.warn(format!("{} described an item again; the last description was kept", counted(repeats, "row")));
    }
    Ok(())
}

/// Bars, or else the mark that the column has. One category may have a comma in its name.
fn between_tags(table: &Table, columns: &Columns, tags: usize) -> char {
    let has = |&mark: &char| table.column(tags).any(|cell| cell.contains(mark));
    match columns.key(tags) {
        _ if columns.header.cell(tags).ends_with(":token_seq") => ' ',
        "category" | "class" => '|',
        _ => ['|', ';', ','].into_iter().find(has).unwrap_or('|'),
    }
}

fn find_header(table: &Table, request: &Request) -> Option<usize> {
    let width = usual_width(&table.sample);
    let is_number = |cell| approximate(cell).is_some();
    let could_be = |row: &Record| row.len() + 1 >= width && !row.cells().any(|cell| approximate(cell).is_some());
    let is_known =
        |row: &Record| request.is_named_in(row) || (could_be(row) && roles_named(row.cells()) >= width.min(2));
    let first = &table.sample[0];
    let tops_numbers = table.sample.len() > 2 && table.column(0).skip(1).all(is_number);
    let is_unlike_the_rest =
        first.filled().count() > 1 && could_be(first) && (tops_numbers || roles_named(first.cells().take(1)) > 0);
    // Nothing below a row that starts with a number can be the header.
    let mut above_data = table.top().iter().take_while(|row| !is_number(row.cell(0)));
    above_data.position(is_known).or(is_unlike_the_rest.then_some(0))
}

fn assign(columns: &mut Columns, has_flags: bool, collector: &mut Collector) -> Result<(), ReadError> {
    if !columns.has_header() {
        if columns.reach() == 0 {
            let roles = &SCHEMA.usual[..columns.width.min(if has_flags { 2 } else { 3 })];
            roles.iter().enumerate().for_each(|(column, &role)| columns.assign(role, column));
            collector.note(format!("{} has no header, so its columns were taken by position", collector.file));
        }
        return Ok(());
    }
    let is_id = |name: &str| Role::Item.fit(&normalised(name)).is_some_and(|fit| fit <= 2);
    let plain_id = columns.free().find(|&column| normalised(columns.header.cell(column)) == "id");
    // A catalogue lists other sites' ids after its own.
    let own_id = if plain_id.is_some() && !columns.header.cells().any(is_id) {
        plain_id
    } else {
        columns.candidates(Role::Item).first().copied()
    };
    if let (None, Some(column)) = (columns.get(Role::Item), own_id) {
        columns.assign(Role::Item, column);
    }
    [Role::Title, Role::Tags, Role::Hidden].into_iter().try_for_each(|role| columns.assign_by_name(role))?;
    columns.offer(Role::Description, columns.likeliest(Role::Description));
    if let (None, Some(&column)) = (columns.get(Role::Title), columns.candidates(Role::Item).first())
        && !is_id(columns.header.cell(column))
        && Role::Item.fit(columns.key(column)) <= Some(BY_NAME)
    {
        columns.assign(Role::Title, column);
    }
    if columns.reach() > 0 && columns.summary().len() == 1 && columns.width > 1 {
        return Err(columns.complaint(format!(
            "none of {} is known as a title or tags; name them, as in {} item=1,title=2,tags=3",
            listed(columns.header.cells()),
            SCHEMA.flag
        )));
    }
    Ok(())
}

fn has_genre_flags(row: &Record) -> bool {
    row.len() == FIRST_FLAG + FLAGGED_GENRES.len() && row.cells().skip(FIRST_FLAG).all(|flag| matches!(flag, "0" | "1"))
}

fn flagged_genres(row: &Record) -> Vec<String> {
    let flags = FLAGGED_GENRES.iter().zip(row.cells().skip(FIRST_FLAG)).skip(1);
    flags.filter(|(_, flag)| *flag == "1").map(|(&genre, _)| genre.to_owned()).collect()
}

fn is_yes(cell: &str) -> Result<Option<bool>, ReadError> {
    match cell.to_lowercase() {
        word if word.is_empty() => Ok(None),
        word if has_word("true yes y 1", &word) => Ok(Some(true)),
        word if has_word("false no n 0", &word) => Ok(Some(false)),
        _ => Err(ReadError::content(format!("hidden must be true or false, not {}", quoted(cell)))),
    }
}
