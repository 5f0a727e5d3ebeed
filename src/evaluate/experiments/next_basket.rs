//! What the experiments on the next item share: a user's past beside their next basket, and the scores of lists for it.

use crate::dataset::Dataset;
use crate::estimator::{Estimator, EstimatorError, ListQuery};
use crate::evaluate::metrics::{Total, compare, ndcg, recall};
use crate::evaluate::results::{Body, Measure, Series};
use crate::ranking::{EventKinds, History, Person};

pub const LENGTH: usize = 10;
pub const MIN_CASES: usize = 5;
const MEASURES: [Measure; 2] = [Measure::gain("NDCG@10"), Measure::gain("recall@10")];
/// Past this share of repeats among the hidden items, people's own items compete.
const MAX_REPEATS: f64 = 0.1;

pub struct Case {
    pub user: u32,
    pub past: Person,
    /// Ascending.
    pub next: Vec<u32>,
}

impl Case {
    /// The basket at `start` in the user's `history`, unless it holds no interaction. The history is not yet
    /// settled, so that no later event changes the past.
    pub fn at(data: &Dataset, user: u32, history: History, start: usize, kinds: &EventKinds) -> Option<Self> {
        let History { mut actions, unordered } = history;
        let later = actions.split_off(start);
        let basket = later.iter().take_while(|action| action.time == later[0].time);
        let mut next: Vec<u32> = basket.filter(|action| action.weight > 0.0).map(|action| action.item).collect();
        next.sort_unstable();
        next.dedup();
        let is_past = |item: u32| {
            actions.iter().any(|action| action.item == item) || later.iter().all(|action| action.item != item)
        };
        let mut past = data.person(user).restricted(is_past);
        past.history = History { actions, unordered };
        past.history.settle(kinds);
        (!next.is_empty()).then_some(Self { user, past, next })
    }

    pub fn has(&self, item: u32) -> bool {
        self.past.value_of(item).is_some() || self.past.history.actions.iter().any(|action| action.item == item)
    }

    /// Leaves only so many of the latest events of the past.
    pub fn show_only(&mut self, given: usize) {
        let shown = self.past.history.actions.iter().rev().take(given).rev().copied().collect();
        self.past = Person::default();
        self.past.history = History::new(shown, false);
    }

    /// The model's list by `p_pick`, since the target is the next interaction, whether or not the item is liked.
    pub fn likeliest(&self, model: &dyn Estimator, query: ListQuery) -> Result<Vec<u32>, EstimatorError> {
        let mut list = model.recommend(&self.past, &ListQuery { count: 50 * LENGTH, ..query })?;
        list.sort_by(|a, b| b.p_pick.total_cmp(&a.p_pick));
        Ok(list.iter().take(LENGTH).map(|entry| entry.item).collect())
    }

    /// A baseline's list: `first`, and then the `popular` items. The person's own are there only with `repeats`.
    pub fn filled(&self, first: &[u32], popular: &[u32], repeats: bool) -> Vec<u32> {
        let rest = popular.iter().filter(|item| !first.contains(item));
        first.iter().chain(rest).copied().filter(|&item| repeats || !self.has(item)).take(LENGTH).collect()
    }
}

/// Whether people take items again so often that their own should compete.
pub fn has_repeats(cases: &[Case]) -> bool {
    let repeated: usize = cases.iter().map(|case| case.next.iter().filter(|&&item| case.has(item)).count()).sum();
    repeated as f64 > MAX_REPEATS * cases.iter().map(|case| case.next.len()).sum::<usize>() as f64
}

pub fn note_on_repeats(repeats: bool) -> &'static str {
    if repeats { " People take items again, so their own compete." } else { "" }
}

/// `lists` holds, for each of `cases`, a list from each of `methods`.
pub fn scores<const N: usize>(methods: [&'static str; N], cases: &[Case], lists: &[[Vec<u32>; N]]) -> Body {
    let totals = |score: fn(&[u32], &[u32]) -> f64| -> Vec<Vec<Total>> {
        let of = |method: usize| {
            lists.iter().zip(cases).map(|(own, case)| Total::one(score(&own[method], &case.next))).collect()
        };
        (0..N).map(of).collect()
    };
    let columns =
        [compare(&totals(|list, next| ndcg(list, next, LENGTH)), MEASURES[0]), compare(&totals(recall), MEASURES[1])];
    Body::Scores { measures: MEASURES.to_vec(), series: Series::from_columns(&methods, &columns) }
}
