//! The answers of the triangular estimator under one set of options.

use std::ops::Range;
use std::sync::Arc;

use super::budget::Budget;
use super::closed::{Closed, FEWER_ITEMS, upper_half_gains};
use super::conjunction::sizes;
use super::density::{Density, Prospect, upper_share};
use super::enumerated::MAX_ENUMERATED_ITEMS;
use super::kernel::Kernel;
use super::options::Options;
use super::survey::{Extra, Survey};
use super::universe::Universe;
use crate::dataset::Dataset;
use crate::estimator::{
    Augmentation, Estimator, EstimatorError, Levels, ListOrder, ListQuery, Probability, Recommendation,
};
use crate::ranking::{Ordering, Person};

/// Answers count as near uniform when no `a > b` can be further than this from ½.
const FLAT_WITHIN: f64 = 0.01;
const REASONS: usize = 3;

pub struct View<'a> {
    data: &'a Dataset,
    universe: Arc<Universe>,
    kernel: Kernel,
}

impl<'a> View<'a> {
    pub(super) fn new(data: &'a Dataset, universe: Arc<Universe>, options: &Options) -> Result<Self, EstimatorError> {
        let n = universe.size();
        let kernel = Kernel::new(universe.size(), options.bandwidth, options.signed)?;
        if kernel.truncated && n > MAX_ENUMERATED_ITEMS {
            return Err(EstimatorError::Bandwidth(format!(
                "a `bandwidth` below N = {} has an exact answer on at most {MAX_ENUMERATED_ITEMS} items, and there are {n}; \
                 name at most {MAX_ENUMERATED_ITEMS} in `among`, set `signed` with a bandwidth above {}, or raise it to N",
                kernel.reach,
                kernel.reach / 2.0
            )));
        }
        Ok(Self { data, universe, kernel })
    }

    pub fn bandwidth(&self) -> f64 {
        self.kernel.bandwidth
    }

    /// A warning, if the kernel is so flat that answers are near uniform whatever the data.
    pub fn flatness(&self) -> Option<String> {
        let n = self.universe.size();
        if self.kernel.truncated || n < 2 {
            return None;
        }
        let shift = Closed::new(&self.universe, self.kernel).greatest_pair_shift();
        (shift < FLAT_WITHIN).then(|| {
            format!(
                "the kernel is so flat on {n} items that answers are near uniform: every `a > b` is within \
                 {shift:.1e} of 0.5; name a few items in `among` with a `bandwidth` no wider than the default, \
                 or use the `adaptive` estimator"
            )
        })
    }

    fn with_density<T>(&self, answer: impl FnOnce(&dyn Density) -> T) -> T {
        if self.kernel.truncated {
            answer(&*self.universe.enumerated(&self.kernel))
        } else {
            answer(&Closed::new(&self.universe, self.kernel))
        }
    }

    fn inside(&self, person: &Person) -> Person {
        person.restricted(|item| self.universe.contains(item))
    }

