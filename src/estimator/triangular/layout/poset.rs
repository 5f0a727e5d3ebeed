//! The layout of blocks that split neither in series nor in parallel, by a dynamic programme over the tops of their
//! orders.
//!
//! A top is how many items of each block it holds, so a tie group of thousands costs thousands of steps.

use hashbrown::HashMap;

use super::{Block, Budget, Layout, Positions, accumulate};
use crate::estimator::EstimatorError;
use crate::numeric::logs::log_add;
use crate::ranking::Poset;

/// From one top to the next, by an item of `block`.
struct Step {
    from: usize,
    to: usize,
    block: usize,
}

struct Lattice {
    /// Smaller tops first, and the whole last.
    tops: Vec<Vec<u32>>,
    /// Ascending by `from`.
    steps: Vec<Step>,
}

impl Lattice {
    fn new(poset: &Poset, sizes: &[usize], budget: &mut Budget) -> Result<Self, EstimatorError> {
        let mut lattice = Self { tops: vec![vec![0; sizes.len()]], steps: Vec::new() };
        let mut layer = 0..1;
        let mut found = HashMap::new();
        while !layer.is_empty() {
            for from in layer.clone() {
                let used_up = (0..sizes.len()).filter(|&block| lattice.tops[from][block] as usize == sizes[block]);
                for block in poset.next(used_up.fold(0, |set, block| set | 1 << block)) {
                    budget.spend((sizes.len() / 4 + 8) * Budget::STORED)?;
                    let mut top = lattice.tops[from].clone();
                    top[block] += 1;
                    let to = *found.entry(top).or_insert_with_key(|top| {
                        lattice.tops.push(top.clone());
                        lattice.tops.len() - 1
                    });
                    lattice.steps.push(Step { from, to, block });
                }
            }
            layer = layer.end..lattice.tops.len();
            found.clear();
        }
        Ok(lattice)
    }

    /// The logarithm of the number of paths along `steps` from `start` to each top.
    fn log_paths(&self, start: usize, steps: impl Iterator<Item = (usize, usize)>) -> Vec<f64> {
        let mut paths = vec![f64::NEG_INFINITY; self.tops.len()];
        paths[start] = 0.0;
        steps.for_each(|(from, to)| paths[to] = log_add(paths[to], paths[from]));
        paths
    }
}

/// Also sets the `leads` of the poset's named classes over its other classes.
pub fn lay(
    poset: &Poset,
    blocks: &[Block],
    leads: &mut [Vec<f64>],
    budget: &mut Budget,
) -> Result<Layout, EstimatorError> {
    let parts: Vec<Layout> = poset.items.iter().map(|&block| Layout::of(&blocks[block as usize])).collect();
    let sizes: Vec<usize> = parts.iter().map(|part| part.size).collect();
    let lattice = Lattice::new(poset, &sizes, budget)?;
    let before = lattice.log_paths(0, lattice.steps.iter().map(|step| (step.from, step.to)));
    let after = lattice.log_paths(lattice.tops.len() - 1, lattice.steps.iter().rev().map(|step| (step.to, step.from)));

    let unplaced = |own: &Positions| Positions { class: own.class, ..Positions::default() };
    let mut placed: Vec<Vec<Positions>> =
        parts.iter().map(|part| part.classes.iter().map(unplaced).collect()).collect();
    // For each named block and each block: by how many of the latter's items are above a member of the former.
    let tallies = || sizes.iter().map(|size| vec![0.0; size + 1]).collect::<Vec<_>>();
    let mut passed: Vec<_> = parts.iter().map(|part| (part.classes[0].class < leads.len()).then(tallies)).collect();
    for step in &lattice.steps {
        let top = &lattice.tops[step.from];
        let classes = &parts[step.block].classes;
        let class = classes.partition_point(|own| own.first <= top[step.block] as usize) - 1;
        let mass = (before[step.from] + after[step.to] - after[0]).exp() / classes[class].masses.len() as f64;
        let position = top.iter().sum::<u32>() as usize;
        let positions = &mut placed[step.block][class];
        if positions.masses.is_empty() {
            positions.first = position;
        }
        positions.masses.resize(position - positions.first + 1, 0.0);
        positions.masses[position - positions.first] += mass;
        for (tally, &above) in passed[step.block].iter_mut().flatten().zip(top) {
            tally[above as usize] += mass;
        }
    }
    for (part, tallies) in parts.iter().zip(&mut passed) {
        for (tally, other) in tallies.iter_mut().flatten().zip(&parts) {
            accumulate(tally);
            for rival in &other.classes {
                leads[part.classes[0].class][rival.class] = 2.0 * rival.mean_of(|position| tally[position]) - 1.0;
            }
        }
    }
    let log_count = after[0] + parts.iter().map(|part| part.log_count).sum::<f64>();
    Ok(Layout { size: sizes.iter().sum(), log_count, classes: placed.concat() })
}
