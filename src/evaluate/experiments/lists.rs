//! Top-10 lists against the hidden items that the test users liked.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use rayon::prelude::*;

use super::Experiment;
use crate::dataset::Dataset;
use crate::estimator::{Estimator, EstimatorError, ListQuery};
use crate::evaluate::holdout::{Case, Target};
use crate::evaluate::metrics::{Total, compare, compare_plainly, ndcg, recall};
use crate::evaluate::results::{Body, Figure, Findings, Measure, Series};
use crate::evaluate::stop::Stop;
use crate::evaluate::study::Study;

pub const EXPERIMENT: Experiment = Experiment {
    id: "lists",
    title: "Recommendation lists",
    method: "Each test user gets ten items that they did not show. NDCG and recall count the hidden items that \
             they liked, and coverage is the share of the catalogue that is in anyone's list.",
    run,
};

const LENGTH: usize = 10;
const METHODS: [&str; 3] = ["adaptive", "triangular", "most liked"];
const MEASURES: [Measure; 3] = [Measure::gain("NDCG@10"), Measure::gain("recall@10"), Measure::gain("coverage")];

fn run(study: &Study) -> Result<Findings, Stop> {
    let n = study.data.item_count();
    if n <= LENGTH {
        return Err(Stop::Unsupported(format!("a list of {LENGTH} would hold all {n} items")));
    }
    let holdout = study.holdout()?;
    let cases: Vec<&Case> = holdout.cases.iter().filter(|case| !case.liked.is_empty()).collect();
    if cases.is_empty() {
        return Err(Stop::Unsupported("no test user liked any of their hidden items".into()));
    }
    let round = study.full_round()?;
    let favourites = most_liked(&round.training, &holdout.target);
    let list = |method: usize, case: &Case| match method {
        0 => top(&round.adaptive.view(None)?, case),
        1 => round.paper.ask(|view| top(view, case)),
        _ => Ok(favourites.iter().copied().filter(|&item| case.shown.value_of(item).is_none()).take(LENGTH).collect()),
    };
    let mut lists: Vec<Vec<Vec<u32>>> = Vec::new();
    for (method, name) in METHODS.iter().enumerate() {
        study.progress.report(&format!("recommending with {name}"), method as u64, METHODS.len() as u64)?;
        lists.push(cases.par_iter().map(|case| list(method, case)).collect::<Result<_, _>>()?);
    }

    let totals = |score: fn(&[u32], &[u32]) -> f64| -> Vec<Vec<Total>> {
        let of = |(list, case): (&Vec<u32>, &&Case)| Total::one(score(list, &case.liked));
        lists.iter().map(|lists| lists.iter().zip(&cases).map(of).collect()).collect()
    };
    let coverage = |lists: &Vec<Vec<u32>>| lists.iter().flatten().collect::<BTreeSet<_>>().len() as f64 / n as f64;
    let columns = [
        compare(&totals(|list, liked| ndcg(list, liked, LENGTH)), MEASURES[0]),
        compare(&totals(recall), MEASURES[1]),
        compare_plainly(&lists.iter().map(coverage).collect::<Vec<_>>(), MEASURES[2]),
    ];
    let liking = match holdout.target {
        Target::Score { liked_from, .. } => format!("a score of {liked_from} or more"),
        Target::Rank => "a place in the upper half of their ranking".into(),
    };
    let figure = Figure {
        id: "top_ten".into(),
        title: "top ten".into(),
        note: format!(
            "{} training users, and {} test users who gave a hidden item {liking}.",
            holdout.training.len(),
            cases.len()
        ),
        body: Body::Scores { measures: MEASURES.to_vec(), series: Series::from_columns(&METHODS, &columns) },
    };
    Ok(Findings { figures: vec![figure], skipped: Vec::new() })
}

fn top(estimator: &impl Estimator, case: &Case) -> Result<Vec<u32>, EstimatorError> {
    Ok(estimator.recommend(&case.shown, &ListQuery::top(LENGTH))?.iter().map(|result| result.item).collect())
}

/// Every item, by how many users liked it.
fn most_liked(data: &Dataset, target: &Target) -> Vec<u32> {
    let mut likes = vec![0u32; data.item_count()];
    for user in 0..data.user_count() as u32 {
        target.liked(&data.person(user)).iter().for_each(|&item| likes[item as usize] += 1);
    }
    let mut items = data.by_popularity();
    items.sort_by_key(|&item| Reverse(likes[item as usize]));
    items
}
