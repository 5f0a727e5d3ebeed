//! Whether the numbers in some columns are each person's ranks of them, by their values alone.

use super::answers::Profile;

/// Enough to tell, and few enough to try every run of columns.
const ROWS: usize = 300;
const MAX_COLUMNS_FOR_RUNS: usize = 80;

/// Each row's places, ascending, if it has two or more. Zero, negative numbers and 99 stand for "not ranked".
fn rows(profiles: &[&Profile], max_rows: usize) -> Vec<Vec<f64>> {
    let is_place = |&value: &f64| value > 0.0 && (value != 99.0 || profiles.len() >= 99);
    let row = |row: usize| {
        let mut values: Vec<f64> = profiles.iter().filter_map(|profile| profile.values[row]).filter(is_place).collect();
        values.sort_unstable_by(f64::total_cmp);
        values
    };
    (0..profiles.first().map_or(0, |first| first.values.len()))
        .map(row)
        .filter(|row| row.len() > 1)
        .take(max_rows)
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
    let rows = rows(profiles, ROWS);
    share(&rows, |row| row[row.len() - 1] <= profiles.len() as f64) >= 0.8
        && rows.iter().flatten().any(|&value| value > 1.0)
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

/// How well some columns do as one ranking, by the rows that bear it out, or `None` if too few do.
fn support(part: &[&Profile]) -> Option<usize> {
    let rows = rows(part, 50);
    let people = part.first()?.values.len().min(50);
    let perfect = rows.iter().filter(|row| row.len() > 2 && is_perfect(row)).count();
    // Three ratings are 1, 2 and 3 by chance far more often than four are 1 to 4.
    let needed = match (part.len(), rows.len()) {
        (_, ..10) => 0.7,
        (..4, _) => 0.5,
        _ => 0.35,
    };
    let is_ordered = perfect * part.len() >= 8 && perfect as f64 >= needed * rows.len() as f64;
    let fits = |row: &[f64]| is_distinct(row) && row[row.len() - 1] <= part.len() as f64;
    let holds_ranks = rows.len() * 2 >= people && (is_ordered || (share(&rows, fits) >= 0.7 && avoid_repeats(&rows)));
    holds_ranks.then(|| perfect + rows.iter().filter(|row| fits(row)).count())
}

/// The sets of columns that hold ranks among others that do not: all but one, or runs side by side.
pub fn parts<'p>(profiles: &[&'p Profile]) -> Vec<Vec<&'p Profile>> {
    let mut parts = Vec::new();
    let mut start = 0;
    if profiles.len() > MAX_COLUMNS_FOR_RUNS {
        return parts;
    }
    let without = |odd: usize| [&profiles[..odd], &profiles[odd + 1..]].concat();
    let supported = |part: Vec<&'p Profile>| Some((support(&part)?, part));
    // Of equals the last is taken, which is the longest.
    let nearly_all =
        (0..profiles.len()).map(without).chain([profiles.to_vec()]).filter_map(supported).max_by_key(|found| found.0);
    if let Some((_, part)) = nearly_all {
        return Vec::from_iter((part.len() < profiles.len()).then_some(part));
    }
    let best_run = |start: usize| {
        // If the first few are not even distinct, no longer run is an ordering.
        let few = profiles.get(start..start + 3)?;
        let starts_distinct = share(&rows(few, 50), is_distinct) >= 0.5;
        if !starts_distinct {
            return None;
        }
        let ends = start + 3..=profiles.len();
        ends.filter_map(|end| supported(profiles[start..end].to_vec())).max_by_key(|found| found.0)
    };
    while start < profiles.len() {
        match best_run(start) {
            // A stray column may pass as the first of a run that does better without it.
            Some((own, part)) if best_run(start + 1).is_none_or(|next| next.0 <= own) => {
                start += part.len();
                parts.push(part);
            }
            _ => start += 1,
        }
    }
    parts
}
