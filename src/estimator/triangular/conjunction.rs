//! The share of permutations and the agreement of several orderings at once.
//!
//! The longest ordering is the *spine*. Items that only it names keep its order, so one survey covers them however
//! many they are. The items of other orderings are *named*, and those of none are the *rest*, which is never listed.

use std::collections::BTreeMap;

use super::budget::Budget;
use super::layout::{Arrangement, Block, arrange};
use super::survey::{Extra, Survey};
use super::universe::Universe;
use crate::estimator::EstimatorError;
use crate::ranking::kendall::margins;
use crate::ranking::{Ordering, PartialOrder};

pub struct Measure {
    /// Of all permutations, the share in which the orderings hold.
    pub log_share: f64,
    pub agreement: f64,
}

/// An item's group in each ordering that names it, as (ordering, group).
type Signature = Vec<(usize, usize)>;

/// Sets of items that every ordering treats alike.
struct Classes {
    /// First the named classes, then the spine's own, best first.
    members: Vec<Vec<u32>>,
    named: usize,
    /// A named class, or a run of the spine's own that no other ordering can tell apart.
    blocks: Vec<Block>,
    /// By block.
    signatures: Vec<Signature>,
}

pub fn sizes(groups: &[Vec<u32>]) -> Vec<f64> {
    groups.iter().map(|group| group.len() as f64).collect()
}

pub fn measure(universe: &Universe, orderings: &[Ordering]) -> Result<Measure, EstimatorError> {
    let mut budget = Budget::new("use fewer events, or fewer items in all but the longest");
    let classes = Classes::new(orderings);
    let blocks = classes.blocks.len();
    let sizes = sizes(&classes.members);
    budget.spend(blocks.saturating_mul(blocks).saturating_mul(orderings.len() + 8).saturating_mul(4))?;
    let rest = universe.size() - sizes.iter().sum::<f64>() as usize;
    // Each block stands in as one item, and the rest as one more.
    let order =
        PartialOrder::of(&classes.orderings_on_blocks(orderings), || (0..(blocks + rest.min(1)) as u32).collect())?;
    let arrangement = arrange(&order, &classes.blocks, classes.named, rest, &mut budget)?;
    Ok(Measure { log_share: arrangement.log_share, agreement: classes.agreement(universe, &arrangement, &mut budget)? })
}

impl Classes {
    fn new(orderings: &[Ordering]) -> Self {
        let mut classes = Self { members: Vec::new(), named: 0, blocks: Vec::new(), signatures: Vec::new() };
        let Some(spine) = (0..orderings.len()).max_by_key(|&at| orderings[at].named().count()) else { return classes };
        let mut named: BTreeMap<u32, Signature> = BTreeMap::new();
        for (which, ordering) in orderings.iter().enumerate().filter(|&(which, _)| which != spine) {
            for (level, group) in placed_groups(ordering) {
                group.iter().for_each(|&item| named.entry(item).or_default().push((which, level)));
            }
        }
        let mut own = Vec::new();
        for (level, group) in placed_groups(&orderings[spine]) {
            let (shared, alone): (Vec<u32>, Vec<u32>) = group.iter().partition(|item| named.contains_key(item));
            shared.iter().for_each(|&item| named.entry(item).or_default().push((spine, level)));
            own.push((level, alone, shared.is_empty()));
        }

        let mut by_signature: BTreeMap<Signature, Vec<u32>> = BTreeMap::new();
        named.into_iter().for_each(|(item, signature)| by_signature.entry(signature).or_default().push(item));
        classes.named = by_signature.len();
        by_signature.into_iter().for_each(|(signature, items)| classes.push_block(signature, [items]));
        own.retain(|(_, alone, _)| !alone.is_empty());
        for run in own.chunk_by(|a, b| a.2 && b.2 && a.0 + 1 == b.0) {
            classes.push_block(vec![(spine, run[0].0)], run.iter().map(|(_, alone, _)| alone.clone()));
        }
        classes
    }

    fn push_block(&mut self, signature: Signature, classes: impl IntoIterator<Item = Vec<u32>>) {
        let first_class = self.members.len();
        self.members.extend(classes);
        self.blocks.push(Block { first_class, sizes: self.members[first_class..].iter().map(Vec::len).collect() });
        self.signatures.push(signature);
    }

    fn orderings_on_blocks(&self, orderings: &[Ordering]) -> Vec<Ordering> {
        let hollow =
            |ordering: &Ordering| Ordering { groups: vec![Vec::new(); ordering.groups.len()], rest: ordering.rest };
        let mut orderings: Vec<Ordering> = orderings.iter().map(hollow).collect();
        for (signature, block) in self.signatures.iter().zip(0..) {
            signature.iter().for_each(|&(which, level)| orderings[which].groups[level].push(block));
        }
        orderings
    }

    fn agreement(
        &self,
        universe: &Universe,
        arrangement: &Arrangement,
        budget: &mut Budget,
    ) -> Result<f64, EstimatorError> {
        let (named, spine) = self.members.split_at(self.named);
        let along = Survey::new(universe, spine, Extra::Sets(named), budget)?;
        let between = Survey::new(universe, named, Extra::Sets(named), budget)?;
        let standings: Vec<f64> = self.members.iter().map(|class| universe.total_standing(class)).collect();
        let sizes = sizes(&self.members);
        let over_rest = &arrangement.over_rest;

        // A class's X against the rest is its X against everything less that against the other classes.
        let everything = universe.size() as f64 + 1.0;
        let mut agreement: f64 = over_rest.iter().zip(&standings).map(|(lead, s)| lead * everything * s).sum();
        for (a, leads) in arrangement.leads.iter().enumerate() {
            for (b, d) in between.sets[a].iter().chain(&along.sets[a]).enumerate().skip(a + 1) {
                let users = d + sizes[b] * standings[a] - sizes[a] * standings[b];
                agreement += (leads[b] - over_rest[a] + over_rest[b]) * users;
            }
        }
        let sizes = &sizes[self.named..];
        let standings = &standings[self.named..];
        let over_rest = &over_rest[self.named..];
        let size: f64 = sizes.iter().sum();
        let standing: f64 = standings.iter().sum();
        for (at, margin) in margins(sizes).enumerate() {
            let users = along.inner[at] + size * standings[at] - sizes[at] * standing;
            agreement += margin * standings[at] - over_rest[at] * users;
        }
        Ok(agreement + along.ordered)
    }
}

/// An ordering's groups with their levels, but for the one that holds `*`: naming an item there says nothing more.
fn placed_groups(ordering: &Ordering) -> impl Iterator<Item = (usize, &Vec<u32>)> {
    ordering.groups.iter().enumerate().filter(|&(level, _)| Some(level) != ordering.rest)
}
