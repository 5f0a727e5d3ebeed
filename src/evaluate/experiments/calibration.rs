//! Whether the predicted probabilities come true as often as they say.

use super::Experiment;
use crate::evaluate::metrics::{Calibration, LOG_LOSS, compare, compare_plainly};
use crate::evaluate::outcome::Outcome;
use crate::evaluate::results::{Body, Figure, Findings, Measure, Reliability, Series};
use crate::evaluate::round::METHODS;
use crate::evaluate::stop::Stop;
use crate::evaluate::study::Study;

pub const EXPERIMENT: Experiment = Experiment {
    id: "calibration",
    title: "Calibration",
    method: "The probabilities given to each level of each hidden item are sorted into ten bins. Calibrated \
             forecasts come true as often as they say; log loss also rewards those that are sharp.",
    run,
};

const ERROR: Measure = Measure::loss("calibration error");
const MIN_IN_BIN: usize = 20;

fn run(study: &Study) -> Result<Findings, Stop> {
    let round = study.full_round()?;
    let pooled = |users: &Vec<Outcome>| {
        users.iter().map(|user| &user.calibration).fold(Calibration::default(), Calibration::merged)
    };
    let pools: Vec<Calibration> = round.outcomes.iter().map(pooled).collect();
    let reliability = |(method, pool): (_, &Calibration)| Reliability { method, bins: pool.bins(MIN_IN_BIN) };
    let series: Vec<Reliability> = METHODS.into_iter().zip(&pools).map(reliability).collect();

    let mut findings = Findings::default();
    if series.iter().all(|method| method.bins.is_empty()) {
        findings.skipped.push(format!("the plot: no bin has {MIN_IN_BIN} forecasts"));
    } else {
        findings.figures.push(Figure {
            id: "reliability".into(),
            title: "observed frequency by predicted probability".into(),
            note: format!("Bins with fewer than {MIN_IN_BIN} forecasts are left out."),
            body: Body::Calibration { series },
        });
    }
    let columns = [
        compare(&round.totals(|outcome| outcome.log_loss), LOG_LOSS),
        compare_plainly(&pools.iter().map(Calibration::error).collect::<Vec<_>>(), ERROR),
    ];
    findings.figures.push(Figure {
        id: "probabilities".into(),
        title: "quality of the probabilities".into(),
        note: format!(
            "{} training users. Calibration error is the mean gap between a bin's forecasts and its frequency.",
            round.training.user_count()
        ),
        body: Body::Scores { measures: vec![LOG_LOSS, ERROR], series: Series::from_columns(&METHODS, &columns) },
    });
    Ok(findings)
}
