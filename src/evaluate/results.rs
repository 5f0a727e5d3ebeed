//! What an evaluation found, in the form that every renderer reads and that JSON shows as it is.

use serde::Serialize;

use super::settings::Settings;

#[derive(Debug, Serialize)]
pub struct Evaluation {
    pub source: String,
    pub users: usize,
    pub items: usize,
    pub ratings: usize,
    pub settings: Settings,
    pub sections: Vec<Section>,
}

#[derive(Debug, Serialize)]
pub struct Section {
    pub id: &'static str,
    pub title: &'static str,
    pub method: &'static str,
    #[serde(flatten)]
    pub findings: Findings,
}

#[derive(Debug, Default, Serialize)]
pub struct Findings {
    pub figures: Vec<Figure>,
    /// Why each missing part is missing.
    pub skipped: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct Figure {
    pub id: String,
    pub title: String,
    /// What it rests on, such as the test size and the settings that were chosen.
    pub note: String,
    #[serde(flatten)]
    pub body: Body,
}

#[derive(Debug, Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Body {
    /// One measure against a count. Each series has a score for each of `x`.
    Curves {
        x_label: &'static str,
        x: Vec<usize>,
        measure: Measure,
        series: Vec<Series>,
    },
    /// Each series has a score for each of `measures`.
    Scores {
        measures: Vec<Measure>,
        series: Vec<Series>,
    },
    Calibration {
        series: Vec<Reliability>,
    },
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Measure {
    pub name: &'static str,
    pub higher_is_better: bool,
}

impl Measure {
    pub const fn gain(name: &'static str) -> Self {
        Self { name, higher_is_better: true }
    }

    pub const fn loss(name: &'static str) -> Self {
        Self { name, higher_is_better: false }
    }
}

#[derive(Debug, Serialize)]
pub struct Series {
    pub method: &'static str,
    pub scores: Vec<Score>,
}

impl Series {
    /// Turns columns, each with a score for each of `methods`, into a series for each method.
    pub fn from_columns(methods: &[&'static str], columns: &[Vec<Score>]) -> Vec<Self> {
        let series =
            |(at, &method)| Self { method, scores: columns.iter().map(|column: &Vec<_>| column[at]).collect() };
        methods.iter().enumerate().map(series).collect()
    }
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Score {
    pub value: f64,
    /// Over the test users, where the value is a mean over them.
    pub standard_error: Option<f64>,
    /// Whether it is the best of its column, or within two standard errors of their paired difference.
    pub among_best: bool,
}

#[derive(Debug, Serialize)]
pub struct Reliability {
    pub method: &'static str,
    pub bins: Vec<Bin>,
}

/// The forecasts that lay in one tenth of the range from 0 to 1.
#[derive(Debug, Serialize)]
pub struct Bin {
    /// From 0 to 9.
    pub tenth: usize,
    pub count: usize,
    pub predicted: f64,
    pub observed: f64,
}
