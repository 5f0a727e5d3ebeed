//! Whether the numbers in some columns are each person's ranks of them, by their values alone.

use super::answers::Profile;

/// Enough to tell, and few enough to try every run of columns.
const ROWS: usize = 300;
const MOST_COLUMNS_FOR_RUNS: usize = 80;

/// Each row's places, ascending, if it has two or more. Zero, negative numbers and 99 stand for "not ranked".
fn rows(profiles: &[&Profile], most: usize) -> Vec<Vec<f64>> {
    let is_place = |&value: &f64| value > 0.0 && (value != 99.0 || profiles.len() >= 99);
    let row = |row: usize| {
        let mut values: Vec<f64> = profiles.iter().filter_map(|profile| profile.values[row]).filter(is_place).collect();
        values.sort_unstable_by(f64::total_cmp);
        values
    };
    (0..profiles.first().map_or(0, |first| first.values.len()))
        .map(row)
        .filter(|row| row.len() > 1)
        .take(most)
        .collect()
}

/// 1, 2, 3…
fn is_perfect(row: &[f64]) -> bool {
    row.iter().zip(1..).all(|(&value, place)| value == f64::from(place))
}

/// 1, 2, 2, 4 or 1, 2.5, 2.5, 4: tied items use up their places.
fn shares_places(row: &[f64]) -> bool {
    let mut before = 0;
    row[0] != row[row.len() - 1]
        && row.chunk_by(|a, b| a == b).all(|tied| {
            let first = before as f64 + 1.0;
            before += tied.len();
            tied[0] == first || tied[0] == (first + before as f64) / 2.0
        })
}

/// It starts at 1, and has at most one place twice or left out.
fn is_nearly_perfect(row: &[f64]) -> bool {
    row[0] == 1.0 && row.windows(2).map(|pair| (pair[1] - pair[0] - 1.0).abs()).sum::<f64>() <= 1.0
}

fn is_distinct(row: &[f64]) -> bool {
    row.windows(2).all(|pair| pair[0] < pair[1])
}

fn share(rows: &[Vec<f64>], test: impl Fn(&[f64]) -> bool) -> f64 {
    rows.iter().filter(|row| test(row)).count() as f64 / rows.len() as f64
}

/// Whether nearly all the numbers are among the places that there are.
pub fn fit_as_ranks(profiles: &[&Profile]) -> bool {
    share(&rows(profiles, ROWS), |row| row[row.len() - 1] <= profiles.len() as f64) >= 0.8
}

pub fn look_like_ranks(profiles: &[&Profile]) -> bool {
    let rows = rows(profiles, ROWS);
    let is_ordered =
        share(&rows, is_perfect) >= 0.3 && share(&rows, |row| is_nearly_perfect(row) || shares_places(row)) >= 0.6;
    let has_ties = rows.len() > 2 && share(&rows, shares_places) >= 0.9;
    let is_enough = profiles.first().is_some_and(|first| first.values.len() > 1) || profiles.len() > 3;
    is_enough && fit_as_ranks(profiles) && (is_ordered || has_ties || avoid_repeats(&rows))
}

/// Whether rows repeat a number far less often than they would if each cell were drawn by itself, as ratings about are.
fn avoid_repeats(rows: &[Vec<f64>]) -> bool {
    /// The share of people who keep to one item a place.
    const CAREFUL: f64 = 0.85;
    let mut all = rows.concat();
    all.sort_unstable_by(f64::total_cmp);
    let same: f64 = all.chunk_by(|a, b| a == b).map(|run| (run.len() as f64 / all.len() as f64).powi(2)).sum();
    let log_odds = |row: &Vec<f64>| {
        let by_chance = (1.0 - same).powf((row.len() * (row.len() - 1) / 2) as f64).clamp(1e-6, 1.0 - 1e-6);
        if is_distinct(row) { (CAREFUL / by_chance).ln() } else { ((1.0 - CAREFUL) / (1.0 - by_chance)).ln() }
    };
    let are_whole = all.iter().all(|value| value.fract() == 0.0);
    are_whole && share(rows, is_distinct) >= 0.7 && rows.iter().map(log_odds).sum::<f64>() > 5.0
}

/// The sets of columns that hold ranks, among others that do not: runs side by side, or all but one.
pub fn parts<'p>(profiles: &[&'p Profile]) -> Vec<Vec<&'p Profile>> {
    let people = profiles.first().map_or(0, |first| first.values.len());
    let holds_ranks = |part: &[&Profile]| {
        let rows = rows(part, 50);
        let orderings = rows.iter().filter(|row| row.len() > 2 && is_perfect(row)).count();
        orderings * part.len() >= 8 && orderings * 10 >= rows.len() * 7 && rows.len() * 2 >= people.min(50)
    };
    let (mut parts, mut start) = (Vec::new(), 0);
    if profiles.len() > MOST_COLUMNS_FOR_RUNS {
        return parts;
    }
    let without = |odd: usize| [&profiles[..odd], &profiles[odd + 1..]].concat();
    if let Some(part) = (0..profiles.len()).map(without).find(|part| holds_ranks(part)) {
        return vec![part];
    }
    while start < profiles.len() {
        // If the first few are not even distinct, no longer run is an ordering.
        let few = &profiles[start..profiles.len().min(start + 3)];
        let is_hopeless = share(&rows(few, 50), is_distinct) < 0.7;
        let end =
            (start + 3..=profiles.len()).rev().filter(|_| !is_hopeless).find(|&end| holds_ranks(&profiles[start..end]));
        parts.extend(end.map(|end| profiles[start..end].to_vec()));
        start = end.unwrap_or(start + 1);
    }
    parts
}

pub fn are_mostly_perfect(profiles: &[&Profile]) -> bool {
    share(&rows(profiles, ROWS), |row| is_perfect(row) || shares_places(row)) >= 0.7
}
