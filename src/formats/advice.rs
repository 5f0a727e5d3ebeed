//! Signs, in data that loaded, that it does not mean what it seems to.

use std::borrow::Cow;

use hashbrown::HashMap;
use xxhash_rust::xxh3::xxh3_64;

use super::error::quoted;
use super::numbers::{approximate, is_not_available};
use crate::dataset::{Dataset, Scale};

/// What survey tools write for "no answer".
const CODES: [f64; 12] = [-9999.0, -999.0, -99.0, -9.0, -1.0, 77.0, 88.0, 98.0, 99.0, 999.0, 9999.0, 99999.0];
const SHEET_ERRORS: [&str; 5] = ["#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!"];
/// The letters from `à` to `ÿ` without their accents.
const PLAIN_LETTERS: &[u8; 32] = b"aaaaaaaceeeeiiiidnooooo/ouuuuyty";

pub const SWAPPED: &str = "column 1 looks like the items and column 2 like the users; if so, say --columns item,user";

/// `repeated` ratings gave way to others. `ids_by_position` says that no header named the users and the items.
pub fn about(dataset: &Dataset, repeated: usize, ids_by_position: bool) -> Vec<String> {
    let suggest = |(score, count)| {
        let total = dataset.scale().total();
        format!("{count} of {total} ratings are {score}; if that means \"not rated\", say --missing {score}")
    };
    let mut warnings: Vec<String> = suspect_scores(dataset.scale()).into_iter().map(suggest).collect();
    if repeated > dataset.rating_count() {
        let warning =
            "most rows repeat a user and an item; if the columns mean something else, say --columns or --format";
        warnings.push(warning.to_owned());
    }
    let has_only_ratings = dataset.rating_count() > 0 && dataset.comparison_count() == 0;
    let is_level = |levels: &[u32]| levels.iter().all(|&level| level == levels[0]);
    if has_only_ratings && dataset.user_count() > 1 && dataset.rows().all(|row| is_level(row.levels)) {
        warnings.push("nobody puts one item above another, so there is no order to learn".to_owned());
    }
    if ids_by_position && looks_swapped(dataset) {
        warnings.push(SWAPPED.to_owned());
    }
    let users: Vec<&str> = dataset.users().iter().collect();
    let items: Vec<&str> = dataset.catalogue().iter().map(|item| item.0).collect();
    for (what, ids) in [("user", users), ("item", items)] {
        if let Some(id) = ids.iter().find(|id| looks_damaged(id)) {
            warnings.push(format!("the {what} {} looks like an id that an export lost or rounded", quoted(id)));
        }
        if let Some([one, other]) = look_alikes(&ids).map(|pair| pair.map(quoted)) {
            warnings.push(format!("{one} and {other} are two {what}s, as ids are compared exactly"));
        }
    }
    warnings
}

/// Most reviewers write one review, while few catalogues are many times the size of their audience and barely shared.
fn looks_swapped(dataset: &Dataset) -> bool {
    let users = dataset.user_count();
    let items = dataset.item_count();
    let entries = dataset.rating_count().max(dataset.event_count());
    users >= 20 && items > 3 * users && entries * 2 < items * 3
}

/// A code that is far commoner than any score, and far above most of them, even if a stray number is higher still.
fn towering_code(histogram: &[(f64, u64)]) -> Option<(f64, u64)> {
    let &(code, count) = histogram.iter().max_by_key(|level| level.1).filter(|level| CODES.contains(&level.0))?;
    let others: Vec<_> = histogram.iter().filter(|level| level.0 != code).collect();
    let lowest = others.first()?.0;
    let high = others[(others.len() - 1) * 9 / 10].0;
    (others.len() > 2 && code - high > high - lowest && others.iter().all(|level| level.1 * 2 < count))
        .then_some((code, count))
}

/// The ends of the scale that stand apart from the rest, with their counts.
fn suspect_scores(scale: &Scale) -> Vec<(f64, u64)> {
    let histogram: Vec<(f64, u64)> = scale.histogram().collect();
    let ([lowest, second, _, ..], [.., next_highest, highest]) = (&histogram[..], &histogram[..]) else {
        return Vec::new();
    };
    let is_spike = lowest.0 == 0.0 && lowest.1 > 2 * second.1 && lowest.1 * 5 >= scale.total();
    let is_far_below = second.0 - lowest.0 > highest.0 - second.0 || (lowest.0 == -1.0 && second.0 >= 1.0);
    let is_far_above = highest.0 - next_highest.0 > next_highest.0 - lowest.0;
    let low = (is_spike || (is_far_below && CODES.contains(&lowest.0))).then_some(*lowest);
    let high = (is_far_above && CODES.contains(&highest.0)).then_some(*highest).or_else(|| towering_code(&histogram));
    low.into_iter().chain(high).collect()
}

fn looks_damaged(id: &str) -> bool {
    let is_float = (id.contains("E+") || id.ends_with(".0")) && approximate(id).is_some();
    is_float || is_not_available(id) || SHEET_ERRORS.contains(&id)
}

/// Two ids that differ only in case, accents, the width of their letters or a final full stop.
fn look_alikes<'a>(ids: &[&'a str]) -> Option<[&'a str; 2]> {
    let mut seen = HashMap::with_capacity(ids.len());
    ids.iter().enumerate().find_map(|(at, &id)| Some([ids[seen.insert(xxh3_64(plain(id).as_bytes()), at)?], id]))
}

fn plain(id: &str) -> Cow<'_, str> {
    if id.bytes().all(|byte| byte.is_ascii_digit()) {
        return id.into();
    }
    let simplify = |symbol: char| match symbol {
        '\u{300}'..='\u{36f}' => None,
        '\u{a0}' => Some(' '),
        'à'..='ÿ' => Some(char::from(PLAIN_LETTERS[symbol as usize - 0xe0])),
        '！'..='～' => char::from_u32(symbol as u32 - 0xfee0),
        _ => Some(symbol),
    };
    id.trim_end_matches('.').chars().flat_map(char::to_lowercase).filter_map(simplify).collect()
}