    fn refuse_outsiders<'i>(&self, mut items: impl Iterator<Item = &'i u32>) -> Result<(), EstimatorError> {
        items.find(|&&item| !self.universe.contains(item)).map_or(Ok(()), |&item| Err(EstimatorError::NotAmong(item)))
    }

    /// For each of `items`: `ranked` of the person's value if they have one, and otherwise `unranked` of the
    /// masses of its places. Either answer holds `width` numbers.
    fn for_each_item<T: Clone>(
        &self,
        person: &Person,
        items: &[u32],
        width: usize,
        ranked: impl Fn(f64) -> T,
        unranked: impl Fn(&[f64]) -> T,
    ) -> Result<Vec<T>, EstimatorError> {
        self.refuse_outsiders(items.iter())?;
        Budget::new(FEWER_ITEMS).spend(items.len() * width * Budget::STORED)?;
        let mut open: Vec<u32> = items.iter().copied().filter(|&item| person.value_of(item).is_none()).collect();
        open.sort_unstable();
        open.dedup();
        let mut answers = Vec::new();
        // The signed kernel can give a place a negative mass, which no decision can use.
        let mut visit = |places: &[f64]| answers.push(unranked(&places.iter().map(|p| p.max(0.0)).collect::<Vec<_>>()));
        if !open.is_empty() {
            self.with_density(|density| density.places(&person.groups(), &open, &mut visit))?;
        }
        let answer = |&item: &u32| {
            person.value_of(item).map_or_else(|| answers[open.partition_point(|&other| other < item)].clone(), &ranked)
        };
        Ok(items.iter().map(answer).collect())
    }

    /// With no ranking to tie an item into, its place among all items is cut at the shares of everyone's ratings.
    fn cut_by_shares(&self, places: &[f64], levels: &Levels) -> Vec<f64> {
        let worst_first: Vec<f64> = places.iter().rev().copied().collect();
        let shares = levels.ceilings().iter().map(|&ceiling| self.data.scale().shares(ceiling).1).chain([1.0]);
        let mut start = 0.0;
        let band = |share: f64| {
            let end = share * places.len() as f64;
            let low = std::mem::replace(&mut start, end);
            let overlap = |at: usize| worst_first[at] * (end.min(at as f64 + 1.0) - low.max(at as f64));
            (low as usize..end.ceil() as usize).map(overlap).sum()
        };
        shares.map(band).collect()
    }

    /// The person's own items: liked as their ranking says, and picked as they are by nobody in particular.
    fn own_prospects(&self, person: &Person) -> Result<Vec<Prospect>, EstimatorError> {
        let everyone = self.with_density(|density| density.prospects(&[]))?;
        let groups = person.groups();
        let mut own = Vec::new();
        for (group, span) in groups.iter().zip(spans(groups.iter().map(Vec::len))) {
            let like = span.map(|place| upper_share(place, person.len())).sum::<f64>() / group.len() as f64;
            let population = |item: u32| everyone[everyone.partition_point(|other| other.item < item)];
            own.extend(group.iter().map(|&item| Prospect { like, ..population(item) }));
        }
        Ok(own)
    }

    /// An own item counts by how much more than their standings suggest its raters put the result above it,
    /// and by how much being above it decides the upper half.
    fn explain(&self, groups: &[Vec<u32>], list: &mut [Recommendation]) -> Result<(), EstimatorError> {
        let own = groups.concat();
        let gains = upper_half_gains(&sizes(groups));
        let gains: Vec<f64> = groups.iter().zip(gains).flat_map(|(group, gain)| vec![gain; group.len()]).collect();
        let singles: Vec<Vec<u32>> = own.iter().map(|&item| vec![item]).collect();
        let listed: Vec<Vec<u32>> = list.iter().map(|result| vec![result.item]).collect();
        let mut budget = Budget::new("lower `limit`, or drop `explain`");
        let survey = Survey::new(&self.universe, &singles, Extra::Sets(&listed), &mut budget)?;
        for (result, against) in list.iter_mut().zip(&survey.sets) {
            let parts = (0..own.len()).map(|at| (own[at], gains[at] * against[at]));
            let mut parts: Vec<(u32, f64)> = parts.filter(|part| part.1 > 0.0).collect();
            let total: f64 = parts.iter().map(|part| part.1).sum();
            parts.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
            result.because = parts.iter().take(REASONS).map(|&(item, part)| (item, part / total)).collect();
        }
        Ok(())
    }
}

/// The positions that consecutive groups of these sizes take.
fn spans(sizes: impl IntoIterator<Item = usize>) -> impl Iterator<Item = Range<usize>> {
    sizes.into_iter().scan(0, |end, size| {
        *end += size;
        Some(*end - size..*end)
    })
}

fn normalised(masses: Vec<f64>) -> Vec<f64> {
    let total: f64 = masses.iter().sum();
    masses.iter().map(|mass| mass / total).collect()
}

