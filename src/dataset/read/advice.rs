//! Signs, in data that loaded, that it does not mean what it seems to.

use super::error::quoted;
use crate::dataset::{Dataset, Scale};

/// What survey tools write for "no answer".
const CODES: [f64; 12] = [-9999.0, -999.0, -99.0, -9.0, -1.0, 77.0, 88.0, 98.0, 99.0, 999.0, 9999.0, 99999.0];

pub fn about(dataset: &Dataset) -> Vec<String> {
    let mut warnings = Vec::new();
    warnings.extend(suspect_scores(dataset.scale()).map(|(score, count)| {
        let total = dataset.scale().total();
        format!("{count} of {total} ratings are {score}; if that means \"not rated\", say --missing {score}")
    }));
    if dataset.user_count() > 1 && dataset.rows().all(|row| row.levels.iter().all(|&level| level == row.levels[0])) {
        warnings.push("nobody puts one item above another, so there is no order to learn".to_owned());
    }
    let mut ids = dataset.users().iter().chain(dataset.catalogue().iter().map(|item| item.0));
    if let Some(id) = ids.find(|id| id.contains("E+") && id.replace(',', ".").parse::<f64>().is_ok()) {
        warnings.push(format!("a spreadsheet seems to have rounded ids such as {}; export them as text", quoted(id)));
    }
    warnings
}

/// The ends of the scale that stand apart from the rest, with their counts.
fn suspect_scores(scale: &Scale) -> impl Iterator<Item = (f64, u64)> {
    let histogram: Vec<(f64, u64)> = scale.histogram().collect();
    let mut suspects = Vec::new();
    if let [lowest, second, .., _] = histogram[..] {
        let [.., next_highest, highest] = histogram[..] else { unreachable!("there are at least three scores") };
        let is_spike = lowest.0 == 0.0 && lowest.1 > 2 * second.1 && lowest.1 * 5 >= scale.total();
        let is_apart = second.0 - lowest.0 > highest.0 - second.0 || (lowest.0 == -1.0 && second.0 >= 1.0);
        if is_spike || (is_apart && CODES.contains(&lowest.0)) {
            suspects.push(lowest);
        }
        if CODES.contains(&highest.0) && highest.0 - next_highest.0 > next_highest.0 - lowest.0 {
            suspects.push(highest);
        }
    }
    suspects.into_iter()
}
