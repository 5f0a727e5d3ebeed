//! Pair rules under the population mixture.
//!
//! Within a component, comparisons of disjoint pairs are independent. So with X holding each component's p(i > j),
//! all the joints are X'SX, where S has the components' shares. That product grows as n⁴ times the components, but X is
//! nearly linear in the n log weights. Taking the product in their span gives every joint to within the two residuals'
//! lengths, and only the joints that could then reach the list are summed in full.

use rayon::prelude::*;

use super::best::Best;
use super::information::{are_disjoint, directed};
use super::rule::{Found, Joint};
use crate::analytics::basis::orthonormal;
use crate::analytics::pairwise::{Columns, Pair, all_pairs};
use crate::estimator::adaptive::Mixture;
use crate::numeric::dense::{Strided, Table, multiply};
use crate::numeric::gather;

/// Pairs to one matrix product.
const BLOCK: usize = 128;
/// The joints that may be summed in full, times the components: a second or two of one core.
const MAX_WORK: usize = 400_000_000;
const MAX_CANDIDATES: usize = 100_000;
const BATCH: usize = 1024;
/// The share of a variance that single precision may have misplaced.
const ROUNDING: f32 = 1e-3;

/// One pair's column of X, centred, and scaled so that a product of two is the correlation of their orderings.
struct Comparison {
    pair: Pair,
    chance: f64,
    /// The deviation of the ordering itself.
    deviation: f64,
    projection: Vec<f32>,
    residual: f32,
}

impl Comparison {
    fn with(&self, other: &Self, correlation: f32) -> Joint {
        let both = self.chance * other.chance + f64::from(correlation) * self.deviation * other.deviation;
        Joint { condition: self.chance, consequence: other.chance, both }
    }

    fn centred(&self, columns: &Columns, roots: &[f32]) -> Vec<f32> {
        let mut chances = columns.chances(self.pair);
        standardise(&mut chances, roots, self.chance, self.deviation);
        chances
    }
}

/// The SIMD routine takes whole eights only.
fn dot(a: &[f32], b: &[f32]) -> f32 {
    let ((a, a_rest), (b, b_rest)) = (a.split_at(a.len() / 8 * 8), b.split_at(b.len() / 8 * 8));
    gather::dot(a, b) + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// `roots` are the square roots of the components' shares.
fn standardise(chances: &mut [f32], roots: &[f32], mean: f64, deviation: f64) {
    let scale = deviation.recip() as f32;
    chances.iter_mut().zip(roots).for_each(|(chance, root)| *chance = (*chance - mean as f32) * root * scale);
}

pub fn pair_rules(mixture: &dyn Mixture, items: &[u32], limit: usize) -> Found {
    let summed = mixture.components();
    if items.len() < 4 {
        return Found { rules: Vec::new(), summed, exhaustive: true };
    }
    let columns = Columns::new(mixture, items);
    let roots: Vec<f32> = columns.shares.iter().map(|share| share.sqrt()).collect();
    let comparisons = compare(&columns, &roots, &span(&columns, &roots));
    let room = (MAX_WORK / summed).min(MAX_CANDIDATES).max(2 * limit);
    let candidates = screen(&comparisons, room);

    let in_full = |[a, b]: [usize; 2]| {
        let (a, b) = (&comparisons[a], &comparisons[b]);
        a.with(b, dot(&a.centred(&columns, &roots), &b.centred(&columns, &roots)))
    };
    let mut best = Best::new(limit);
    for batch in candidates.chunks(BATCH) {
        let open = batch.par_iter().filter(|(bound, _)| *bound >= best.floor());
        let scores: Vec<_> = open.map(|&(_, key)| (in_full(key).information(), key)).collect();
        scores.into_iter().for_each(|(score, key)| best.offer(score, key));
        best.settle();
    }
    let exhaustive = candidates.len() < room || candidates.last().is_some_and(|last| last.0 < best.floor());
    let rule = |(_, key): (f64, [usize; 2])| directed(items, key.map(|at| comparisons[at].pair), in_full(key));
    Found { rules: best.finish().into_iter().map(rule).collect(), summed, exhaustive }
}

/// Orthonormal columns that span the centred differences of the log weights.
fn span(columns: &Columns, roots: &[f32]) -> Table {
    let n = columns.log_weights.len();
    let means: Vec<f32> = columns.log_weights.iter().map(|column| columns.mean(column) as f32).collect();
    let centred = Table::from_rows(roots.len(), n, |component, cells| {
        (0..n).for_each(|at| cells[at] = columns.log_weights[at][component] - means[at]);
        let level = cells.iter().sum::<f32>() / n as f32;
        cells.iter_mut().for_each(|cell| *cell = (*cell - level) * roots[component]);
    });
    orthonormal(&centred)
}

/// Leaves out the pairs whose order is certain, as they tell nothing.
fn compare(columns: &Columns, roots: &[f32], span: &Table) -> Vec<Comparison> {
    let components = span.rows();
    let width = span.width;
    let block = |pairs: &[Pair]| {
        let mut found = Vec::new();
        let mut rows = Vec::with_capacity(pairs.len() * components);
        for &pair in pairs {
            let mut chances = columns.chances(pair);
            let chance = columns.mean(&chances);
            let deviation = (chance * (1.0 - chance)).sqrt();
            if deviation > 1e-3 {
                standardise(&mut chances, roots, chance, deviation);
                found.push((pair, chance, deviation, dot(&chances, &chances)));
                rows.extend(chances);
            }
        }
        let mut projections = vec![0.0; found.len() * width];
        let left = Strided { values: &rows, steps: [components, 1] };
        let right = Strided { values: &span.values, steps: [width, 1] };
        multiply(left, right, [found.len(), components, width], &mut projections);
        let comparison = |((pair, chance, deviation, variance), projection): ((_, _, _, f32), &[f32])| {
            let residual = (variance * (1.0 + ROUNDING) - dot(projection, projection)).max(0.0).sqrt();
            Comparison { pair, chance, deviation, projection: projection.to_vec(), residual }
        };
        found.into_iter().zip(projections.chunks(width)).map(comparison).collect::<Vec<_>>()
    };
    all_pairs(columns.log_weights.len()).par_chunks(BLOCK).flat_map_iter(block).collect()
}

/// The `room` couples of disjoint pairs with the highest upper bounds on their information, highest first.
fn screen(comparisons: &[Comparison], room: usize) -> Vec<(f64, [usize; 2])> {
    let projections: Vec<f32> = comparisons.iter().flat_map(|own| &own.projection).copied().collect();
    let mut best = Best::new(room);
    let mut products = Vec::new();
    for start in (0..comparisons.len()).step_by(BLOCK) {
        let later = &comparisons[start..];
        let width = comparisons[start].projection.len();
        let values = &projections[start * width..];
        let rows = later.len().min(BLOCK);
        products.resize(rows * later.len(), 0.0);
        let [left, right] = [[width, 1], [1, width]].map(|steps| Strided { values, steps });
        multiply(left, right, [rows, width, later.len()], &mut products);
        for (a, (first, products)) in later.iter().zip(products.chunks(later.len())).enumerate() {
            for (b, (second, &product)) in later.iter().zip(products).enumerate().skip(a + 1) {
                let slack = first.residual * second.residual;
                if f64::from(product.abs() + slack).powi(2) >= best.floor() && are_disjoint(first.pair, second.pair) {
                    let [low, high] =
                        [product - slack, product + slack].map(|end| first.with(second, end).information());
                    best.offer(low.max(high), [start + a, start + b]);
                }
            }
        }
    }
    best.finish()
}
