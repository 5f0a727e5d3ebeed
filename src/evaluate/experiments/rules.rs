//! The paper's genre check: whether rules that were found without the tags agree with them.

use std::sync::Arc;

use super::Experiment;
use crate::analytics::Coverage;
use crate::analytics::rules::{
    LiftQuery, MIN_SUPPORT, PLACE_DRAWS, Place, Places, Rule, counted_pair_rules, lift_rules, pair_rules,
};
use crate::dataset::Dataset;
use crate::estimator::adaptive::Draws;
use crate::evaluate::metrics::compare_plainly;
use crate::evaluate::results::{Body, Figure, Findings, Measure, Series};
use crate::evaluate::round::fit_adaptive;
use crate::evaluate::stop::Stop;
use crate::evaluate::study::Study;
use crate::numeric::Random;

pub const EXPERIMENT: Experiment = Experiment {
    id: "rules",
    title: "Rules against tags",
    method: "Rules are found among the most ranked items that have tags, from the rankings alone. The tags then \
             judge them: liking should join items of one genre, and disliking should part them.",
    run,
};

const ITEMS: usize = 100;
const LENGTHS: [usize; 4] = [10, 20, 40, 100];
const METHODS: [&str; 3] = ["adaptive", "empirical", "chance"];
const MEASURE: &str = "share with a common tag";

/// Each kind's id, its title, and the place that its rules predict.
const KINDS: [(&str, &str, Option<Place>); 3] = [
    ("pairs", "i over j, so k over l", None),
    ("like", "i first, so j second", Some(Place::Second)),
    ("dislike", "i first, so j last", Some(Place::Last)),
];

struct Judge<'a> {
    data: &'a Dataset,
    items: &'a [u32],
}

impl Judge<'_> {
    fn share_a_tag(&self, a: u32, b: u32) -> bool {
        let [a, b] = [a, b].map(|item| &self.data.catalogue().item(item).tags);
        a.iter().any(|tag| b.contains(tag))
    }

    fn share_of(&self, rules: &[Rule]) -> f64 {
        let agrees = |rule: &&Rule| rule.condition.iter().zip(&rule.consequence).all(|(&a, &b)| self.share_a_tag(a, b));
        rules.iter().filter(agrees).count() as f64 / rules.len() as f64
    }

    /// The share among all rules over two distinct items, or over four.
    fn chance(&self, place: Option<Place>) -> f64 {
        let partners = |&a: &u32| self.items.iter().filter(|&&b| a != b && self.share_a_tag(a, b)).count() as f64;
        let degrees: Vec<f64> = self.items.iter().map(partners).collect();
        let n = self.items.len() as f64;
        let links = degrees.iter().sum::<f64>();
        let squares = degrees.iter().map(|own| own * own).sum::<f64>();
        match place {
            Some(_) => links / (n * (n - 1.0)),
            // Every two ordered links, less those that meet at an item.
            None => (links * links - 4.0 * squares + 2.0 * links) / (n * (n - 1.0) * (n - 2.0) * (n - 3.0)),
        }
    }

    /// `lists` are the model's and the empirical measure's. A method with too few rules is left out.
    fn curves(&self, place: Option<Place>, lists: [Vec<Rule>; 2]) -> Option<Body> {
        let x: Vec<usize> = LENGTHS.into_iter().filter(|&length| length <= lists[0].len()).collect();
        let longest = *x.last()?;
        let (mut methods, lists): (Vec<_>, Vec<_>) =
            METHODS.into_iter().zip(lists).filter(|(_, rules)| rules.len() >= longest).unzip();
        methods.push(METHODS[2]);
        let measure = if place == Some(Place::Last) { Measure::loss(MEASURE) } else { Measure::gain(MEASURE) };
        let column = |&length: &usize| {
            let shares = lists.iter().map(|rules| self.share_of(&rules[..length]));
            compare_plainly(&shares.chain([self.chance(place)]).collect::<Vec<_>>(), measure)
        };
        let series = Series::from_columns(&methods, &x.iter().map(column).collect::<Vec<_>>());
        Some(Body::Curves { x_label: "best rules", x, measure, series })
    }
}

fn tagged_items(data: &Dataset) -> Result<Vec<u32>, Stop> {
    let is_usable = |&item: &u32| {
        let described = data.catalogue().item(item);
        data.item_counts()[item as usize] > 0 && !described.hidden && !described.tags.is_empty()
    };
    let mut items: Vec<u32> = data.by_popularity().into_iter().filter(is_usable).take(ITEMS).collect();
    items.sort_unstable();
    match items.len() {
        count @ 0..4 => Err(Stop::Unsupported(format!(
            "the check needs 4 ranked items with tags, and there are {count}; --items gives tags"
        ))),
        _ => Ok(items),
    }
}

fn run(study: &Study) -> Result<Findings, Stop> {
    let items = tagged_items(&study.data)?;
    let seed = study.settings.seed;
    let limit = LENGTHS[LENGTHS.len() - 1];
    let users = Random::keyed(&[seed]).sample(study.data.user_count(), study.settings.train_users);
    let data = Arc::new(study.data.subset(&users));
    let model = fit_adaptive(&data, seed, study.progress)?;
    let orders = model.orderings()?;
    let draws = Draws { at_least: PLACE_DRAWS, seed };
    let judge = Judge { data: &data, items: &items };
    let coverage = Coverage::new(&data, &items);

    let mut findings = Findings::default();
    for (done, (id, title, place)) in KINDS.into_iter().enumerate() {
        study.progress.report("finding rules", done as u64, KINDS.len() as u64)?;
        let found = match place {
            None => [
                pair_rules(&orders.mixture(&orders.population, None)?, &items, limit),
                counted_pair_rules(&data, &items, limit, MIN_SUPPORT, seed),
            ],
            Some(place) => [
                lift_rules(
                    orders,
                    &LiftQuery { items: &items, place, limit, draws, bandwidth: None, min_first: None },
                )?,
                Places::counted(&data, &items, place).rules(limit, |both| coverage.support(&both) >= MIN_SUPPORT),
            ],
        };
        let Some(body) = judge.curves(place, found.map(|found| found.rules)) else {
            findings.skipped.push(format!("`{id}` rules: there are fewer than {}", LENGTHS[0]));
            continue;
        };
        let counts = if place.is_some() { "i and j share a tag" } else { "i and k share a tag, and so do j and l" };
        let note = format!(
            "`{id}` rules among {} items, from {} users. A rule counts if {counts}. The empirical measure is plain \
             counts, for rules that rest on {MIN_SUPPORT} users or more; it is left out if those are too few.",
            items.len(),
            users.len()
        );
        findings.figures.push(Figure { id: id.into(), title: title.into(), note, body });
    }
    Ok(findings)
}
