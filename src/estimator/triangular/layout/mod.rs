//! Where items lie when a permutation is drawn uniformly from those that a partial order admits.

mod poset;

use super::budget::Budget;
use crate::estimator::EstimatorError;
use crate::numeric::logs::log_factorial;
use crate::ranking::PartialOrder;

/// Consecutive classes of interchangeable items, each class wholly above the next.
pub struct Block {
    pub first_class: usize,
    pub sizes: Vec<usize>,
}

/// A *lead* is the probability that a member of one class is above a member of another, less the reverse.
pub struct Arrangement {
    /// Of all permutations, the share that the order admits.
    pub log_share: f64,
    /// Of each named class over every class.
    pub leads: Vec<Vec<f64>>,
    /// Of every class over the rest.
    pub over_rest: Vec<f64>,
}

/// The distribution of the position of a member of a class.
#[derive(Clone, Default)]
struct Positions {
    class: usize,
    first: usize,
    masses: Vec<f64>,
}

impl Positions {
    fn iter(&self) -> impl Iterator<Item = (usize, f64)> {
        (self.first..).zip(self.masses.iter().copied())
    }

    fn mean_of(&self, value: impl Fn(usize) -> f64) -> f64 {
        self.iter().map(|(position, mass)| mass * value(position)).sum()
    }
}

/// Some of the items, on their own.
#[derive(Default)]
struct Layout {
    size: usize,
    /// Of the permutations of these items, how many are admitted.
    log_count: f64,
    classes: Vec<Positions>,
}

impl Layout {
    fn of(block: &Block) -> Self {
        let class = |(class, &size): (usize, &usize)| Self {
            size,
            log_count: log_factorial(size),
            classes: vec![Positions { class, first: 0, masses: vec![1.0 / size as f64; size] }],
        };
        (block.first_class..).zip(&block.sizes).map(class).fold(Self::default(), Self::above)
    }

    fn above(mut self, lower: Self) -> Self {
        let lowered = |positions: Positions| Positions { first: positions.first + self.size, ..positions };
        self.classes.extend(lower.classes.into_iter().map(lowered));
        Self { size: self.size + lower.size, log_count: self.log_count + lower.log_count, classes: self.classes }
    }
}

struct Arranger<'a> {
    blocks: &'a [Block],
    leads: Vec<Vec<f64>>,
    log_factorials: Vec<f64>,
    budget: &'a mut Budget,
}

/// The items of `order` are positions in `blocks`, of which the first `named` hold one class each.
/// One more may follow, which stands for the `rest` items that are in no block.
pub fn arrange(
    order: &PartialOrder,
    blocks: &[Block],
    named: usize,
    rest: usize,
    budget: &mut Budget,
) -> Result<Arrangement, EstimatorError> {
    let classes: usize = blocks.iter().map(|block| block.sizes.len()).sum();
    let size: usize = blocks.iter().flat_map(|block| &block.sizes).sum();
    budget.spend(named * classes * Budget::STORED)?;
    let leads = leads_in_series(order, blocks, named, classes);
    let mut arranger = Arranger { blocks, leads, log_factorials: (0..=size).map(log_factorial).collect(), budget };

    // Only `*` orders the rest, and it cuts through all the items, so the rest floats freely within one layer.
    let holds_rest = |order: &PartialOrder| order.items().contains(&(blocks.len() as u32));
    let layers = match order {
        PartialOrder::Series(layers) if holds_rest(order) => layers,
        _ => std::slice::from_ref(order),
    };
    let rest_layer = layers.iter().position(holds_rest).unwrap_or(0);
    let mut log_share = 0.0;
    let mut over_rest = vec![0.0; classes];
    for (at, layer) in layers.iter().enumerate() {
        let layout = arranger.lay(layer)?;
        log_share += layout.log_count;
        if at == rest_layer {
            // The rest's own factorial cancels here, which keeps the digits on a large catalogue.
            let falling: f64 = (layout.size + 1..=size).map(|count| ((count + rest) as f64).ln()).sum();
            log_share -= log_factorial(layout.size) + falling;
        }
        let lead = |position: usize| match at.cmp(&rest_layer) {
            std::cmp::Ordering::Equal => 1.0 - 2.0 * (position + 1) as f64 / (layout.size + 1) as f64,
            side => -f64::from(side as i8),
        };
        layout.classes.iter().for_each(|positions| over_rest[positions.class] = positions.mean_of(lead));
    }
    Ok(Arrangement { log_share, leads: arranger.leads, over_rest })
}

