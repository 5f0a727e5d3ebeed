//! Where a table starts, below any title, and whether its first row is a header.

use crate::formats::names::{BY_NAME, Role, forms, is_special_header, normalised, places, roles_named};
use crate::formats::numbers::{approximate, is_not_available};
use crate::formats::table::Table;
use crate::formats::table::columns::Request;
use crate::formats::table::record::{Record, usual_width};
use crate::formats::times::{is_date, is_time};

pub struct Start {
    /// A position in the table's sample.
    pub row: usize,
    pub is_header: bool,
}

pub fn find(table: &Table, request: &Request) -> Start {
    if table.has_names {
        return Start { row: 0, is_header: true };
    }
    let top = table.top();
    let width = usual_width(&table.sample);
    // Nothing below a row of data can be the header, or that data would be dropped.
    let is_data = |row: &Record| row.len() >= width && row.filled().count() >= 3 && row.cells().skip(1).any(is_number);
    let above_data = top.iter().position(is_data).unwrap_or(top.len());
    let requested = top.iter().take(above_data + 1).position(|row| request.is_named_in(row));
    let roles = |row: usize| {
        if top[row].len() + 1 >= width && !is_date(top[row].cell(0)) { roles_named(top[row].cells()) } else { 0 }
    };
    let known = (0..above_data).rev().max_by_key(|&row| roles(row)).filter(|&row| roles(row) >= 2);
    // A survey tool repeats its names in words on the next row, which `survey` joins to the first.
    let is_export = |&row: &usize| {
        let has_codes = row + 1 < above_data && top[row].cell(0) == "V1";
        has_codes || forms::is_export(top[row].cells())
    };
    let max_filled = top.iter().map(|row| row.filled().count()).max().unwrap_or(0);
    let is_title = |row: &Record| {
        let is_short = row.len() + usize::from(!table.splits_at_commas) < width;
        let is_sparse = row.filled().count() < 2 || (row.used_len() == 2 && max_filled > 2);
        // A year may stand in a title, but a small number is a rating or an id.
        let has_rating = row.cells().skip(1).any(|cell| cell.len() < 4 && is_number(cell));
        (is_short || is_sparse) && row.filled().next().is_some_and(is_word) && !has_rating
    };
    let row = top.iter().position(|row| !is_title(row)).unwrap_or(0);
    // Answers such as "1st" and "2nd" read like the names of places, but then so does the row below.
    let is_special = |row: usize| top[row].len() + 1 >= width && is_special_header(top[row].cells());
    let is_last = |at: usize| at + 1 < top.len() && !top[at].cells().any(is_date) && !is_special(at + 1);
    let special = (0..above_data).find(|&at| is_special(at)).filter(|&at| at <= row || is_last(at));
    // The cells of a ballot or a game are words too, and may happen to be those of roles.
    let first_known = known.into_iter().chain(special).min();
    if let Some(row) = (0..above_data).find(is_export).or(requested).or(first_known) {
        return Start { row, is_header: true };
    }
    Start { row, is_header: stands_out(&table.sample[row], &table.sample[row + 1..]) }
}

/// Whether a row of unknown names is unlike the rows below it.
fn stands_out(first: &Record, below: &[Record]) -> bool {
    let holds_values = |column: usize| {
        let count = |test: fn(&str) -> bool| below.iter().filter(|row| test(row.cell(column))).count();
        count(is_value) > count(is_word)
    };
    let words_over_values = (0..first.len()).filter(|&column| is_word(first.cell(column)) && holds_values(column));
    // Items may have numbers for names, as in a pivot table, whose corner is blank or names the users.
    let has_numbers = first.cells().skip(1).any(is_value);
    let corner = normalised(first.cell(0));
    let has_corner =
        first.cell(0).is_empty() || corner == "id" || Role::User.fit(&corner).is_some_and(|fit| fit <= BY_NAME + 1);
    let names_users = first.cells().any(|cell| Role::User.fit(&normalised(cell)).is_some_and(|fit| fit <= 2));
    words_over_values.count() > usize::from(has_numbers)
        || ((has_corner || names_users) && first.len() > 2 && !first.cells().any(is_time))
}

fn is_number(cell: &str) -> bool {
    approximate(cell).is_some()
}

fn is_value(cell: &str) -> bool {
    is_number(cell) || is_date(cell) || places::in_cell(cell).is_some() || forms::agreement(cell).is_some()
}

fn is_word(cell: &str) -> bool {
    !is_value(cell) && !is_not_available(cell)
}
