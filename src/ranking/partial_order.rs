//! A conjunction of orderings as one partial order, split into parts whose probabilities combine simply.

use std::collections::{BTreeMap, HashMap};

use super::Ordering;

/// The most prefixes that a dynamic programme over a poset may have.
const MAX_PREFIXES: usize = 4096;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum OrderError {
    #[error("the events contradict each other")]
    Contradiction,
    #[error(
        "the events overlap on {0} items in too many ways to sum exactly; \
         use fewer or smaller tie groups where events share items"
    )]
    TooManyPrefixes(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub enum PartialOrder {
    /// Items with no order among them.
    Free(Vec<u32>),
    /// Every item of a part is above every item of the later parts. No part is a series.
    Series(Vec<PartialOrder>),
    /// Parts with no order between them. None is parallel, and only the first can be free.
    Parallel(Vec<PartialOrder>),
    /// Items that split in neither way.
    Poset(Poset),
}

/// Up to 64 items, with their order as bit masks over their positions in `items`.
#[derive(Clone, Debug, PartialEq)]
pub struct Poset {
    pub items: Vec<u32>,
    /// For each item, all those that must be above it.
    pub above: Vec<u64>,
}

impl PartialOrder {
    /// The order that all `orderings` demand. `universe` lists every item, and is called only for `*`.
    pub fn of(orderings: &[Ordering], universe: impl FnOnce() -> Vec<u32>) -> Result<PartialOrder, OrderError> {
        if let [Ordering { groups, rest: None }] = orderings {
            return Ok(PartialOrder::series(groups.iter().cloned().map(PartialOrder::Free).collect()));
        }
        let classes = Classes::new(orderings, universe)?;
        classes.split((0..classes.members.len()).collect())
    }

    fn series(mut parts: Vec<PartialOrder>) -> PartialOrder {
        if parts.len() == 1 { parts.remove(0) } else { PartialOrder::Series(parts) }
    }

    /// Every item, part after part.
    pub fn items(&self) -> Vec<u32> {
        match self {
            PartialOrder::Free(items) | PartialOrder::Poset(Poset { items, .. }) => items.clone(),
            PartialOrder::Series(parts) | PartialOrder::Parallel(parts) => {
                parts.iter().flat_map(PartialOrder::items).collect()
            }
        }
    }

    /// This order as one poset over `items()`, for the dynamic programme.
    pub fn as_poset(&self) -> Result<Poset, OrderError> {
        let items = self.items();
        if items.len() > 64 {
            return Err(OrderError::TooManyPrefixes(items.len()));
        }
        let mut above = Vec::new();
        self.push_masks(0, &mut above);
        Ok(Poset { items, above })
    }

    fn push_masks(&self, mut inherited: u64, above: &mut Vec<u64>) {
        let start = above.len();
        match self {
            PartialOrder::Free(items) => above.extend(items.iter().map(|_| inherited)),
            PartialOrder::Poset(poset) => above.extend(poset.above.iter().map(|mask| inherited | mask << start)),
            PartialOrder::Parallel(parts) => parts.iter().for_each(|part| part.push_masks(inherited, above)),
            PartialOrder::Series(parts) => {
                for part in parts {
                    part.push_masks(inherited, above);
                    inherited = (start..above.len()).fold(inherited, |mask, at| mask | 1 << at);
                }
            }
        }
    }
}

impl Poset {
    /// The positions of the items that can come next once the set `placed` is on top.
    pub fn next(&self, placed: u64) -> impl Iterator<Item = usize> {
        (0..self.items.len()).filter(move |&at| placed >> at & 1 == 0 && self.above[at] & !placed == 0)
    }

    /// Every set of items that can be the top of a consistent order, smaller sets first.
    pub fn prefixes(&self) -> Result<Vec<u64>, OrderError> {
        let mut sets = vec![0];
        let mut seen = std::collections::HashSet::new();
        let mut visited = 0;
        while let Some(&placed) = sets.get(visited) {
            sets.extend(self.next(placed).map(|at| placed | 1 << at).filter(|&set| seen.insert(set)));
            if sets.len() > MAX_PREFIXES {
                return Err(OrderError::TooManyPrefixes(self.items.len()));
            }
            visited += 1;
        }
        Ok(sets)
    }
}

/// Items that every ordering treats alike form a class, so `*` costs one node however many it stands for.
struct Classes {
    /// In an order that puts no class before one that is above it.
    members: Vec<Vec<u32>>,
    /// For each class, a bit set of all those above it.
    above: Vec<Vec<u64>>,
}

impl Classes {
    fn new(orderings: &[Ordering], universe: impl FnOnce() -> Vec<u32>) -> Result<Self, OrderError> {
        let unnamed: Vec<Option<usize>> = orderings.iter().map(|ordering| ordering.rest).collect();
        let mut places: BTreeMap<u32, Vec<Option<usize>>> = BTreeMap::new();
        for (which, ordering) in orderings.iter().enumerate() {
            for (level, group) in ordering.groups.iter().enumerate() {
                for &item in group {
                    places.entry(item).or_insert_with(|| unnamed.clone())[which] = Some(level);
                }
            }
        }
        let mut by_place: BTreeMap<&[Option<usize>], Vec<u32>> = BTreeMap::new();
        if unnamed.iter().any(Option::is_some) {
            let rest: Vec<u32> = universe().into_iter().filter(|item| !places.contains_key(item)).collect();
            by_place.extend((!rest.is_empty()).then_some((&unnamed[..], rest)));
        }
        for (&item, place) in &places {
            by_place.entry(place).or_default().push(item);
        }
        let classes: Vec<_> = by_place.into_iter().collect();
        let demands = |a: usize, b: usize| {
            classes[a].0.iter().zip(classes[b].0).any(|pair| matches!(pair, (Some(x), Some(y)) if x < y))
        };
        let sorted = topological(classes.len(), demands).ok_or(OrderError::Contradiction)?;
        let mut above: Vec<Vec<u64>> = Vec::new();
        for (at, &class) in sorted.iter().enumerate() {
            let mut set = vec![0u64; sorted.len().div_ceil(64)];
            for earlier in (0..at).rev() {
                if set[earlier / 64] >> (earlier % 64) & 1 == 0 && demands(sorted[earlier], class) {
                    set[earlier / 64] |= 1 << (earlier % 64);
                    set.iter_mut().zip(&above[earlier]).for_each(|(word, more)| *word |= more);
                }
            }
            above.push(set);
        }
        Ok(Self { members: sorted.iter().map(|&class| classes[class].1.clone()).collect(), above })
    }

    fn is_above(&self, a: usize, b: usize) -> bool {
        self.above[b][a / 64] >> (a % 64) & 1 == 1
    }

    fn related(&self, a: usize, b: usize) -> bool {
        self.is_above(a, b) || self.is_above(b, a)
    }

    fn split(&self, classes: Vec<usize>) -> Result<PartialOrder, OrderError> {
        let (alone, linked): (Vec<_>, Vec<_>) =
            components(&classes, |a, b| self.related(a, b)).into_iter().partition(|part| part.len() == 1);
        let free: Vec<u32> = alone.iter().flat_map(|part| &self.members[part[0]]).copied().collect();
        if linked.is_empty() {
            return Ok(PartialOrder::Free(free));
        }
        if linked.len() > 1 || !free.is_empty() {
            let free = (!free.is_empty()).then_some(Ok(PartialOrder::Free(free)));
            let parts = free.into_iter().chain(linked.into_iter().map(|part| self.split(part)));
            return Ok(PartialOrder::Parallel(parts.collect::<Result<_, _>>()?));
        }
        let layers = components(&classes, |a, b| !self.related(a, b));
        if layers.len() == 1 {
            return self.poset(&classes).map(PartialOrder::Poset);
        }
        Ok(PartialOrder::Series(layers.into_iter().map(|layer| self.split(layer)).collect::<Result<_, _>>()?))
    }

    fn poset(&self, classes: &[usize]) -> Result<Poset, OrderError> {
        let class_of: HashMap<u32, usize> =
            classes.iter().flat_map(|&class| self.members[class].iter().map(move |&item| (item, class))).collect();
        let items: Vec<u32> = classes.iter().flat_map(|&class| &self.members[class]).copied().collect();
        if items.len() > 64 {
            return Err(OrderError::TooManyPrefixes(items.len()));
        }
        let mask = |item: &u32| {
            let higher = (0..items.len()).filter(|&at| self.is_above(class_of[&items[at]], class_of[item]));
            higher.fold(0, |mask, at| mask | 1 << at)
        };
        Ok(Poset { above: items.iter().map(mask).collect(), items })
    }
}

/// `0..count` with no node before one that is above it, or `None` if there is a cycle.
fn topological(count: usize, is_above: impl Fn(usize, usize) -> bool) -> Option<Vec<usize>> {
    let mut waiting: Vec<usize> = (0..count).map(|b| (0..count).filter(|&a| is_above(a, b)).count()).collect();
    let mut sorted: Vec<usize> = (0..count).filter(|&node| waiting[node] == 0).collect();
    for done in 0..count {
        let top = *sorted.get(done)?;
        for below in (0..count).filter(|&node| is_above(top, node)) {
            waiting[below] -= 1;
            if waiting[below] == 0 {
                sorted.push(below);
            }
        }
    }
    Some(sorted)
}

/// The connected parts of ascending `nodes`, each ascending, in the order of their first nodes.
fn components(nodes: &[usize], joined: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
    let mut left = nodes.to_vec();
    let mut parts = Vec::new();
    while !left.is_empty() {
        let mut part = vec![left.remove(0)];
        let mut visited = 0;
        while let Some(&node) = part.get(visited) {
            part.extend(left.extract_if(.., |other| joined(node, *other)));
            visited += 1;
        }
        part.sort_unstable();
        parts.push(part);
    }
    parts
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{holds, orderings, permutations, seeded};

    #[test]
    fn first_and_last_leave_the_rest_as_one_free_part() {
        let first = Ordering { groups: vec![vec![0], vec![]], rest: Some(1) };
        let last = Ordering { groups: vec![vec![], vec![1]], rest: Some(0) };
        let order = PartialOrder::of(&[first, last], || (0..5).collect()).unwrap();
        assert_eq!(order, PartialOrder::Series([vec![0], vec![2, 3, 4], vec![1]].map(PartialOrder::Free).into()));
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn an_order_admits_exactly_the_permutations_of_its_orderings(orderings in orderings(5, 3)) {
            let order = PartialOrder::of(&orderings, || (0..5).collect());
            for permutation in permutations(5) {
                let admitted = order.as_ref().is_ok_and(|order| {
                    let poset = order.as_poset().unwrap();
                    let places = permutation.iter().filter_map(|item| poset.items.iter().position(|x| x == item));
                    let step = |placed: u64, at: usize| poset.next(placed).any(|x| x == at).then(|| placed | 1u64 << at);
                    places.into_iter().try_fold(0, step).is_some()
                });
                prop_assert_eq!(admitted, orderings.iter().all(|ordering| holds(ordering, &permutation)));
            }
        }
    }
}
