//! Any figure as a table with a row for each method.

use super::words::number;
use crate::evaluate::results::{Body, Measure, Reliability, Score, Series};

pub struct Grid {
    /// The first is over the methods.
    pub headings: Vec<String>,
    pub rows: Vec<(&'static str, Vec<Cell>)>,
}

pub struct Cell {
    pub text: String,
    pub among_best: bool,
}

pub fn direction(measure: &Measure) -> String {
    format!("{} ({} is better)", measure.name, if measure.higher_is_better { "higher" } else { "lower" })
}

impl Grid {
    pub fn of(body: &Body) -> Self {
        match body {
            Body::Curves { x_label, x, series, .. } => {
                Self::new(x_label, x.iter().map(usize::to_string), scores(series))
            }
            Body::Scores { measures, series } => {
                Self::new("method", measures.iter().map(|measure| measure.name.to_owned()), scores(series))
            }
            Body::Calibration { series } => {
                let headings = (0..10).map(|tenth| format!("{}-{}%", 10 * tenth, 10 * tenth + 10));
                Self::new("predicted", headings, series.iter().map(|own| (own.method, frequencies(own))).collect())
            }
        }
    }

    fn new(corner: &str, headings: impl Iterator<Item = String>, rows: Vec<(&'static str, Vec<Cell>)>) -> Self {
        Self { headings: [corner.to_owned()].into_iter().chain(headings).collect(), rows }
    }
}

fn scores(series: &[Series]) -> Vec<(&'static str, Vec<Cell>)> {
    let cell = |score: &Score| Cell { text: number(score.value), among_best: score.among_best };
    series.iter().map(|own| (own.method, own.scores.iter().map(cell).collect())).collect()
}

fn frequencies(reliability: &Reliability) -> Vec<Cell> {
    let cell = |tenth| {
        let bin = reliability.bins.iter().find(|bin| bin.tenth == tenth);
        Cell { text: bin.map_or(String::new(), |bin| format!("{:.0}%", 100.0 * bin.observed)), among_best: false }
    };
    (0..10).map(cell).collect()
}
