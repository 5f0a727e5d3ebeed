//! The paper's experiments on any dataset, and their results as text, JSON and HTML. See docs/evaluation.md.

mod baselines;
mod experiments;
mod holdout;
mod metrics;
mod outcome;
mod paper;
pub mod render;
mod results;
mod round;
mod settings;
mod stop;
mod study;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use experiments::EXPERIMENTS;
pub use results::Evaluation;
use results::{Findings, Section};
pub use settings::Settings;
use stop::Stop;
use study::Study;

use crate::dataset::Dataset;
use crate::progress::{Cancelled, Progress};

/// `source` names the data in the results, which depend on nothing but the data and the settings.
pub fn evaluate(
    source: &str,
    data: Arc<Dataset>,
    settings: &Settings,
    progress: &dyn Progress,
) -> Result<Evaluation, Cancelled> {
    let study = Study::new(Arc::clone(&data), settings, progress);
    let mut sections = Vec::new();
    for experiment in EXPERIMENTS {
        if settings.only.is_empty() || settings.only.iter().any(|id| id == experiment.id) {
            let findings = match (experiment.run)(&study) {
                Ok(findings) => findings,
                Err(Stop::Unsupported(reason)) => Findings { figures: Vec::new(), skipped: vec![reason] },
                Err(Stop::Cancelled) => return Err(Cancelled),
            };
            sections.push(Section { id: experiment.id, title: experiment.title, method: experiment.method, findings });
        }
    }
    Ok(Evaluation {
        source: source.to_owned(),
        users: data.user_count(),
        items: data.item_count(),
        ratings: data.rating_count(),
        settings: settings.clone(),
        sections,
    })
}
