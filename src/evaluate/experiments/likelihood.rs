//! Held-out log-likelihood on a few items, where every model is a probability for each permutation.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::{Experiment, TRAINING_USERS};
use crate::dataset::{Dataset, DatasetBuilder};
use crate::estimator::triangular::{Options, Triangular};
use crate::estimator::{Estimator, EstimatorError};
use crate::evaluate::baselines::mallows::{self, Permutations};
use crate::evaluate::holdout::{HELD_OUT, MIN_USERS};
use crate::evaluate::metrics::{Total, best_of, compare};
use crate::evaluate::results::{Body, Figure, Findings, Measure, Series};
use crate::evaluate::round::fit_adaptive;
use crate::evaluate::stop::{Stop, check_distribution};
use crate::evaluate::study::{Study, training_sizes};
use crate::numeric::Random;
use crate::progress::Silent;
use crate::ranking::kendall::pair_count;
use crate::ranking::{Ordering, Person};

pub const EXPERIMENT: Experiment = Experiment {
    id: "likelihood",
    title: "Held-out log-likelihood",
    method: "Every ranking is cut down to the most ranked items. Each model is fitted to samples of the training \
             users, and scored by the mean logarithm of the probability that it gives a test user's ranking.",
    run,
};

const METHODS: [&str; 4] = ["adaptive", "triangular", "Mallows", "empirical"];
const LIKELIHOOD: Measure = Measure::gain("log-likelihood");
const FOLDS: usize = 5;
/// A training size is drawn this often, or as often as the training users allow without overlap.
const MAX_SAMPLES: usize = 10;
/// As shares of the way from 1, which is the empirical measure, to N.
const BANDWIDTHS: [f64; 12] = [0.0, 0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1.0, 2.0];

fn run(study: &Study) -> Result<Findings, Stop> {
    let mut findings = Findings::default();
    let popular = study.data.by_popularity();
    for n in 3..=5 {
        let Some(items) = popular.get(..n) else {
            findings.skipped.push(format!("{n} items: the data has only {}", popular.len()));
            continue;
        };
        match figure(study, items) {
            Err(Stop::Unsupported(reason)) => findings.skipped.push(format!("{n} items: {reason}")),
            figure => findings.figures.push(figure?),
        }
    }
    Ok(findings)
}

fn figure(study: &Study, items: &[u32]) -> Result<Figure, Stop> {
    let n = items.len();
    let seed = study.settings.seed;
    let world = World::new(&study.data, items);
    if world.users.len() < MIN_USERS {
        let count = world.users.len();
        return Err(Stop::Unsupported(format!("it takes {MIN_USERS} users who order two of them, and {count} do")));
    }
    let mut users: Vec<u32> = (0..world.users.len() as u32).collect();
    Random::keyed(&[seed, 4, n as u64]).shuffle(&mut users);
    let (test, training) = users.split_at(users.len() / HELD_OUT);
    let training = &training[..training.len().min(study.settings.train_users)];

    let sizes = training_sizes(10, training.len());
    let mut columns = Vec::new();
    let mut bandwidths = Vec::new();
    for (done, &size) in sizes.iter().enumerate() {
        study.progress.report(&format!("likelihood on {n} items"), done as u64, sizes.len() as u64)?;
        let samples = training.par_chunks_exact(size).take(MAX_SAMPLES);
        let mut fits: Vec<Fit> = samples.map(|sample| world.fit(sample, seed)).collect::<Result<_, _>>()?;
        let totals = |method: usize| -> Vec<Total> {
            let total = |&user: &u32| Total {
                sum: fits.iter().map(|fit| fit.logs[method][world.kind_of(user)]).sum(),
                count: fits.len() as f64,
            };
            test.iter().map(total).collect()
        };
        columns.push(compare(&(0..METHODS.len()).map(totals).collect::<Vec<_>>(), LIKELIHOOD));
        fits.sort_by(|a, b| a.bandwidth.total_cmp(&b.bandwidth));
        bandwidths.push(format!("{:.2}", fits[fits.len() / 2].bandwidth));
    }
    let catalogue = study.data.catalogue();
    let names: Vec<&str> =
        items.iter().map(|&item| catalogue.item(item).title.as_deref().unwrap_or(catalogue.id(item))).collect();
    let series = Series::from_columns(&METHODS, &columns);
    Ok(Figure {
        id: format!("{n}_items"),
        title: format!("{n} items"),
        note: format!(
            "Items: {}. {} test users. Median chosen bandwidth at each size: {}.",
            names.join("; "),
            test.len(),
            bandwidths.join(", ")
        ),
        body: Body::Curves { x_label: TRAINING_USERS, x: sizes, measure: LIKELIHOOD, series },
    })
}