impl Estimator for View<'_> {
    fn recommend(&self, person: &Person, query: &ListQuery) -> Result<Vec<Recommendation>, EstimatorError> {
        let person = self.inside(person);
        let groups = person.groups();
        let mut prospects = self.with_density(|density| density.prospects(&groups))?;
        if query.include_ranked {
            prospects.extend(self.own_prospects(&person)?);
        }
        let recommendation = |prospect: &Prospect| {
            let p_pick = prospect.pick.clamp(0.0, 1.0);
            let p_like = prospect.like.clamp(0.0, 1.0);
            let score = if query.order == ListOrder::Preference { p_like } else { p_pick * p_like };
            Recommendation {
                item: prospect.item,
                score,
                p_pick,
                p_like: Some(p_like),
                reason: None,
                because: Vec::new(),
            }
        };
        let mut list: Vec<_> = prospects.iter().filter(|own| (query.allowed)(own.item)).map(recommendation).collect();
        list.sort_unstable_by(|a, b| b.score.total_cmp(&a.score).then(a.item.cmp(&b.item)));
        list.truncate(query.count);
        if query.explain {
            self.explain(&groups, &mut list)?;
        }
        Ok(list)
    }

    fn predict(&self, person: &Person, items: &[u32], levels: &Levels) -> Result<Vec<Vec<f64>>, EstimatorError> {
        let person = self.inside(person);
        let mut best_first = vec![0; levels.len()];
        for value in person.values() {
            best_first[levels.len() - 1 - levels.ceilings().partition_point(|ceiling| ceiling < value)] += 1;
        }
        let ranked = |value| (0..levels.len()).map(|at| f64::from(at == levels.position_of(value))).collect();
        let unranked = |places: &[f64]| {
            let worst_first = if person.is_empty() {
                self.cut_by_shares(places, levels)
            } else {
                // Tied into a level, an item takes any place from just above its items to just below them.
                let tied = |span: Range<usize>| places[span.start..=span.end].iter().sum::<f64>();
                let mut masses: Vec<f64> = spans(best_first.iter().copied()).map(tied).collect();
                masses.reverse();
                masses
            };
            levels.in_label_order(normalised(worst_first))
        };
        self.for_each_item(&person, items, levels.len(), ranked, unranked)
    }

    fn augment(&self, person: &Person, items: &[u32]) -> Result<Vec<Augmentation>, EstimatorError> {
        let person = self.inside(person);
        let groups = person.groups();
        let ranks = Levels::ranks_of(&person);
        let spans: Vec<_> = spans(groups.iter().map(Vec::len)).collect();
        let ranked = |value| Augmentation {
            gaps: vec![0.0; groups.len() + 1],
            among: (0..groups.len()).map(|at| f64::from(at == ranks.position_of(value))).collect(),
        };
        let unranked = |places: &[f64]| {
            let places = if groups.is_empty() { vec![1.0] } else { normalised(places.to_vec()) };
            let inside = |span: &Range<usize>| places[span.start + 1..span.end].iter().fold(0.0, |sum, p| sum + p);
            Augmentation {
                gaps: [0].into_iter().chain(spans.iter().map(|span| span.end)).map(|place| places[place]).collect(),
                among: spans.iter().map(inside).collect(),
            }
        };
        self.for_each_item(&person, items, 2 * groups.len() + 1, ranked, unranked)
    }

    fn probability(
        &self,
        person: &Person,
        orderings: &[Ordering],
        given: &[Ordering],
    ) -> Result<Probability, EstimatorError> {
        self.refuse_outsiders(orderings.iter().chain(given).flat_map(Ordering::named))?;
        let own = self.inside(person).groups();
        let mut conditions = given.to_vec();
        conditions.extend((own.len() > 1).then(|| Ordering::new(own)));
        let condition = self.with_density(|density| density.probability(&conditions))?;
        if condition.log == f64::NEG_INFINITY {
            return Err(EstimatorError::ImpossibleCondition);
        }
        let both = self.with_density(|density| density.probability(&[orderings, &conditions].concat()))?;
        if both.log == f64::NEG_INFINITY {
            return Ok(Probability::ZERO);
        }
        let log = both.log - condition.log;
        if self.kernel.truncated || self.kernel.bandwidth >= self.kernel.reach {
            // Only rounding can carry a true probability past 1.
            return Ok(Probability::from_log(log.min(0.0)));
        }
        Ok(Probability { negative: both.negative != condition.negative, ..Probability::from_log(log) })
    }
}