/// The leads of one admitted permutation. They are right wherever the order decides, and the others are replaced.
fn leads_in_series(order: &PartialOrder, blocks: &[Block], named: usize, classes: usize) -> Vec<Vec<f64>> {
    let mut turns = vec![0; classes];
    for (turn, block) in order.items().iter().filter_map(|&block| blocks.get(block as usize)).enumerate() {
        turns[block.first_class..][..block.sizes.len()].fill(turn);
    }
    turns[..named].iter().map(|own| turns.iter().map(|other| f64::from(other.cmp(own) as i8)).collect()).collect()
}

impl Arranger<'_> {
    fn lay(&mut self, order: &PartialOrder) -> Result<Layout, EstimatorError> {
        let blocks = self.blocks;
        let nothing = Layout::default();
        match order {
            PartialOrder::Free(free) => (free.iter().filter_map(|&block| blocks.get(block as usize)))
                .try_fold(nothing, |all, block| self.interleave(all, Layout::of(block))),
            PartialOrder::Series(parts) => parts.iter().try_fold(nothing, |all, part| Ok(all.above(self.lay(part)?))),
            PartialOrder::Parallel(parts) => parts.iter().try_fold(nothing, |all, part| {
                let part = self.lay(part)?;
                self.interleave(all, part)
            }),
            PartialOrder::Poset(poset) => poset::lay(poset, blocks, &mut self.leads, self.budget),
        }
    }

    /// Two layouts with no order between them: every shuffle of the two is as likely.
    fn interleave(&mut self, a: Layout, b: Layout) -> Result<Layout, EstimatorError> {
        if a.size == 0 || b.size == 0 {
            return Ok(if a.size == 0 { b } else { a });
        }
        let mut classes = self.mix_into(&a, &b)?;
        classes.extend(self.mix_into(&b, &a)?);
        let log_count = a.log_count + b.log_count + self.log_shuffles(a.size, b.size);
        Ok(Layout { size: a.size + b.size, log_count, classes })
    }

    fn log_shuffles(&self, a: usize, b: usize) -> f64 {
        self.log_factorials[a + b] - self.log_factorials[a] - self.log_factorials[b]
    }

    /// The positions of `own`'s classes once `other` is shuffled in. Sets their leads over `other`'s.
    fn mix_into(&mut self, own: &Layout, other: &Layout) -> Result<Vec<Positions>, EstimatorError> {
        let mut mixed = Vec::new();
        let all = self.log_shuffles(own.size, other.size);
        let other_width: usize = other.classes.iter().map(|positions| positions.masses.len()).sum();
        for positions in &own.classes {
            self.budget.spend((positions.masses.len() * 8 + Budget::STORED) * (other.size + 1))?;
            let mut masses = vec![0.0; positions.masses.len() + other.size];
            // By how many of the other's items are above the member.
            let mut passed = vec![0.0; other.size + 1];
            for (position, mass) in positions.iter() {
                for (above, sum) in passed.iter_mut().enumerate() {
                    let below = self.log_shuffles(own.size - 1 - position, other.size - above);
                    let mass = mass * (self.log_shuffles(position, above) + below - all).exp();
                    masses[position - positions.first + above] += mass;
                    *sum += mass;
                }
            }
            if let Some(leads) = self.leads.get_mut(positions.class) {
                self.budget.spend(other_width)?;
                accumulate(&mut passed);
                for rival in &other.classes {
                    leads[rival.class] = 2.0 * rival.mean_of(|position| passed[position]) - 1.0;
                }
            }
            mixed.push(Positions { masses, ..*positions });
        }
        Ok(mixed)
    }
}

fn accumulate(values: &mut [f64]) {
    (1..values.len()).for_each(|at| values[at] += values[at - 1]);
}
