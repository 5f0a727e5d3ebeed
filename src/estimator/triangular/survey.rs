//! Sums of D, the users' mean d, taken from the raters on demand so that no n × n matrix is ever held.

use super::budget::Budget;
use super::universe::{Tiers, Universe};
use crate::estimator::EstimatorError;
use crate::ranking::kendall::{Overlap, margins};

const NOWHERE: u32 = u32::MAX;

/// What to sum besides the pairs inside the ranking.
#[derive(Clone, Copy)]
pub enum Extra<'a> {
    /// Each of these disjoint sets of items against each group.
    Sets(&'a [Vec<u32>]),
    /// Every item against two weighted sums of the groups.
    Weights(&'a [[f64; 2]]),
}

/// The sums around one ranking.
pub struct Survey {
    /// Σ D_ij over the pairs in which the ranking puts i above j.
    pub ordered: f64,
    /// For each group, Σ D_ij over its i and every ranked j.
    pub inner: Vec<f64>,
    /// For `Extra::Sets`: by set, then by group.
    pub sets: Vec<Vec<f64>>,
    /// For `Extra::Weights`: by item of the catalogue.
    pub weighted: Vec<[f64; 2]>,
}

impl Survey {
    /// One pass over the users who share items with `groups`, which are tie groups, best first.
    pub fn new(
        universe: &Universe,
        groups: &[Vec<u32>],
        extra: Extra,
        budget: &mut Budget,
    ) -> Result<Self, EstimatorError> {
        let catalogue = universe.data.item_count();
        let (sets, weighted) = match extra {
            Extra::Sets(sets) => (sets, Vec::new()),
            Extra::Weights(_) => (&[][..], vec![[0.0; 2]; catalogue]),
        };
        budget.spend(sets.len() * groups.len() * Budget::STORED)?;
        let inner = vec![0.0; groups.len()];
        let mut survey = Self { ordered: 0.0, sets: vec![inner.clone(); sets.len()], inner, weighted };
        let group_of = positions(groups, catalogue);
        let set_of = positions(sets, catalogue);
        let mut tiers = Tiers::default();
        let mut overlap = Overlap::default();
        for user in witnesses(universe, groups, extra) {
            universe.read(user, &mut tiers);
            let shared = tiers.entries.iter().map(|&(item, tier)| (group_of[item as usize], tier));
            overlap.tally(shared.filter(|pair| pair.0 != NOWHERE), groups.len(), tiers.standings.len());
            survey.add_pairs(&tiers, &overlap);
            match extra {
                Extra::Sets([]) => {}
                Extra::Sets(_) => survey.add_sets(&tiers, &overlap, &set_of, budget)?,
                Extra::Weights(weights) => survey.add_weighted(&tiers, &overlap, weights),
            }
        }
        let rows = survey.sets.iter_mut().flatten().chain(survey.weighted.as_flattened_mut());
        rows.chain(&mut survey.inner).chain([&mut survey.ordered]).for_each(|sum| *sum *= universe.user_share());
        Ok(survey)
    }

    fn add_pairs(&mut self, tiers: &Tiers, overlap: &Overlap) {
        let total: f64 = overlap.cells.iter().map(|cell| cell.count * tiers.standings[cell.second]).sum();
        let mut ordered = overlap.concordance;
        for cell in &overlap.cells {
            let standing = tiers.standings[cell.second];
            ordered -= cell.count * standing * cell.first_margin;
            self.inner[cell.first] += cell.count * (cell.second_margin - overlap.size * standing + total);
        }
        self.ordered += ordered;
    }

    fn add_sets(
        &mut self,
        tiers: &Tiers,
        overlap: &Overlap,
        set_of: &[u32],
        budget: &mut Budget,
    ) -> Result<(), EstimatorError> {
        for &(item, tier) in tiers.entries.iter().filter(|entry| set_of[entry.0 as usize] != NOWHERE) {
            budget.spend(overlap.cells.len())?;
            let sums = &mut self.sets[set_of[item as usize] as usize];
            let tier = tier as usize;
            for cell in &overlap.cells {
                let sign = f64::from(cell.second.cmp(&tier) as i8);
                sums[cell.first] += cell.count * (sign - tiers.standings[tier] + tiers.standings[cell.second]);
            }
        }
        Ok(())
    }

    fn add_weighted(&mut self, tiers: &Tiers, overlap: &Overlap, weights: &[[f64; 2]]) {
        let [first, second] = [0, 1].map(|which| {
            let mut by_tier = vec![0.0; tiers.standings.len()];
            overlap.cells.iter().for_each(|cell| by_tier[cell.second] += cell.count * weights[cell.first][which]);
            let total: f64 = by_tier.iter().sum();
            let offset: f64 = by_tier.iter().zip(&tiers.standings).map(|(weight, standing)| weight * standing).sum();
            let sums = margins(&by_tier).zip(&tiers.standings);
            sums.map(|(margin, standing)| margin - total * standing + offset).collect::<Vec<_>>()
        });
        for &(item, tier) in &tiers.entries {
            let sums = &mut self.weighted[item as usize];
            *sums = [sums[0] + first[tier as usize], sums[1] + second[tier as usize]];
        }
    }
}

/// For each item of the catalogue, which of `sets` holds it.
fn positions(sets: &[Vec<u32>], catalogue: usize) -> Vec<u32> {
    let mut positions = vec![NOWHERE; catalogue];
    for (set, at) in sets.iter().zip(0..) {
        set.iter().for_each(|&item| positions[item as usize] = at);
    }
    positions
}

/// The users who can have ranked both items of a pair that is asked about.
fn witnesses(universe: &Universe, groups: &[Vec<u32>], extra: Extra) -> impl Iterator<Item = u32> {
    let (others, needed) = match extra {
        Extra::Sets(sets) => (sets, 2),
        Extra::Weights(_) => (&[][..], 1),
    };
    let mut hits = vec![0u8; if groups.is_empty() { 0 } else { universe.data.user_count() }];
    if !hits.is_empty() {
        let raters = groups.iter().chain(others).flatten().flat_map(|&item| universe.data.raters().row(item as usize));
        raters.for_each(|&user| hits[user as usize] = hits[user as usize].saturating_add(1));
    }
    hits.into_iter().zip(0..).filter_map(move |(hits, user)| (hits >= needed).then_some(user))
}