/// The users who order some of a few items, which are numbered from 0.
struct World {
    n: usize,
    permutations: Permutations,
    /// Each with their *kind*: a position in `admitted`.
    users: Vec<(Person, usize)>,
    /// For each distinct ranking, the permutations that agree with it.
    admitted: Vec<Vec<usize>>,
}

struct Fit {
    /// By `METHODS`, then by kind.
    logs: [Vec<f64>; 4],
    bandwidth: f64,
}

impl World {
    fn new(data: &Dataset, items: &[u32]) -> Self {
        let permutations = Permutations::new(items.len() as u32);
        let mut users = Vec::new();
        let mut admitted = Vec::new();
        let mut kinds = BTreeMap::new();
        for row in data.rows() {
            let value = |level: u32| if row.scored { data.scale().scores()[level as usize] } else { level.into() };
            let entries = (0..).zip(items).filter_map(|(at, &item)| Some((at, value(row.level_of(item)?))));
            let person = Person::new(entries.collect(), row.scored);
            let groups = person.groups();
            if groups.len() > 1 {
                let kind = *kinds.entry(groups).or_insert_with_key(|groups| {
                    admitted.push(permutations.admitted_by(groups));
                    admitted.len() - 1
                });
                users.push((person, kind));
            }
        }
        Self { n: items.len(), permutations, users, admitted }
    }

    fn kind_of(&self, user: u32) -> usize {
        self.users[user as usize].1
    }

    fn dataset(&self, users: &[u32]) -> Arc<Dataset> {
        let mut builder = DatasetBuilder::default();
        let items: Vec<u32> = (0..self.n).map(|item| builder.item(&item.to_string())).collect();
        for &user in users {
            let person = &self.users[user as usize].0;
            let user = builder.user(&user.to_string(), person.is_scored());
            person.entries().for_each(|(item, value)| builder.add(user, items[item as usize], value));
        }
        Arc::new(builder.build().0)
    }

    fn model(&self, estimator: &impl Estimator) -> Result<Vec<f64>, EstimatorError> {
        let of = |order: &Vec<u32>| estimator.probability(&Person::default(), &[Ordering::chain(order.clone())], &[]);
        self.permutations.0.iter().map(|order| Ok(of(order)?.value())).collect()
    }

    fn smoothed(&self, estimator: &Triangular, bandwidth: f64) -> Result<Vec<f64>, EstimatorError> {
        self.model(&estimator.view(&Options { bandwidth: Some(bandwidth), ..Options::default() })?)
    }

    /// By kind. One indifferent user joins the `size` that the model was fitted to, so that no logarithm is infinite.
    fn logs(&self, model: &[f64], size: usize) -> Vec<f64> {
        let share = |&at: &usize| (size as f64 * model[at] + 1.0 / model.len() as f64) / (size as f64 + 1.0);
        self.admitted.iter().map(|admitted| admitted.iter().map(share).sum::<f64>().ln()).collect()
    }

    /// By cross-validation inside the sample, so that the choice costs no users that the other models lack.
    fn bandwidth(&self, sample: &[u32]) -> Result<f64, EstimatorError> {
        let candidates = BANDWIDTHS.map(|share| 1.0 + share * (pair_count(self.n) - 1.0));
        let mut likelihoods = candidates.map(|_| 0.0);
        for fold in 0..FOLDS {
            let [start, end] = [fold, fold + 1].map(|fold| fold * sample.len() / FOLDS);
            let others = [&sample[..start], &sample[end..]].concat();
            let estimator = Triangular::new(self.dataset(&others));
            for (likelihood, &bandwidth) in likelihoods.iter_mut().zip(&candidates) {
                let logs = self.logs(&self.smoothed(&estimator, bandwidth)?, others.len());
                *likelihood += sample[start..end].iter().map(|&user| logs[self.kind_of(user)]).sum::<f64>();
            }
        }
        Ok(candidates[best_of(&likelihoods, LIKELIHOOD)])
    }

    fn fit(&self, sample: &[u32], seed: u64) -> Result<Fit, Stop> {
        let data = self.dataset(sample);
        let bandwidth = self.bandwidth(sample)?;
        let mut observed: Vec<(&[usize], f64)> = self.admitted.iter().map(|admitted| (&admitted[..], 0.0)).collect();
        sample.iter().for_each(|&user| observed[self.kind_of(user)].1 += 1.0);
        observed.retain(|kind| kind.1 > 0.0);
        let adaptive = fit_adaptive(&data, seed, &Silent)?;
        let triangular = Triangular::new(data);
        let models = [
            self.model(&adaptive.view(None)?)?,
            self.smoothed(&triangular, bandwidth)?,
            mallows::fit(&self.permutations, &observed),
            self.smoothed(&triangular, 1.0)?,
        ];
        models.iter().try_for_each(|model| check_distribution(model))?;
        Ok(Fit { logs: models.map(|model| self.logs(&model, sample.len())), bandwidth })
    }
}
