//! The loss of rank prediction against the number of training users.

use super::{Experiment, TRAINING_USERS};
use crate::evaluate::holdout::Target;
use crate::evaluate::metrics::compare;
use crate::evaluate::outcome::LOSSES;
use crate::evaluate::results::{Body, Figure, Findings, Series};
use crate::evaluate::round::{METHODS, Round};
use crate::evaluate::stop::Stop;
use crate::evaluate::study::{Study, training_sizes};

pub const EXPERIMENT: Experiment = Experiment {
    id: "prediction",
    title: "Rank prediction",
    method: "A fifth of each test user's items is hidden. From the others, every method gives a distribution for \
             each hidden item, and answers with the level of least expected loss.",
    run,
};

fn run(study: &Study) -> Result<Findings, Stop> {
    let holdout = study.holdout()?;
    let sizes = training_sizes(30, holdout.training.len());
    let mut columns = LOSSES.map(|_| Vec::new());
    let mut add = |round: &Round| {
        for (at, columns) in columns.iter_mut().enumerate() {
            columns.push(compare(&round.totals(|outcome| outcome.losses[at]), LOSSES[at].1));
        }
    };
    for &size in &sizes[..sizes.len() - 1] {
        add(&study.round(size)?);
    }
    let full = study.full_round()?;
    add(full);

    let what = match holdout.target {
        Target::Score { .. } => "scores",
        Target::Rank => "ranks among the shown items",
    };
    let hidden: usize = holdout.cases.iter().map(|case| case.hidden.len()).sum();
    let mut findings = Findings::default();
    let classes = holdout.target.classes(&holdout.cases[0]);
    for ((id, measure, loss), columns) in LOSSES.into_iter().zip(columns) {
        if loss.on(&classes).is_err() {
            findings.skipped.push(format!("{}: it is defined for ratings of 0 to 5 stars only", measure.name));
        } else if columns.iter().flatten().any(|score| !score.value.is_finite()) {
            findings.skipped.push(format!("{}: the scores are so large that it overflows", measure.name));
        } else {
            let mut note = format!("{hidden} hidden {what} of {} test users.", holdout.cases.len());
            if findings.figures.is_empty() {
                note += &format!(" Chosen by validation at the largest size: {}.", full.choices);
            }
            let series = Series::from_columns(&METHODS, &columns);
            let body = Body::Curves { x_label: TRAINING_USERS, x: sizes.clone(), measure, series };
            findings.figures.push(Figure { id: id.into(), title: measure.name.into(), note, body });
        }
    }
    Ok(findings)
}
