//! A conjunction of events as one partial order, split into parts whose probabilities combine simply.

use std::collections::{BTreeMap, HashMap};

use super::Event;

/// The most beginnings that a walk over a tangle may visit.
const MAX_BEGINNINGS: usize = 4096;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum OrderError {
    #[error("the events contradict each other")]
    Contradiction,
    #[error(
        "the events overlap on {0} items in too many ways to sum exactly; \
         use fewer or smaller tie groups where events share items"
    )]
    TooEntangled(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Order {
    /// Items with no order among them.
    Free(Vec<u32>),
    /// Every item of a part is above every item of the later parts. No part is a series.
    Series(Vec<Order>),
    /// Parts with no order between them. None is parallel, and only the first can be free.
    Parallel(Vec<Order>),
    /// Items that split in neither way.
    Tangle(Tangle),
}

/// Up to 64 items, with their order as bit masks over their positions in `items`.
#[derive(Clone, Debug, PartialEq)]
pub struct Tangle {
    pub items: Vec<u32>,
    /// For each item, all those that must be above it.
    pub above: Vec<u64>,
}

impl Order {
    /// The order that all `events` demand. `universe` lists every item, and is called only for `*`.
    pub fn of(events: &[Event], universe: impl FnOnce() -> Vec<u32>) -> Result<Order, OrderError> {
        if let [Event { groups, rest: None }] = events {
            return Ok(Order::series(groups.iter().cloned().map(Order::Free).collect()));
        }
        let classes = Classes::new(events, universe)?;
        classes.split((0..classes.members.len()).collect())
    }

    fn series(mut parts: Vec<Order>) -> Order {
        if parts.len() == 1 { parts.remove(0) } else { Order::Series(parts) }
    }

    /// Every item, part after part.
    pub fn items(&self) -> Vec<u32> {
        match self {
            Order::Free(items) | Order::Tangle(Tangle { items, .. }) => items.clone(),
            Order::Series(parts) | Order::Parallel(parts) => parts.iter().flat_map(Order::items).collect(),
        }
    }

    /// The same order as one tangle over `items()`, to be walked.
    pub fn tangled(&self) -> Result<Tangle, OrderError> {
        let items = self.items();
        if items.len() > 64 {
            return Err(OrderError::TooEntangled(items.len()));
        }
        let mut above = Vec::new();
        self.push_masks(0, &mut above);
        Ok(Tangle { items, above })
    }

    fn push_masks(&self, mut inherited: u64, above: &mut Vec<u64>) {
        let start = above.len();
        match self {
            Order::Free(items) => above.extend(items.iter().map(|_| inherited)),
            Order::Tangle(tangle) => above.extend(tangle.above.iter().map(|mask| inherited | mask << start)),
            Order::Parallel(parts) => parts.iter().for_each(|part| part.push_masks(inherited, above)),
            Order::Series(parts) => {
                for part in parts {
                    part.push_masks(inherited, above);
                    inherited = (start..above.len()).fold(inherited, |mask, at| mask | 1 << at);
                }
            }
        }
    }
}

impl Tangle {
    /// The positions of the items that can come next once the set `placed` is on top.
    pub fn next(&self, placed: u64) -> impl Iterator<Item = usize> {
        (0..self.items.len()).filter(move |&at| placed >> at & 1 == 0 && self.above[at] & !placed == 0)
    }

    /// Every set of items that can be the top of a consistent order, smaller sets first.
    pub fn beginnings(&self) -> Result<Vec<u64>, OrderError> {
        let (mut sets, mut seen, mut visited) = (vec![0], std::collections::HashSet::new(), 0);
        while let Some(&placed) = sets.get(visited) {
            sets.extend(self.next(placed).map(|at| placed | 1 << at).filter(|&set| seen.insert(set)));
            if sets.len() > MAX_BEGINNINGS {
                return Err(OrderError::TooEntangled(self.items.len()));
            }
            visited += 1;
        }
        Ok(sets)
    }
}

/// Items that every event treats alike form a class, so `*` costs one node however many it stands for.
struct Classes {
    /// In an order that puts no class before one that is above it.
    members: Vec<Vec<u32>>,
    /// For each class, a bit set of all those above it.
    above: Vec<Vec<u64>>,
}

impl Classes {
    fn new(events: &[Event], universe: impl FnOnce() -> Vec<u32>) -> Result<Self, OrderError> {
        let unnamed: Vec<Option<usize>> = events.iter().map(|event| event.rest).collect();
        let mut places: BTreeMap<u32, Vec<Option<usize>>> = BTreeMap::new();
        for (which, event) in events.iter().enumerate() {
            for (level, group) in event.groups.iter().enumerate() {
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

    fn split(&self, classes: Vec<usize>) -> Result<Order, OrderError> {
        let (alone, linked): (Vec<_>, Vec<_>) =
            components(&classes, |a, b| self.related(a, b)).into_iter().partition(|part| part.len() == 1);
        let free: Vec<u32> = alone.iter().flat_map(|part| &self.members[part[0]]).copied().collect();
        if linked.is_empty() {
            return Ok(Order::Free(free));
        }
        if linked.len() > 1 || !free.is_empty() {
            let free = (!free.is_empty()).then_some(Ok(Order::Free(free)));
            let parts = free.into_iter().chain(linked.into_iter().map(|part| self.split(part)));
            return Ok(Order::Parallel(parts.collect::<Result<_, _>>()?));
        }
        let layers = components(&classes, |a, b| !self.related(a, b));
        if layers.len() == 1 {
            return self.tangle(&classes).map(Order::Tangle);
        }
        Ok(Order::Series(layers.into_iter().map(|layer| self.split(layer)).collect::<Result<_, _>>()?))
    }

    fn tangle(&self, classes: &[usize]) -> Result<Tangle, OrderError> {
        let class_of: HashMap<u32, usize> =
            classes.iter().flat_map(|&class| self.members[class].iter().map(move |&item| (item, class))).collect();
        let items: Vec<u32> = classes.iter().flat_map(|&class| &self.members[class]).copied().collect();
        if items.len() > 64 {
            return Err(OrderError::TooEntangled(items.len()));
        }
        let mask = |item: &u32| {
            let higher = (0..items.len()).filter(|&at| self.is_above(class_of[&items[at]], class_of[item]));
            higher.fold(0, |mask, at| mask | 1 << at)
        };
        Ok(Tangle { above: items.iter().map(mask).collect(), items })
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
    let (mut left, mut parts) = (nodes.to_vec(), Vec::new());
    while !left.is_empty() {
        let (mut part, mut visited) = (vec![left.remove(0)], 0);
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
    use crate::testing::{events, holds, permutations, seeded};

    #[test]
    fn first_and_last_leave_the_rest_as_one_free_part() {
        let first = Event { groups: vec![vec![0], vec![]], rest: Some(1) };
        let last = Event { groups: vec![vec![], vec![1]], rest: Some(0) };
        let order = Order::of(&[first, last], || (0..5).collect()).unwrap();
        assert_eq!(order, Order::Series([vec![0], vec![2, 3, 4], vec![1]].map(Order::Free).into()));
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn an_order_admits_exactly_the_permutations_of_its_events(events in events(5, 3)) {
            let order = Order::of(&events, || (0..5).collect());
            for permutation in permutations(5) {
                let admitted = order.as_ref().is_ok_and(|order| {
                    let tangle = order.tangled().unwrap();
                    let places = permutation.iter().filter_map(|item| tangle.items.iter().position(|x| x == item));
                    let step = |placed: u64, at: usize| tangle.next(placed).any(|x| x == at).then(|| placed | 1u64 << at);
                    places.into_iter().try_fold(0, step).is_some()
                });
                prop_assert_eq!(admitted, events.iter().all(|event| holds(event, &permutation)));
            }
        }
    }
}
